"""One lidar, and all that the front end learns about it."""

import math
from typing import NamedTuple

from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import IDENTITY, Pose, relative
from niching_mcl.core.scan import Scan
from niching_mcl.core.surfels import Surfels, extract_surfels
from niching_mcl.front_end.cleaning.misses import Misses
from niching_mcl.front_end.cleaning.own_body import OwnBody
from niching_mcl.front_end.cleaning.passers_by import PassersBy
from niching_mcl.front_end.matching.deskewing import NO_SKEW, Skew, Sweep
from niching_mcl.front_end.matching.lidar_odometry import Outcome
from niching_mcl.front_end.prediction.timing import LidarTiming

# Seconds between scans. Outside these, the last step says nothing about the present speed.
_SHORTEST_PERIOD, _LONGEST_PERIOD = 1e-3, 1.0
_ANGULAR_ACCELERATION = 1.0  # rad/s², as a standard deviation
_TURN_NOISE = 0.1  # of the turn rate that wheels report
_USUAL_RATE = 0.3  # of the running mean of overlaps


class CleanScan(NamedTuple):
    """A scan's beams after each step of cleaning, and the surfels of the last."""

    raw: Beams
    past_body: Beams
    """Less those that end on the robot."""
    world: Beams
    """Less those that end on a passer-by, too."""
    surfels: Surfels
    skew: Skew


class Lidar:
    """While `is_on` is false, its scans are taken as they are."""

    def __init__(self, wheels: Pose) -> None:
        """`wheels` is odometry's pose, in a frame that no reset moves."""
        self.is_on = True
        self.last_scan = -math.inf
        """The number of its latest scan among those of all lidars."""
        self.pose = self.step = IDENTITY
        """Of that scan in the front end's frame, and the motion to there from its scan before."""
        self.usual_overlap = 0.0
        self.timing, self.passers_by = LidarTiming(), PassersBy()
        self._misses, self._body = Misses(), OwnBody()
        self._sweep: Sweep | None = None
        self._wheels, self._wheel_step = wheels, IDENTITY
        self._stamp, self._period = math.nan, 0.0

    def read(self, scan: Scan, sensor: SensorParameters) -> Beams:
        """All but the misses that prove nothing."""
        self._sweep = sweep = Sweep.of(scan) if self.is_on else None
        if scan.stamp is None:
            self._stamp, period = math.nan, math.tau * abs(sweep.seconds_per_radian) if sweep else 0.0
        else:
            self._stamp, period = scan.stamp, scan.stamp - self._stamp
        self._period = period if self.is_on and _SHORTEST_PERIOD < period < _LONGEST_PERIOD else 0.0
        return Beams.from_scan(scan, sensor, self._misses.believable_ranges(scan) if self.is_on else None)

    def note_wheels(self, wheels: Pose) -> None:
        """At the scan that was read last."""
        self._wheel_step, self._wheels = relative(self._wheels, wheels), wheels
        if self._period:
            self.timing.note_step(self._period, self._wheel_step)

    def clean(self, beams: Beams, pose: Pose) -> CleanScan:
        """What it sees of the world from about `pose`."""
        surfels, past_body, world = extract_surfels(beams.points, beams.origin), beams, beams
        if self.is_on:
            self._body.learn(self._wheel_step, surfels)
            past_body = self._body.leave_out(beams)
            world = self.passers_by.leave_out(pose, past_body)
        if world is not beams:
            surfels = extract_surfels(world.points, world.origin)
        if not self._sweep:
            return CleanScan(beams, past_body, world, surfels, NO_SKEW)
        _, _, turn_rate = velocity = _velocity(self._wheel_step, self._period) if self._period else IDENTITY
        sigma = _ANGULAR_ACCELERATION * (self._period or _LONGEST_PERIOD) + _TURN_NOISE * abs(turn_rate)
        times = self._sweep.times(surfels, world.origin)
        skew = Skew(times, self.timing.during_sweep(velocity), sigma)
        return CleanScan(beams, past_body, world, surfels, skew)

    def deskewed(self, scan: CleanScan, turn_rate_error: float) -> CleanScan:
        """The scan that was cleaned last, as if it had been taken in an instant."""
        if not (sweep := self._sweep):
            return scan
        skew = scan.skew.turning_faster(turn_rate_error)
        raw = past_body = world = sweep.deskewed(scan.world, skew.velocity)
        if scan.past_body is not scan.world:
            raw = past_body = sweep.deskewed(scan.past_body, skew.velocity)
        if scan.raw is not scan.past_body:
            raw = sweep.deskewed(scan.raw, skew.velocity)
        return CleanScan(raw, past_body, world, skew.removed_from(scan.surfels), NO_SKEW)

    def learn(self, outcome: Outcome, pose: Pose, has_wheels: bool) -> None:
        """Its scan has been matched at `pose`."""
        match, usual = outcome.match, self.usual_overlap
        usual = usual + _USUAL_RATE * (match.overlap - usual) if usual else match.overlap
        is_continuous = self.last_scan > -math.inf and not outcome.is_break
        self.usual_overlap = 0.0 if outcome.is_break else usual
        self.step = relative(self.pose, pose) if is_continuous else IDENTITY
        if has_wheels and self._period and is_continuous:
            (_, _, turn), (_, _, heading_correction) = self.step, match.shift
            self.timing.learn(turn / self._period, heading_correction, match.turn_rate_error)


def _velocity(step: Pose, seconds: float) -> Vector:
    """Along the arc that makes this step."""
    x, y, turn = step
    cos, sin = math.cos(turn / 2) / seconds, math.sin(turn / 2) / seconds
    return cos * x + sin * y, cos * y - sin * x, turn / seconds
