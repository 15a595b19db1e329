"""Driving a round robot along a path by pure pursuit, and only into space that its lidar has proven clear."""

import cmath
import math

import numpy as np

from niching_mcl.core.arrays import Flags, Floats, Places
from niching_mcl.core.poses import Pose, wrap_angle, wrap_angles
from niching_mcl.core.scan import Scan
from niching_mcl.guidance.clear_space import ClearSpace
from niching_mcl.guidance.sectors import BEARINGS, SILENT, TOO_CLOSE

STOP = 0.0, 0.0

NO_RETURN = "the lidar has no return, so nothing shows that it works"
NO_PROOF = "the lidar's beams ahead are silent, and turning has not shown that they work"
TOO_NEAR = "something ahead is too close for the lidar to measure"

_LOOK_AHEAD, _ARRIVED = 0.35, 0.12  # metres
_OFF_COURSE = 0.5  # radians from which it only turns
_TURN_TIME = 1.0  # seconds in which it means to be back on course
_MARGIN, _GAP = 0.02, 0.1  # metres that it keeps beside and before itself
_BRAKING_TIME = 1.5  # seconds of the free way ahead that it may take
_SPACING = 0.03  # metres between the points of its way that must be proven clear
_FRONT = math.pi / 4  # radians to each side within which the beams must work
_WIDE = 3  # sectors in a row, which is more than a thin post of the robot's own would hide
_MOST_TURNING = 3 * math.tau  # radians in search of proof. A thin thing is not met by every beam in one turn.
_NOTHING: Floats = np.empty((0, 2))


class PathFollower:
    """Metres, metres a second and radians a second. It must be given every scan."""

    def __init__(self, radius: float, max_speed: float, max_turn_rate: float) -> None:
        self.trouble = ""
        """Why it does not drive, if the lidar is the cause."""
        self._radius, self._max_speed, self._max_turn_rate = radius, max_speed, max_turn_rate
        self._space = ClearSpace()
        self._turned = self._yaw = 0.0
        self._turn_direction = 0
        self._working_sectors = 0

    def command(
        self, odometry: Pose, scan: Scan, path: Floats | None, mapped: Floats = _NOTHING
    ) -> tuple[float, float]:
        """The speed and the turn rate.

        `path`, and the obstacles that are `mapped` in the lidar's view, are N x 2 in the odometry frame.
        """
        self._space.add(odometry, scan, _places(mapped))
        self._count_turning(odometry[2])
        self.trouble = ""
        bearing = None if path is None or not len(path) else _pursued(_seen_from(odometry, _places(path)))
        if bearing is None:
            return STOP
        turn = min(max(bearing / _TURN_TIME, -self._max_turn_rate), self._max_turn_rate)
        if self._is_touching(scan):
            self.trouble = TOO_NEAR
            return 0.0, turn
        if not (self._sees_ahead(scan) and self._is_proven(odometry, scan, bearing)):
            return self._look_around(scan)
        self._turn_direction = 0
        if abs(bearing) > _OFF_COURSE or not self._is_proven(odometry, scan, 0.0):
            return 0.0, turn
        self._turned = 0.0
        speed = self._max_speed * (1 - (bearing / _OFF_COURSE) ** 2)
        return min(speed, max(self._free_way(scan, 0.0) - _GAP, 0.0) / _BRAKING_TIME), turn

    def _look_around(self, scan: Scan) -> tuple[float, float]:
        """Turn, first towards the nearest thing in view, so that the silent beams meet it."""
        look = self._space.look
        if not self._space.works.any() and (look.ranges == SILENT).all():
            self.trouble = NO_RETURN
        elif self._turned > _MOST_TURNING:
            self.trouble = NO_PROOF
        if self.trouble:
            return STOP
        if not self._turn_direction:
            nearest = min(_bearings(scan)[look.has_return], key=abs, default=1.0)
            self._turn_direction = 1 if nearest > 0 else -1
        return 0.0, self._turn_direction * self._max_turn_rate

    def _count_turning(self, yaw: float) -> None:
        """Since the robot last drove, or more sectors have worked than ever since then."""
        working = int(self._space.works.sum())
        if working > self._working_sectors or not self._turned:
            self._turned, self._working_sectors = 0.0, working
        self._turned += abs(wrap_angle(yaw - self._yaw))
        self._yaw = yaw

    def _sees_ahead(self, scan: Scan) -> bool:
        return not _is_wide(~self._space.works & (np.abs(_bearings(scan)) < _FRONT))

    def _is_touching(self, scan: Scan) -> bool:
        """A sector that has never had a return may be looking at the robot's own body."""
        is_too_close = (self._space.look.ranges == TOO_CLOSE) & self._space.works
        return _is_wide(is_too_close & (np.abs(_bearings(scan)) < math.pi / 2))

    def _is_proven(self, odometry: Pose, scan: Scan, bearing: float) -> bool:
        """Whether the way is clear on this bearing, as far as the robot needs to brake or to an obstacle."""
        x, y, yaw = odometry
        length = min(_GAP + self._max_speed * _BRAKING_TIME, self._free_way(scan, bearing))
        sideways = np.linspace(-self._radius, self._radius, math.ceil(2 * self._radius / _SPACING) + 1)
        front = np.sqrt((self._radius**2 - sideways**2).clip(0)) + 1j * sideways
        way = (front + np.arange(_SPACING, length, _SPACING)[:, None]).ravel()
        unseen = _seen_from((x, y, yaw + bearing), self._space.unseen_obstacles)
        is_known = self._space.is_known(complex(x, y) + way * cmath.exp(1j * (yaw + bearing)))
        return bool(is_known.all() and not (np.abs(np.angle(unseen)) < _FRONT).any())

    def _free_way(self, scan: Scan, bearing: float) -> float:
        """Metres that the robot can drive on this bearing before it meets a return."""
        returns = _seen_from((0.0, 0.0, bearing), _places(scan.endpoints()))
        depth = (self._radius + _MARGIN) ** 2 - returns.imag**2
        is_in_the_way = (depth > 0) & (returns.real > 0)
        return float((returns.real[is_in_the_way] - np.sqrt(depth[is_in_the_way])).min(initial=math.inf))


def _pursued(path: Places) -> float | None:
    """The bearing of the point to head for, or None at the path's end."""
    distances = np.abs(path)
    if distances[-1] < _ARRIVED:
        return None
    nearest = int(distances.argmin())
    return cmath.phase(path[nearest + np.argmax(np.append(distances[nearest:-1] >= _LOOK_AHEAD, True))])


def _is_wide(is_marked: Flags) -> bool:
    return bool(np.all([np.roll(is_marked, shift) for shift in range(_WIDE)], axis=0).any())


def _bearings(scan: Scan) -> Floats:
    """Of the sectors, in the robot's frame."""
    return wrap_angles(scan.mount[2] + BEARINGS)


def _places(points: Floats) -> Places:
    return points[:, 0] + 1j * points[:, 1]


def _seen_from(pose: Pose, points: Places) -> Places:
    return (points - complex(*pose[:2])) * cmath.exp(-1j * pose[2])
