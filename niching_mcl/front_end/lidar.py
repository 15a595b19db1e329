"""One lidar, and all that the front end learns about it."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.beams import Beams, Fan, fan_of, read_beams
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.structs import struct
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import IDENTITY, Pose, relative
from niching_mcl.core.scan import Scan
from niching_mcl.core.surfels import extract_surfels
from niching_mcl.front_end.deskewing import beam_times, sweep_of
from niching_mcl.front_end.lidar_odometry import Outcome
from niching_mcl.front_end.misses import SECTORS, believable_ranges
from niching_mcl.front_end.own_body import OwnBody
from niching_mcl.front_end.passers_by import PassersBy
from niching_mcl.front_end.sighting import Sighting
from niching_mcl.front_end.timing import LidarTiming

_PERIODS = 1e-3, 1.0  # seconds. Outside these, the last step says nothing about the present speed.
_ANGULAR_ACCELERATION = 1.0  # rad/s², as a standard deviation
_TURN_NOISE = 0.1  # of the turn rate that wheels report
_USUAL_RATE = 0.3  # of the running mean of overlaps


ScanFields: TypeAlias = tuple[NDArray[np.float32], Fan, float, float, float, float]


def fields_of(scan: Scan, sensor: SensorParameters) -> ScanFields:
    """For `Lidar.read`."""
    stamp = math.nan if scan.stamp is None else scan.stamp
    return scan.ranges, fan_of(scan, sensor), scan.range_min, scan.range_max, scan.time_increment, stamp


@struct
class Lidar:
    """While `is_on` is false, its scans are taken as they are."""

    is_on = True
    last_scan = -math.inf
    """The number of its latest scan among those of all lidars."""
    pose = stride = IDENTITY
    """Of that scan in the front end's frame, and the motion to there from its scan before."""
    usual_overlap = 0.0
    sweep = 0.0, 0.0
    timing, passers_by, _body = LidarTiming(), PassersBy(), OwnBody()
    _has_returned = np.zeros(SECTORS, np.uint8)
    _wheels = _step = _velocity = IDENTITY
    _stamp, _seconds = math.nan, 0.0

    def __init__(self, wheels: Pose) -> None:
        """`wheels` is odometry's pose, in a frame that no reset moves."""
        self._wheels = wheels

    @kernel
    def read(self, scan: ScanFields, is_on: bool) -> Beams:
        """All but the misses that prove nothing."""
        ranges, fan, nearest, farthest, time_increment, stamp = scan
        self.is_on, self.sweep = is_on, sweep_of(fan[2], fan[3], time_increment * is_on)
        seconds = math.tau * abs(self.sweep[1]) if math.isnan(stamp) else stamp - self._stamp
        self._stamp, self._seconds = stamp, seconds if is_on and _PERIODS[0] < seconds < _PERIODS[1] else 0.0
        if is_on:
            ranges = believable_ranges(ranges, max(nearest, 0.0), farthest, self._has_returned)
        return Beams(*read_beams(ranges, fan))

    @kernel
    def note_wheels(self, wheels: Pose) -> None:
        """At the scan that was read last."""
        self._step, self._wheels, self._velocity = relative(self._wheels, wheels), wheels, IDENTITY
        if self._seconds:
            self._velocity = _velocity(self._step, self._seconds)
            self.timing.note_step(self._seconds, self._step)

    @kernel
    def sight(self, beams: Beams, pose: Pose) -> tuple[Sighting, Beams, Beams]:
        """What it sees of the world from about `pose`; and its beams past the body, and past people too."""
        surfels, outside, world = extract_surfels(beams.points, beams.origin), beams, beams
        if self.is_on:
            outside = self._body.leave_out(self._step, beams, surfels)
            world = self.passers_by.leave_out(pose, outside)
        if world.points.shape != beams.points.shape:
            surfels = extract_surfels(world.points, world.origin)
        sigma = _ANGULAR_ACCELERATION * (self._seconds or 1.0) + _TURN_NOISE * abs(self._velocity[2])
        delays, velocity = (
            beam_times(surfels, world.origin, self.sweep),
            self.timing.during_sweep(self._velocity),
        )
        return Sighting(surfels, delays, velocity, sigma if self.sweep[1] else 0.0), outside, world

    @kernel
    def learn(self, outcome: Outcome, pose: Pose, has_wheels: bool) -> None:
        """Its scan has been matched at `pose`."""
        match, usual = outcome.match, self.usual_overlap
        usual = usual + _USUAL_RATE * (match.overlap - usual) if usual else match.overlap
        is_continuous = self.last_scan > -math.inf and not outcome.is_break
        self.usual_overlap = 0.0 if outcome.is_break else usual
        self.stride = relative(self.pose, pose) if is_continuous else IDENTITY
        if has_wheels and self._seconds and is_continuous:
            self.timing.learn(self.stride[2] / self._seconds, match.shift[2], match.swerve)


@kernel
def _velocity(step: Pose, seconds: float) -> Vector:
    """Along the arc that makes this step."""
    cos, sin = math.cos(step[2] / 2) / seconds, math.sin(step[2] / 2) / seconds
    return cos * step[0] + sin * step[1], cos * step[1] - sin * step[0], step[2] / seconds
