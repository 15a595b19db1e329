"""Leaving people out of a scan: small things that stand where a recent scan saw nothing.

No map is involved, so this works before the robot is found and favours no hypothesis. Walls are too long
to be left out, even after a kidnap or a skid.
"""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Floats, Points
from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.symmetric import Vector, shifted
from niching_mcl.core.poses import Pose, invert

_REMEMBERED = 3  # keyframes
_SECTORS = 180  # a lidar with fewer beams shows no space to be clear, and loses no return
_GAP, _WIDEST = 0.15, 0.9  # metres between two returns of one thing, and across a person or two
_FARTHEST = 3.0  # metres. Beyond, a person hides few beams, and walls break up into small things.
_DEPTH = 0.25  # metres that an earlier scan must have seen past a place
_DRIFT = 0.1, 0.05  # metres and radians that odometry may have erred since
_TRIED = 3  # returns of each thing


class PassersBy:
    """Remembers the space that one lidar saw to be clear at the last few keyframes."""

    def __init__(self) -> None:
        self._poses = np.zeros((_REMEMBERED, 3))
        self._clearances = np.zeros((_REMEMBERED, _SECTORS), np.float32)
        self._oldest = 0

    def leave_out(self, pose: Pose, beams: Beams) -> Beams:
        """`beams`, seen from `pose`, less those that end on a passer-by."""
        count, is_passing = _on_new_small_things(
            beams.points, beams.origin, pose, self._poses, self._clearances
        )
        return beams.without(is_passing) if count else beams

    def remember(self, pose: Pose, beams: Beams) -> None:
        """Note a keyframe."""
        slot, self._oldest = self._oldest, (self._oldest + 1) % _REMEMBERED
        self._poses[slot] = invert(pose)
        _note_clearances(beams.rays, self._clearances[slot])


@kernel
def _note_clearances(rays: NDArray[np.float32], clearances: NDArray[np.float32]) -> None:
    """The shortest range in each sector, or 0 where there is no beam."""
    clearances[:] = 0
    for i in range(rays.shape[1]):
        sector = _sector(math.atan2(rays[1, i], rays[0, i])) % _SECTORS
        clearances[sector] = min(clearances[sector], rays[2, i]) if clearances[sector] else rays[2, i]


@kernel
def _on_new_small_things(
    points: Points,
    origin: tuple[float, float],
    pose: Vector,
    inverses: Floats,
    clearances: NDArray[np.float32],
) -> tuple[int, Flags]:
    """How many returns lie on one, and which. `inverses` are those of the keyframes' poses."""
    count, first = points.shape[1], 0
    is_new = np.zeros(count, np.bool_)
    for last in range(count):
        if last + 1 < count and _squared_gap(points, last, last + 1) < _GAP**2:
            continue
        if _is_small_and_near(points, first, last):
            for scan in range(len(inverses)):
                motion = shifted((inverses[scan, 0], inverses[scan, 1], inverses[scan, 2]), pose)
                for i in range(_TRIED):
                    tried = first + (2 * i + 1) * (last + 1 - first) // (2 * _TRIED)
                    x, y, _ = shifted(motion, (points[0, tried], points[1, tried], 0.0))
                    if _was_clear(clearances[scan], x - origin[0], y - origin[1]):
                        is_new[first : last + 1] = True
        first = last + 1
    return int(is_new.sum()), is_new


@inline
def _is_small_and_near(points: Points, first: int, last: int) -> bool:
    middle = (first + last) // 2  # the walls of a room end where they begin
    squared_width = max(_squared_gap(points, first, last), _squared_gap(points, first, middle))
    return squared_width < _WIDEST**2 and math.hypot(points[0, middle], points[1, middle]) < _FARTHEST


@inline
def _was_clear(clearances: NDArray[np.float32], x: float, y: float) -> bool:
    """Whether all the beams that came near this place went on past it."""
    distance, bearing = math.hypot(x, y), math.atan2(y, x)
    spread, nearest = _DRIFT[0] / max(distance, _DRIFT[0]) + _DRIFT[1], math.inf
    for sector in range(_sector(bearing - spread), _sector(bearing + spread) + 1):
        nearest = min(nearest, clearances[sector % _SECTORS])
    return nearest >= distance + _DEPTH


@inline
def _squared_gap(points: Points, a: int, b: int) -> float:
    return float((points[0, a] - points[0, b]) ** 2 + (points[1, a] - points[1, b]) ** 2)


@inline
def _sector(angle: float) -> int:
    return math.floor(angle * (_SECTORS / math.tau))
