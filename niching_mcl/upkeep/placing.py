"""Which views may change the map, and where they were taken."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from niching_mcl.core.beams import Beams
from niching_mcl.core.estimate import Estimate
from niching_mcl.core.poses import Pose, compose, relative
from niching_mcl.core.view import Travel, View
from niching_mcl.integrity.constants import ENTER

_SPACING = 0.15  # metres or radians between views that count. Waiting is no more evidence.
_ON_MAP = 0.4  # the share of the returns that must lie on the map to tie a pose to it
_SURE = 0.3  # metres of standard deviation, the map's own error included
_LONGEST = 4000  # views of a stretch, about 1 km
_CLOSING = 0.5, 0.03  # metres, and a share of its length, by which a stretch may miss its end
_LEAST_NOISE = np.diag([0.01, 0.01, 0.003]) ** 2  # of a view's motion

Placed = tuple[Pose, Beams]


def is_sharp(estimate: Estimate) -> bool:
    """Whether the position is known well enough to place other things by it."""
    return bool(estimate.covariance[0, 0] + estimate.covariance[1, 1] < _SURE**2)


def is_anchor(estimate: Estimate) -> bool:
    """Whether the map itself vouches for the pose, and not just the odometry since it last did."""
    return bool(estimate.confidence >= ENTER and estimate.quality >= _ON_MAP and is_sharp(estimate))


class Placer:
    """Follows one localizer's views. Those between two anchors are held back until the second is reached."""

    def __init__(self, origin: Pose, longest: int = _LONGEST) -> None:
        self._origin, self._longest = origin, longest
        self._anchor: Pose | None = None
        self._stretch: list[tuple[Travel, Beams | None]] = []
        self._last_view: View | None = None
        self._moved = math.inf

    def place(self, view: View | None, estimate: Estimate) -> Iterator[Placed]:
        """Call after every scan. Gives poses in the grid frame."""
        if view is None or view is self._last_view:
            return
        self._last_view, travel = view, view.travel
        self._moved += travel.path + abs(travel.motion[2])
        counts = self._moved >= _SPACING
        self._moved = 0.0 if counts else self._moved
        if travel.jump > 1 - ENTER or len(self._stretch) >= self._longest:
            self._anchor, self._stretch = None, []
        if self._anchor:
            self._stretch.append((travel, view.beams if counts else None))
        if estimate.pose and is_anchor(estimate):
            pose = relative(self._origin, estimate.pose)
            if self._anchor and len(self._stretch) > 1:
                travels, views = zip(*self._stretch, strict=True)
                poses = tied(self._anchor, travels, pose)
                yield from (pair for pair in zip(poses[:-1], views, strict=False) if pair[1])
            self._anchor, self._stretch = pose, []
            if counts:
                yield pose, view.beams


def tied(start: Pose, travels: Sequence[Travel], end: Pose) -> list[Pose]:
    """The pose after each travel, bent by least squares to arrive at `end`; none if that is too far off."""
    motions = np.array([travel.motion for travel in travels])
    noises = np.take([travel.covariance for travel in travels], [[0, 1, 2], [1, 3, 4], [2, 4, 5]], axis=1)
    noises += _LEAST_NOISE
    for attempt in range(4):
        poses = _chained(start, motions)
        error = relative(poses[-1], end)
        if not attempt and math.hypot(*error[:2]) > _CLOSING[0] + _CLOSING[1] * sum(
            each.path for each in travels
        ):
            return []
        # How a nudge at each pose moves the last one, in the last one's frame.
        x, y, yaw = np.array([relative(poses[-1], pose) for pose in poses]).T
        cos, sin, zero = np.cos(yaw), np.sin(yaw), np.zeros(len(yaw))
        jacobians = np.array([[cos, -sin, y], [sin, cos, -x], [zero, zero, zero + 1]]).transpose(2, 0, 1)
        gains = noises @ jacobians.transpose(0, 2, 1)
        nudges = gains @ np.linalg.solve((jacobians @ gains).sum(axis=0), error)
        motions = np.array([compose(*pair) for pair in zip(motions, nudges, strict=True)])
    return _chained(start, motions)


def _chained(start: Pose, motions: np.ndarray) -> list[Pose]:
    return list(itertools.accumulate(motions.tolist(), compose, initial=start))[1:]
