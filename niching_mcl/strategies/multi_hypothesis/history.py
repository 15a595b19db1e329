"""The recent views of the robot. All niches, however new, are judged on the same ones."""

import math
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.poses import IDENTITY, Pose, compose, invert, separation

WINDOW = 64
"""Views that are remembered."""
FRESH = 3.0
"""The weight of a view that shares nothing with the one before, such as the first."""

_METRES_PER_VIEW = 0.5
_RADIANS_PER_VIEW = 0.6
_WORTHWHILE = 0.4
_FULL = 1.5


class Travel(NamedTuple):
    """Odometry between two scans."""

    motion: Pose = IDENTITY
    path: float = 0.0
    turned: float = 0.0

    def then(self, motion: Pose) -> "Travel":
        path = self.path + math.hypot(motion[0], motion[1])
        return Travel(compose(self.motion, motion), path, self.turned + abs(motion[2]))

    def reversed(self) -> "Travel":
        return self._replace(motion=invert(self.motion))


class View(NamedTuple):
    number: int
    beams: Beams
    travel: Travel
    """Since the view before."""
    odometry: Pose


class History:
    """A scan becomes a view only if it shows something new, so waiting or spinning proves nothing."""

    def __init__(self) -> None:
        self.views: list[View] = []
        self.travel = Travel()
        """Since the latest view."""
        self.record = np.zeros((3, WINDOW))
        """For each view, the latest last: its weight, and the misfit and the contradiction of its leader."""

    def advance(self, motion: Pose) -> None:
        self.travel = self.travel.then(motion)

    def novelty(self, beams: Beams) -> float:
        """The weight that this scan would have as a view; 0 if it is not worth one."""
        if not self.views:
            return FRESH
        here = compose(self.views[-1].odometry, self.travel.motion)
        # Turning shows an all-round lidar nothing new. Its beams' directions cancel.
        one_sidedness = _mean_direction(beams.rays)
        novelty = _FULL
        for view in reversed(self.views):
            distance, angle = separation(view.odometry, here)
            novelty = min(novelty, distance / _METRES_PER_VIEW + angle * one_sidedness / _RADIANS_PER_VIEW)
            if distance > _WORTHWHILE * _METRES_PER_VIEW:
                break
        return novelty if novelty >= _WORTHWHILE else 0.0

    def add(self, beams: Beams, weight: float, misfit: float, contradiction: float) -> None:
        number, odometry = (
            (self.views[-1].number + 1, self.views[-1].odometry) if self.views else (0, IDENTITY)
        )
        self.views.append(View(number, beams, self.travel, compose(odometry, self.travel.motion)))
        del self.views[:-WINDOW]
        self.travel = Travel()
        self.record[:, :-1] = self.record[:, 1:]
        self.record[:, -1] = weight, misfit, contradiction

    def copy(self) -> "History":
        twin = History()
        twin.views, twin.travel, twin.record = self.views.copy(), self.travel, self.record.copy()
        return twin


@kernel
def _mean_direction(rays: Floats) -> float:
    """Its length, from 0 to 1."""
    x = y = 0.0
    for i in range(rays.shape[1]):
        x, y = x + rays[0, i], y + rays[1, i]
    return math.hypot(x, y) / rays.shape[1]
