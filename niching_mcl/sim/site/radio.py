"""Rough fixes of the position, as from GNSS or Wi-Fi."""

import math

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose, compose
from niching_mcl.sim.simulation import Observation

_NO_HEADING = 1e6  # rad², the variance by which ROS drivers say that they do not know


class Radio:
    """`noise` is in metres on each axis. The share `false` lie anywhere on the map, and claim the same."""

    def __init__(self, noise: float, false: float, seed: int | None = None) -> None:
        self._noise, self._false = noise, false
        self._rng = np.random.default_rng(None if seed is None else [seed, 3])
        self._second: int | None = None

    def fix(self, now: Observation, grid: OccupancyGrid) -> tuple[Pose, Floats] | None:
        """A pose and its covariance at the first call in each second."""
        if (second := math.floor(now.time)) == self._second:
            return None
        self._second = second
        if self._rng.random() < self._false:
            x, y = self._rng.uniform(0, grid.size).tolist()
            x, y, _ = compose(grid.origin, (x, y, 0.0))
        else:
            x, y = self._rng.normal(now.truth[:2], self._noise).tolist()
        return (x, y, 0.0), np.diag([self._noise**2, self._noise**2, _NO_HEADING])
