"""Leaving people out of a scan: small things that stand where a recent scan saw nothing.

No map is involved, so this works before the robot is found and favours no hypothesis. Walls are too long
to be left out, even after a kidnap or a skid.
"""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Points
from niching_mcl.core.beams import Beams, Rays, without
from niching_mcl.core.compiled.columns import new_rows
from niching_mcl.core.compiled.fast_math import arctan2, cos_sin, f32, norm
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.structs import struct
from niching_mcl.core.poses import Pose, relative

_REMEMBERED = 3  # keyframes
_SECTORS = 180  # a lidar with fewer beams shows no space to be clear, and loses no return
_GAP, _WIDEST = 0.15, 0.9  # metres between two returns of one thing, and across a person or two
_FARTHEST = 3.0  # metres. Beyond, a person hides few beams, and walls break up into small things.
_DEPTH = 0.25  # metres that an earlier scan must have seen past a place
_DRIFT = 0.1, 0.05  # metres and radians that odometry may have erred since
_TRIED = 3  # returns of each thing


@struct
class PassersBy:
    """Remembers the space that one lidar saw to be clear at the last few keyframes."""

    _poses = np.zeros((_REMEMBERED, 3))
    _clearances = np.zeros((_REMEMBERED, _SECTORS), np.float32)
    """The shortest range in each sector, or 0 where there is no beam."""
    _oldest = 0

    @kernel
    def leave_out(self, pose: Pose, beams: Beams) -> Beams:
        """`beams`, seen from `pose`, less those that end on a passer-by."""
        points, first, is_any = beams.points, 0, False
        is_passing, lidars = np.empty(points.shape[1], np.bool_), self._lidars(pose, beams.origin)
        for last in range(len(is_passing)):
            if last + 1 < len(is_passing) and _squared_gap(points, last, last + 1) < _GAP**2:
                continue
            is_new = _is_small_and_near(points, first, last) and self._was_clear(lidars, points, first, last)
            for i in range(first, last + 1):
                is_passing[i] = is_new
            first, is_any = last + 1, is_any or is_new
        return without(beams, is_passing) if is_any else beams

    @kernel
    def remember(self, pose: Pose, rays: Rays) -> None:
        """Note a keyframe."""
        slot, self._oldest = self._oldest, (self._oldest + 1) % _REMEMBERED
        self._poses[slot, 0], self._poses[slot, 1], self._poses[slot, 2] = pose
        clearances = self._clearances[slot]
        for sector in range(_SECTORS):
            clearances[sector] = 0
        for i in range(rays.shape[1]):
            sector = _sector(arctan2(rays[1, i], rays[0, i]))
            clearances[sector] = min(clearances[sector], rays[2, i]) if clearances[sector] else rays[2, i]

    @kernel
    def _lidars(self, pose: Pose, origin: tuple[float, float]) -> NDArray[np.float32]:
        """For each keyframe: the x, y, cosine and sine of `pose`, as its lidar sees that."""
        lidars = new_rows(_REMEMBERED, 4)
        for k in range(_REMEMBERED):
            x, y, yaw = relative((self._poses[k, 0], self._poses[k, 1], self._poses[k, 2]), pose)
            lidars[k, 0], lidars[k, 1] = x - origin[0], y - origin[1]
            lidars[k, 2], lidars[k, 3] = cos_sin(f32(yaw))
        return lidars

    @kernel
    def _was_clear(self, lidars: NDArray[np.float32], points: Points, first: int, last: int) -> bool:
        """Whether some keyframe saw past a place where one of these returns lies."""
        for i in range(min(_TRIED, last + 1 - first)):
            tried = first + (2 * i + 1) * (last + 1 - first) // (2 * min(_TRIED, last + 1 - first))
            for k in range(_REMEMBERED):
                x = lidars[k, 0] + lidars[k, 2] * points[0, tried] - lidars[k, 3] * points[1, tried]
                y = lidars[k, 1] + lidars[k, 3] * points[0, tried] + lidars[k, 2] * points[1, tried]
                if _is_passed(self._clearances[k], norm(x, y), arctan2(y, x)):
                    return True
        return False


@inline
def _is_small_and_near(points: Points, first: int, last: int) -> bool:
    middle = (first + last) // 2  # the walls of a room end where they begin
    squared_width = max(_squared_gap(points, first, last), _squared_gap(points, first, middle))
    return squared_width < _WIDEST**2 and norm(points[0, middle], points[1, middle]) < _FARTHEST


@inline
def _is_passed(clearances: NDArray[np.float32], distance: float, bearing: float) -> bool:
    """Whether all the beams that came near this place went on past it."""
    if clearances[_sector(bearing)] < distance + _DEPTH:
        return False
    spread = _DRIFT[0] / max(distance, _DRIFT[0]) + _DRIFT[1]
    for sector in range(_sector(bearing - spread), _sector(bearing + spread) + 1):
        if clearances[sector] < distance + _DEPTH:
            return False
    return True


@inline
def _squared_gap(points: Points, a: int, b: int) -> float:
    return (points[0, a] - points[0, b]) ** 2 + (points[1, a] - points[1, b]) ** 2


@inline
def _sector(angle: float) -> int:
    """Negative ones index from the end."""
    return math.floor(angle * (_SECTORS / math.tau))
