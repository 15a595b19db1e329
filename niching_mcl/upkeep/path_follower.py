"""Driving a round robot along a path by pure pursuit, and only into space that its lidar shows clear."""

import math
from dataclasses import dataclass, field

import numpy as np

from niching_mcl.core.arrays import Flags, Floats
from niching_mcl.core.poses import wrap_angles
from niching_mcl.core.scan import Scan

STOP = 0.0, 0.0

_LOOK_AHEAD, _ARRIVED = 0.35, 0.12  # metres
_ON_THE_SPOT = 0.5  # radians off course from which it only turns
_TURN_TIME = 1.0  # seconds in which it means to be back on course
_MARGIN, _GAP = 0.02, 0.1  # metres that it keeps beside and before itself
_BRAKING_TIME = 1.5  # seconds of the free way ahead that it may take
_SECTORS = 24  # of the full circle
_AHEAD = [-3, -2, -1, 0, 1, 2]  # the sectors that it must see into


@dataclass
class PathFollower:
    """Metres, metres a second and radians a second."""

    radius: float
    max_speed: float
    max_turn_rate: float
    _has_returned: Flags = field(default_factory=lambda: np.zeros(_SECTORS, np.bool_))
    _reports_misses: bool = False

    def command(self, path: Floats | None, scan: Scan) -> tuple[float, float]:
        """The speed and the turn rate. `path` is N x 2, in the robot's present frame."""
        is_seen = self._seen_sectors(scan)
        if path is None or not len(path) or not is_seen.any():
            return STOP
        distances = np.hypot(*path.T)
        nearest = int(distances.argmin())
        if distances[-1] < _ARRIVED:
            return STOP
        x, y = path[nearest + np.argmax(np.append(distances[nearest:-1] >= _LOOK_AHEAD, True))]
        bearing = math.atan2(y, x)
        turn = min(max(bearing / _TURN_TIME, -self.max_turn_rate), self.max_turn_rate)
        if not is_seen[_AHEAD].all():
            return (
                0.0,
                self.max_turn_rate,
            )  # until something in the sectors ahead shows that they are not masked
        if abs(bearing) > _ON_THE_SPOT:
            return 0.0, turn
        speed = min(
            self.max_speed * (1 - (bearing / _ON_THE_SPOT) ** 2), self._free_way(scan) / _BRAKING_TIME
        )
        return speed, turn

    def _free_way(self, scan: Scan) -> float:
        x, y = scan.endpoints().T
        depth = (self.radius + _MARGIN) ** 2 - y**2
        is_in_the_way = (depth > 0) & (x > 0)
        gaps = x[is_in_the_way] - np.sqrt(depth[is_in_the_way])
        return max(float(gaps.min(initial=scan.range_max - self.radius)) - _GAP, 0.0)

    def _seen_sectors(self, scan: Scan) -> Flags:
        """A masked sector looks like open space, so a miss counts only where there has been a return.

        A lidar that never reports a miss as such reports it as 0 or NaN.
        """
        bearings = wrap_angles(
            scan.mount[2] + scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        )
        sectors = np.floor(bearings * (_SECTORS / math.tau) + 1e-6).astype(int) % _SECTORS
        is_miss = scan.ranges >= scan.range_max
        is_return = (scan.ranges > max(scan.range_min, 0)) & ~is_miss
        self._reports_misses |= bool(is_miss.any())
        if not self._reports_misses and is_return.any():
            is_miss = np.isnan(scan.ranges) | (scan.ranges == 0)
        self._has_returned[sectors[is_return]] = True
        beams = np.bincount(sectors, minlength=_SECTORS)
        is_seen = np.bincount(sectors, is_return | is_miss, _SECTORS) > beams / 3
        if is_return.any():  # in an empty hall, nothing could show it
            is_seen &= self._has_returned
        if abs(scan.angle_increment) > math.tau / _SECTORS:  # so sparse that some sectors have no beam
            is_seen |= (beams == 0) & np.roll(is_seen, 1) & np.roll(is_seen, -1)
        return is_seen
