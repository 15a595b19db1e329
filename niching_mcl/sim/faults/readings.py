"""Readings that say nothing true of the building."""

import math

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import Pose, relative, wrap_angles
from niching_mcl.sim.faults.base import Fault, Sweep

_HEIGHT = 0.17  # metres of the lidar above the floor, as on a TurtleBot3


class MaskedSector(Fault):
    """A filter sets 40° to 220° of the beams to a miss."""

    def readings(self, sweep: Sweep) -> Floats:
        off_middle = np.abs(wrap_angles(sweep.bearings - math.tau * self.variant))
        return np.where(off_middle < math.radians(self.between(20, 110)), math.inf, sweep.ranges)


class Dropouts(Fault):
    """Dark walls lose 10% to 70% of the beams, other ones in each scan."""

    def readings(self, sweep: Sweep) -> Floats:
        is_lost = self.rng.random(len(sweep.ranges)) < self.between(0.1, 0.7)
        return np.where(is_lost, self.one_of(math.inf, 0.0), sweep.ranges)


class SaturatedMisses(Fault):
    """A miss is reported as a reading just below range_max."""

    def readings(self, sweep: Sweep) -> Floats:
        return np.where(np.isinf(sweep.distances), sweep.scan.range_max - 0.01, sweep.ranges)


class NearReadsZero(Fault):
    """Whatever is nearer than 0.3 to 1 m reads 0."""

    def readings(self, sweep: Sweep) -> Floats:
        return np.where(sweep.distances < self.between(0.3, 1.0), 0.0, sweep.ranges)


class BrokenScans(Fault):
    """2% to 30% of the scans hold three stray returns and nothing else."""

    def readings(self, sweep: Sweep) -> Floats:
        if self.rng.random() > self.between(0.02, 0.3):
            return sweep.ranges
        ranges = np.full(len(sweep.ranges), math.nan)
        ranges[self.rng.integers(len(ranges), size=3)] = self.rng.uniform(0.3, 2.0, 3)
        return ranges


class Sunlight(Fault):
    """5% to 40% of the beams end at random within 2 m."""

    def readings(self, sweep: Sweep) -> Floats:
        chance, distances = self.rng.random(len(sweep.ranges)), self.rng.uniform(0.15, 2, len(sweep.ranges))
        return self.also_seeing(sweep, np.where(chance < self.between(0.05, 0.4), distances, math.inf))


class CoveredLidar(Fault):
    """A cloth or a box covers half to all of the lidar. It reads as a miss, or as a surface close by."""

    def readings(self, sweep: Sweep) -> Floats:
        is_covered = np.abs(wrap_angles(sweep.bearings)) <= self.between(0.5, 1.5) * math.pi
        return np.where(is_covered, self.one_of(0.0, math.inf, 0.2), sweep.ranges)


class Floor(Fault):
    """The lidar dips by 1° to 5°, and meets the floor 10 to 2 m away."""

    def readings(self, sweep: Sweep) -> Floats:
        towards = self.one_of(0.0, 0.0, 0.5, -0.5, math.pi)
        descent = math.tan(math.radians(self.between(1, 5))) * np.cos(sweep.bearings - towards)
        return self.also_seeing(sweep, _HEIGHT / descent.clip(1e-9))


class Ramp(Fault):
    """A ramp of 1 in 20 to 1 in 8 begins 4 m ahead of where the robot is. The robot pitches with it."""

    _FOOT, _TOP = 4.0, 9.0  # metres
    _start: Pose | None = None

    def readings(self, sweep: Sweep) -> Floats:
        self._start = self._start or sweep.place
        x, _, yaw = relative(self._start, sweep.place)
        slope, along = self.between(1 / 20, 1 / 8), np.cos(yaw + sweep.bearings)
        pitch = slope * (self._FOOT < x < self._TOP)
        # Along a beam, its height above the floor is linear between the ramp's two edges.
        reach = min(sweep.scan.range_max, 100.0)
        edges = ((np.array([[self._FOOT], [self._TOP]]) - x) / (along + 1e-12)).clip(0, reach)
        knots = np.vstack([0 * along, np.sort(edges, axis=0), 0 * along + reach])
        floor = slope * (x + knots * along).clip(self._FOOT, self._TOP)
        heights = _HEIGHT + floor[0] + pitch * knots * along - floor
        crossings = knots[:-1] + np.diff(knots, axis=0) * heights[:-1] / (-np.diff(heights, axis=0)).clip(
            1e-12
        )
        is_crossed = (heights[:-1] > 0) & (heights[1:] <= 0)
        return self.also_seeing(sweep, np.where(is_crossed, crossings, math.inf).min(axis=0))
