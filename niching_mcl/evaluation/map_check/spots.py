"""A guess at the spots where a remedy is worth trying. It promises nothing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Flags, Floats
from niching_mcl.evaluation.map_check.waking import Place, Verdict, Waker
from niching_mcl.sim.obstacles import Obstacles

AROUND = np.radians(np.arange(360))

_SIGHT = 0.9  # of the sensor's reach
_DRIVE = 4.0  # metres beyond that, over which a spot's worth to a place falls by e
_OUT_OF_SIGHT = 0.4  # of the worth, if the robot has to drive to see it
_SURFACE = 0.05  # metres by which a spot on a wall may lie behind the nearest beam's end
_CANDIDATES = 3  # spots


class Outlook(NamedTuple):
    """What each place sees: N x 2 `points` in the map frame, and their `ranges` along AROUND."""

    points: Floats
    ranges: Floats
    is_doubtful: Flags
    reach: float

    @classmethod
    def of(cls, waker: Waker, places: Sequence[Place], reach: float) -> "Outlook":
        grid = waker.scene.reality
        obstacles = Obstacles(grid, grid.occupied, walled=False)
        points = np.array([place.pose[:2] for place in places])
        ranges = np.array([obstacles.ranges((x, y, 0.0), AROUND, reach) for x, y in points.tolist()])
        return cls(points, ranges, np.array([place.verdict is not Verdict.UNIQUE for place in places]), reach)

    def best(self, spots: Floats) -> list[int]:
        """The rows of a few of M x 2 spots that are in sight of the most doubtful places, or near to them."""
        dx, dy = (spots[:, None] - self.points).transpose(2, 0, 1)
        distances = np.hypot(dx, dy)
        sectors = np.rint(np.degrees(np.arctan2(dy, dx))).astype(int) % len(AROUND)
        clear = self.ranges[np.arange(len(self.points)), sectors] + _SURFACE
        is_seen = distances < np.minimum(clear, _SIGHT * self.reach)
        worth = np.where(
            is_seen, 1.0, _OUT_OF_SIGHT * np.exp(-np.maximum(distances - self.reach, 0) / _DRIVE)
        )
        worth *= self.is_doubtful
        rows: list[int] = []
        while len(rows) < _CANDIDATES and worth.any():
            rows.append(int(worth.sum(axis=1).argmax()))
            worth = np.maximum(worth - worth[rows[-1]], 0)  # so that the next spot serves other places
        return rows
