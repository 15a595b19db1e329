"""The space that the lidar has proven clear.

A return proves the way to it. Silence proves nothing by itself, for a dead beam is silent too: it counts once
the same sector has had a return both before and after. Points are complex numbers in the odometry frame.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Flags, Floats, Integers, Places
from niching_mcl.core.poses import Pose, compose, separation, wrap_angle
from niching_mcl.core.scan import Scan
from niching_mcl.guidance import sectors
from niching_mcl.guidance.sectors import BEARINGS, SECTORS, SILENT, TOO_CLOSE

_REACH = 0.85  # of a lidar's range, within which its returns are reliable
_LONGEST_REACH = 3.0  # metres, over which odometry can be relied on
_MAP_REACH = 0.7  # of the reach. The rest is for the error of the map and of the poses on it.
_NEW_LOOK = 0.05, 0.1  # metres or radians of motion after which a scan is kept beside the last
_LOOKS = 250  # enough for the longest reach and three turns
_RECENT_LOOKS = 10  # whose returns are expected again
_POINT_ERROR = 0.03  # metres that a remembered return may be off
_SEEN_THROUGH = 0.2  # metres that a beam must go beyond a remembered return to show that it was not solid
_ON_THE_SPOT = 0.3  # metres that odometry may wander during a turn
_NEVER = np.iinfo(np.int64).max


class Look(NamedTuple):
    """One scan."""

    number: int
    lidar: Pose
    ranges: Floats
    """By sector."""
    range_min: float
    blur: float
    """Radians by which a bearing may be off: the turn during the sweep, and the gap between beams."""

    @property
    def has_return(self) -> Flags:
        """By sector."""
        return (self.ranges > TOO_CLOSE) & (self.ranges < SILENT)

    def returns(self) -> Places:
        """One for each sector that has any."""
        x, y, yaw = self.lidar
        found = self.has_return
        return np.asarray(complex(x, y) + self.ranges[found] * np.exp(1j * (yaw + BEARINGS[found])), complex)

    def locate(self, points: Places) -> tuple[Integers, Floats]:
        """The sector of each point, and its distance."""
        offsets = points - complex(*self.lidar[:2])
        return sectors.sector_of(np.angle(offsets) - self.lidar[2]), np.abs(offsets)


class ClearSpace:
    """Give it every scan. All else is about the latest."""

    look: Look
    _silence: Floats

    def __init__(self) -> None:
        self._looks: deque[Look] = deque(maxlen=_LOOKS)
        self._recent_returns: deque[tuple[Places, float]] = deque(maxlen=_RECENT_LOOKS)
        # For each sector, the numbers of the first and the last scan between which it is known to work.
        self._works_from, self._works_until = np.full(SECTORS, _NEVER), np.zeros(SECTORS, np.int64)
        self._farthest = 0.0
        self._mapped: Places = np.empty(0, np.complex128)
        self._silent_turn, self._silent_place = 0.0, (math.inf, math.inf)

    def add(self, odometry: Pose, scan: Scan, mapped: Places) -> None:
        """`mapped` is where the map says that there is something to see."""
        lidar, last = compose(odometry, scan.mount), self.look if self._looks else None
        turn = wrap_angle(lidar[2] - last.lidar[2]) if last else 0.0
        number, blur = last.number + 1 if last else 0, abs(turn) + abs(scan.angle_increment)
        self.look = look = Look(number, lidar, sectors.sector_ranges(scan), scan.range_min, blur)
        self._silence = sectors.silence_around(look.ranges)
        self._farthest = float(look.ranges[look.has_return].max(initial=self._farthest))
        self._mapped = mapped[self._is_unanswered(mapped, 0.0, _MAP_REACH * self._reach)]

        has_failed = self._fallen_silent(_reach_of(scan.range_max))
        if look.has_return.any():
            self._silent_turn = 0.0
        elif has_failed.any() or len(self._mapped):
            has_failed[:] = True
        else:
            self._note_silent_turn(odometry, turn)
        self._works_from[has_failed] = _NEVER
        self._works_from[look.has_return & ~self.works] = number
        self._works_until[look.has_return] = number
        self._remember(look)

    @property
    def works(self) -> Flags:
        """The sectors that have had a return, and have not fallen silent on anything since."""
        return self._works_from != _NEVER

    @property
    def unseen_obstacles(self) -> Places:
        """What the map has and the latest scan lacks, unless working beams have found it gone."""
        return self._mapped[~self._is_clear(self._mapped)]

    def is_known(self, points: Places) -> Flags:
        """Whether each point is proven clear, or else the latest scan has a return in its direction."""
        is_known = self.look.has_return[self.look.locate(points)[0]]
        is_known[~is_known] = self._is_clear(points[~is_known])
        return is_known

    @property
    def _reach(self) -> float:
        """Of a proof. It goes by the returns, because range_max may be far too high."""
        return _reach_of(self._farthest)

    def _is_clear(self, points: Places) -> Flags:
        """The latest look that proves anything about a point decides."""
        if not len(points):  # as on most scans, and then the looks need no gathering
            return np.zeros(0, np.bool_)
        beyond = self._beyond(points)
        latest = len(beyond) - 1 - (~np.isnan(beyond))[::-1].argmax(axis=0)
        return beyond[latest, np.arange(len(points))] > 0

    def _beyond(self, points: Places) -> Floats:
        """Looks x points: the metres that a working beam went on past the point, or NaN if there was none."""
        numbers, lidars, ranges, range_mins, _ = map(np.array, zip(*self._looks, strict=True))
        offsets = points - (lidars[:, :1] + 1j * lidars[:, 1:2])
        sector, distances = sectors.sector_of(np.angle(offsets) - lidars[:, 2:]), np.abs(offsets)
        readings = np.take_along_axis(ranges, sector, axis=1)
        has_worked = (self._works_from[sector] <= numbers[:, None]) & (
            numbers[:, None] <= self._works_until[sector]
        )
        is_in_reach = (distances < self._reach) & ((readings < SILENT) | (distances > range_mins[:, None]))
        return np.where(has_worked & is_in_reach & (readings > TOO_CLOSE), readings - distances, math.nan)

    def _is_unanswered(self, points: Places, blur: float, reach: float) -> Flags:
        """Whether the latest scan is silent all around each point, though that is within `reach`."""
        sector, distances = self.look.locate(points)
        leeway = np.maximum(blur + self.look.blur + np.arctan2(_POINT_ERROR, distances), sectors.WIDTH)
        return (distances < reach) & (self._silence[sector] > leeway)

    def _fallen_silent(self, reach: float) -> Flags:
        """The sectors that miss what recent scans saw. What was ever seen through may have walked off."""
        has_failed = np.zeros(SECTORS, np.bool_)
        for age, (points, blur) in enumerate(self._recent_returns):
            is_missing = self._is_unanswered(points, blur, reach)
            if is_missing.any():
                missing = points[is_missing]
                is_solid = ~(self._beyond(missing) > _SEEN_THROUGH).any(axis=0)
                has_failed[self.look.locate(missing[is_solid])[0]] = True
                self._recent_returns[age] = points[~is_missing], blur
        return has_failed | np.roll(has_failed, 1) | np.roll(has_failed, -1)

    def _note_silent_turn(self, odometry: Pose, turn: float) -> None:
        """Far from everything, no return can prove a beam. In a full turn, all of them have looked."""
        if math.dist(odometry[:2], self._silent_place) > _ON_THE_SPOT:
            self._silent_turn, self._silent_place = 0.0, odometry[:2]
        self._silent_turn += turn
        if abs(self._silent_turn) >= math.tau:
            self._works_until[:], self._silent_turn = self.look.number, 0.0

    def _remember(self, look: Look) -> None:
        """A fast lidar, or a robot that stands, must not push the older looks out."""
        if len(self._looks) > 1:
            distance, turn = separation(self._looks[-2].lidar, self._looks[-1].lidar)
            if distance < _NEW_LOOK[0] and turn < _NEW_LOOK[1]:
                self._looks.pop()
                self._recent_returns.pop()
        self._looks.append(look)
        self._recent_returns.append((look.returns(), look.blur))


def _reach_of(longest_range: float) -> float:
    return min(_REACH * longest_range, _LONGEST_REACH)
