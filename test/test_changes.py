"""Changes of map and parameters at awkward moments."""

import dataclasses
import math

import numpy as np
import pytest

from niching_mcl import Localizer, OccupancyGrid
from niching_mcl.core.poses import separation
from niching_mcl.sim.robots import PIONEER, TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import World, asymmetric


def floor(*boxes, size=(22, 8)):
    """A map with these solid boxes, each (left, bottom, right, top) in metres."""
    cells = np.zeros((size[1] * 20, size[0] * 20), np.int8)
    for box in boxes:
        left, bottom, right, top = (round(20 * edge) for edge in box)
        cells[bottom:top, left:right] = 100
    return OccupancyGrid(cells, 0.05)


def room(x, y, width, depth):
    right, top = x + width, y + depth
    sides = (x, y, x + 0.1, top), (right - 0.1, y, right, top)
    return *sides, (x, y, right, y + 0.1), (x, top - 0.1, right, top)


def errors(localizer, observations):
    pairs = [(localizer.update(seen.odom, seen.scan), seen.truth) for seen in observations]
    return [separation(estimate.pose, truth)[0] for estimate, truth in pairs], pairs[-1][0]


@pytest.mark.parametrize("strategy", ["multi_hypothesis", "standard"])
@pytest.mark.parametrize("scans_between", [1, 10])
def test_a_pose_that_comes_before_its_map_is_judged_on_that_map(strategy, scans_between):
    below, above = floor(*room(1, 1, 2, 2.5)), floor(*room(15, 3, 2, 2.5), *room(18, 3, 2, 2.5))
    simulation = Simulation(World(above), TURTLEBOT3, seed=0, pose=(16, 4, -math.pi / 2))
    localizer = Localizer(below, seed=0, niching_strategy=strategy)
    localizer.set_pose(simulation.truth)
    errors(localizer, simulation.run(scans_between, (0, 0)))
    localizer.set_map(above)
    off, last = errors(localizer, simulation.run(30, (0, 0)))
    assert max(off) < 0.2
    assert last.state == "localized"


def test_a_refuted_pose_does_not_come_back_with_a_new_map():
    world = asymmetric()
    simulation = Simulation(world, PIONEER, seed=0, pose=world.start)
    localizer = Localizer(world.grid, seed=0)
    localizer.set_pose((6.5, 9.0, 1.0))
    assert errors(localizer, simulation.run(10))[0][-1] < 0.1
    cells = world.grid.cells.copy()
    cells[0, 0] = -1 - cells[0, 0].clip(-1, 0)
    localizer.set_map(dataclasses.replace(world.grid, cells=cells))
    assert max(errors(localizer, simulation.run(5))[0]) < 0.1


TWINS = *room(1, 1, 6, 5), *room(9, 1, 6, 5), (1, 5, 3, 6), (9, 5, 11, 6), (12, 3.8, 14.5, 5)


@pytest.mark.parametrize(
    "change",
    [
        lambda localizer: localizer.set_parameters(update_min_d=0.2),
        lambda localizer: localizer.set_parameters(recovery=False),
        lambda localizer: localizer.set_parameters(niching_strategy="standard"),
        lambda localizer: localizer.set_map(floor(*TWINS, (20, 7, 20.1, 7.1))),
    ],
    ids=["parameter", "recovery", "strategy", "map"],
)
def test_a_change_does_not_move_the_pose_to_a_room_that_new_furniture_resembles(change):
    world = World(floor(*TWINS), changed=floor(*TWINS, (4, 3.8, 6.5, 5)))
    simulation = Simulation(world, TURTLEBOT3, seed=0, pose=(3, 3, 0))
    localizer = Localizer(world.grid, seed=0)
    localizer.set_pose(simulation.truth)
    errors(localizer, simulation.follow([(6, 2.5), (3, 3.2), (6, 3), (3, 2.5), (6, 2.5)]))
    change(localizer)
    assert max(errors(localizer, simulation.follow([(3, 3), (6, 3)]))[0]) < 0.5
