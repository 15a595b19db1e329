"""Strategies that were written for a release, on each of the bases that its manual offers."""

import math

import numpy as np
import pytest

from niching_mcl import Localizer
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import asymmetric
from niching_mcl.strategies import STRATEGIES
from niching_mcl.strategies.base import Strategy
from niching_mcl.strategies.niching import Niching
from niching_mcl.strategies.searching import Searching

calls = []


class Wrapper(Strategy):
    """It leaves the work to a built-in strategy."""

    def __init__(self, context):
        super().__init__(context)
        self._inner = STRATEGIES["multi_hypothesis"](context)

    def start_at(self, pose, covariance):
        self._inner.start_at(pose, covariance)

    def start_anywhere(self):
        self._inner.start_anywhere()

    def resume(self, belief, particles, weights):
        self._inner.resume(belief, particles, weights)

    def update(self, motion, beams):
        calls.append(motion)
        belief = self._inner.update(motion, beams)
        self.particles, self.weights = self._inner.particles, self._inner.weights
        return belief


class Replacing(Searching):
    def select(self, log_likelihoods, clustering, beams):
        calls.append(beams)
        self.replace(self.particles.take(self.draw(self.weights, self.next_size), axis=1))


class Watching(Niching):
    def update(self, motion, beams):
        calls.append(motion)
        return super().update(motion, beams)

    def select(self, log_likelihoods, clustering, beams):
        self.resample(self.weights)


@pytest.mark.parametrize("strategy", [Wrapper, Replacing, Watching])
def test_it_is_called_at_every_update_and_tracks_a_robot(monkeypatch, strategy):
    monkeypatch.setitem(STRATEGIES, "standard", strategy)
    calls.clear()
    world = asymmetric()
    localizer = Localizer(world.grid, seed=0, niching_strategy="standard")
    localizer.set_pose(world.start)
    steps = list(Simulation(world, TURTLEBOT3, seed=0, pose=world.start).run(100))
    estimates = [localizer.update(step.odom, step.scan) for step in steps]
    assert len(calls) == np.sum([estimate.updated for estimate in estimates]) > 10
    assert math.dist(estimates[-1].pose[:2], steps[-1].truth[:2]) < 0.3
