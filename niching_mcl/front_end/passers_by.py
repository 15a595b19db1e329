"""Leaving people out of a scan: small things that stand where a recent scan saw nothing.

No map is involved, so this works before the robot is found and favours no hypothesis. Walls are too long
to be left out, even after a kidnap or a skid.
"""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Floats, Points
from niching_mcl.core.beams import Beams, thinned
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.matching.scan_matching import shifted
from niching_mcl.core.poses import IDENTITY, Pose, compose

_REMEMBERED = 3  # scans
_SECTORS = 180  # a lidar with fewer beams shows no space to be clear, and loses no return
_GAP, _WIDEST = 0.15, 0.9  # metres between two returns of one thing, and across a person or two
_FARTHEST = 3.0  # metres. Beyond, a person hides few beams, and walls break up into small things.
_DEPTH = 0.25  # metres that an earlier scan must have seen past a place
_DRIFT = 0.1, 0.05  # metres and radians that odometry may have erred since
_TRIED = 3  # returns of each thing


class PassersBy:
    """Remembers the space that the last few scans saw to be clear."""

    def __init__(self) -> None:
        self._motions = [IDENTITY] * _REMEMBERED
        """Odometry since each of them."""
        self._origins = np.zeros((_REMEMBERED, 2))
        self._clearances = np.zeros((_REMEMBERED, _SECTORS), np.float32)
        self._oldest = 0

    def leave_out(self, motion: Pose, beams: Beams) -> Beams:
        """`beams`, less those that end on a passer-by. `motion` is the odometry since the last call."""
        self._motions = [compose(earlier, motion) for earlier in self._motions]
        memory = np.array(self._motions), self._origins, self._clearances
        is_passing = _on_new_small_things(beams.points, beams.origin, *memory)
        slot, self._oldest = self._oldest, (self._oldest + 1) % _REMEMBERED
        self._motions[slot], self._origins[slot] = IDENTITY, beams.origin
        _note_clearances(beams.rays, self._clearances[slot])
        return beams.without(is_passing) if is_passing.any() else beams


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
    motions: Floats,
    origins: Floats,
    clearances: NDArray[np.float32],
) -> Flags:
    """For each return, whether it lies on one. Only the same lidar can tell: another sees another height."""
    count, first = points.shape[1], 0
    is_new = np.zeros(count, np.bool_)
    for last in range(count):
        if last + 1 < count and _squared_gap(points, last, last + 1) < _GAP**2:
            continue
        if _is_small_and_near(points, first, last):
            tried = thinned(points[:, first : last + 1], _TRIED)
            for scan in range(len(motions)):
                is_same_lidar = (origins[scan, 0], origins[scan, 1]) == origin
                if is_same_lidar and _any_was_clear(tried, motions[scan], origin, clearances[scan]):
                    is_new[first : last + 1] = True
        first = last + 1
    return is_new


@inline
def _is_small_and_near(points: Points, first: int, last: int) -> bool:
    middle = (first + last) // 2  # the walls of a room end where they begin
    squared_width = max(_squared_gap(points, first, last), _squared_gap(points, first, middle))
    return squared_width < _WIDEST**2 and math.hypot(points[0, middle], points[1, middle]) < _FARTHEST


@inline
def _any_was_clear(
    points: Points, motion: Floats, origin: tuple[float, float], clearances: NDArray[np.float32]
) -> bool:
    for i in range(points.shape[1]):
        x, y, _ = shifted((motion[0], motion[1], motion[2]), (points[0, i], points[1, i], 0.0))
        if _was_clear(clearances, x - origin[0], y - origin[1]):
            return True
    return False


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
