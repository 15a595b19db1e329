"""One lidar, and all that the front end learns about it."""

import math

import numpy as np

from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import IDENTITY, Pose, relative
from niching_mcl.core.scan import Scan
from niching_mcl.core.surfels import extract_surfels
from niching_mcl.front_end.deskewing import Sweep, beam_times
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


class Lidar:
    """`wheels` is odometry's pose, in a frame that no reset moves."""

    sighting: Sighting
    """The latest, taken from `pose` in the front end's frame, one `stride` after the one before."""

    def __init__(self, wheels: Pose) -> None:
        self.usual_overlap, self.scans_ago = 0.0, math.inf
        self.pose = self.stride = IDENTITY
        self.timing, self._body, self._passers_by = LidarTiming(), OwnBody(), PassersBy()
        self._outside: Beams | None = None
        self._has_returned = np.zeros(SECTORS, np.bool_)
        self._wheels, self._stamp = wheels, math.nan
        self._step, self._velocity, self._seconds, self._sweep = IDENTITY, IDENTITY, 0.0, Sweep(0.0, 0.0)

    @property
    def with_people(self) -> Sighting:
        """`sighting`, whose beams include those that end on passers-by."""
        return self.sighting._replace(beams=self._outside) if self._outside else self.sighting

    def read(self, scan: Scan, sensor: SensorParameters) -> Beams:
        """All but the misses that prove nothing."""
        ranges = believable_ranges(scan.ranges, max(scan.range_min, 0.0), scan.range_max, self._has_returned)
        return Beams.from_scan(scan, sensor, ranges)

    def synchronize(self, scan: Scan, wheels: Pose) -> None:
        """Take up a new scan's times."""
        self._sweep = Sweep.of(scan)
        revolution = math.tau * abs(self._sweep.seconds_per_radian)
        seconds = revolution if scan.stamp is None else scan.stamp - self._stamp
        self._step, self._wheels, self._stamp = relative(self._wheels, wheels), wheels, scan.stamp or 0.0
        self._seconds, self._velocity = 0.0, IDENTITY
        if _PERIODS[0] < seconds < _PERIODS[1]:
            self._seconds, self._velocity = seconds, _velocity(self._step, seconds)
            self.timing.note_step(seconds, self._step)

    def sight(self, beams: Beams, pose: Pose) -> Sighting:
        """What it sees of the world from about `pose`: not the robot's own body, and no passer-by."""
        surfels = extract_surfels(beams.points, beams.origin)
        self._outside = self._body.leave_out(self._step, beams, surfels)
        kept = self._passers_by.leave_out(pose, self._outside)
        if kept is not beams:
            surfels = extract_surfels(kept.points, kept.origin)
        sweep, velocity = self._sweep, self.timing.during_sweep(self._velocity)
        swerve_sigma = _ANGULAR_ACCELERATION * (self._seconds or 1.0) + _TURN_NOISE * abs(self._velocity[2])
        delays = beam_times(surfels, kept.origin, *sweep)
        return Sighting(
            surfels, delays, velocity, swerve_sigma if sweep.seconds_per_radian else 0.0, kept, sweep
        )

    def learn(self, outcome: Outcome, pose: Pose, has_wheels: bool) -> None:
        """Its scan has been matched at `pose`."""
        match = outcome.match
        self.usual_overlap += (
            _USUAL_RATE * (match.overlap - self.usual_overlap) if self.usual_overlap else match.overlap
        )
        is_continuous = self.scans_ago < math.inf and not outcome.is_break
        self.stride = relative(self.pose, pose) if is_continuous else IDENTITY
        if has_wheels and self._seconds and is_continuous:
            self.timing.learn(self.stride[2] / self._seconds, match.shift[2], match.swerve)

    def note_keyframe(self) -> None:
        """Remember the space that the latest sighting shows to be clear."""
        self._passers_by.remember(self.pose, self.sighting.straight_beams())


def _velocity(step: Pose, seconds: float) -> Vector:
    """Along the arc that makes this step."""
    cos, sin = math.cos(step[2] / 2), math.sin(step[2] / 2)
    return (
        (cos * step[0] + sin * step[1]) / seconds,
        (cos * step[1] - sin * step[0]) / seconds,
        step[2] / seconds,
    )
