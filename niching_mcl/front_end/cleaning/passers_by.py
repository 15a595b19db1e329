"""Leaving people out of a scan: small things that stand where a recent scan saw nothing.

No map is involved, so this works before the robot is found and favours no hypothesis. Walls are too long
to be left out, even after a kidnap or a skid.
"""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Floats, Points
from niching_mcl.core.beams import Beams, Rays, without
from niching_mcl.core.compiled.columns import new_rows
from niching_mcl.core.compiled.fast_math import arctan2, cos_sin, f32, norm
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.poses import Pose, relative

_REMEMBERED = 3  # keyframes
_SECTORS = 180  # a lidar with fewer beams shows no space to be clear, and loses no return
_GAP, _WIDEST = 0.15, 0.9  # metres between two returns of one thing, and across a person or two
_FARTHEST = 3.0  # metres. Beyond, a person hides few beams, and walls break up into small things.
_DEPTH = 0.25  # metres that an earlier scan must have seen past a place
_DRIFT, _HEADING_DRIFT = 0.1, 0.05  # metres and radians that odometry may have erred since
_TRIED = 3  # returns of each thing


class PassersBy:
    """Remembers the space that one lidar saw to be clear at the last few keyframes."""

    def __init__(self) -> None:
        self._keyframes = np.zeros((_REMEMBERED, 3))
        self._clearances = np.zeros((_REMEMBERED, _SECTORS), np.float32)
        """The shortest range in each sector, or 0 where there is no beam."""
        self._oldest = 0

    def leave_out(self, pose: Pose, beams: Beams) -> Beams:
        """`beams`, seen from `pose`, less those that end on a passer-by."""
        is_passing = np.empty(beams.returns, np.bool_)
        is_any = _mark_passing(
            self._keyframes, self._clearances, pose, beams.origin, beams.points, is_passing
        )
        return without(beams, is_passing) if is_any else beams

    def remember(self, pose: Pose, rays: Rays) -> None:
        """Note a keyframe."""
        self._keyframes[self._oldest] = pose
        _note_clearances(rays, self._clearances[self._oldest])
        self._oldest = (self._oldest + 1) % _REMEMBERED


@kernel
def _note_clearances(rays: Rays, clearances: NDArray[np.float32]) -> None:
    for sector in range(_SECTORS):
        clearances[sector] = 0
    for i in range(rays.shape[1]):
        sector = _sector(arctan2(rays[1, i], rays[0, i]))
        clearances[sector] = min(clearances[sector], rays[2, i]) if clearances[sector] else rays[2, i]


@kernel
def _mark_passing(
    keyframes: Floats,
    clearances: NDArray[np.float32],
    pose: Pose,
    origin: tuple[float, float],
    points: Points,
    is_passing: Flags,
) -> bool:
    """Fill `is_passing`, and tell whether any return is."""
    frames = new_rows(_REMEMBERED, 4)  # the x, y, cosine and sine of `pose`, as each keyframe's lidar sees it
    for k in range(_REMEMBERED):
        x, y, yaw = relative((keyframes[k, 0], keyframes[k, 1], keyframes[k, 2]), pose)
        frames[k, 0], frames[k, 1] = x - origin[0], y - origin[1]
        frames[k, 2], frames[k, 3] = cos_sin(f32(yaw))
    first, is_any = 0, False
    for last in range(len(is_passing)):
        if last + 1 < len(is_passing) and _squared_gap(points, last, last + 1) < _GAP**2:
            continue
        is_new = _is_small_and_near(points, first, last) and _was_clear(
            frames, clearances, points, first, last
        )
        for i in range(first, last + 1):
            is_passing[i] = is_new
        first, is_any = last + 1, is_any or is_new
    return is_any


@inline
def _was_clear(
    frames: NDArray[np.float32], clearances: NDArray[np.float32], points: Points, first: int, last: int
) -> bool:
    """Whether some keyframe saw past a place where one of these returns lies."""
    for i in range(min(_TRIED, last + 1 - first)):
        tried = first + (2 * i + 1) * (last + 1 - first) // (2 * min(_TRIED, last + 1 - first))
        for k in range(_REMEMBERED):
            x = frames[k, 0] + frames[k, 2] * points[0, tried] - frames[k, 3] * points[1, tried]
            y = frames[k, 1] + frames[k, 3] * points[0, tried] + frames[k, 2] * points[1, tried]
            if _is_passed(clearances[k], norm(x, y), arctan2(y, x)):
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
    spread = _DRIFT / max(distance, _DRIFT) + _HEADING_DRIFT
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
