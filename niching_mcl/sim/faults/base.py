"""What a fault may change. It sits between a sound robot and the localizer, so it suits a recording too."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import Pose
from niching_mcl.core.scan import Scan
from niching_mcl.sim.faults.outside import Outside, Setting, Surfaces

_NOISE = 0.01  # metres of standard deviation of a false return


class WheelStep(NamedTuple):
    """Since the last scan."""

    motion: Pose
    """As odometry reports it, in the robot's frame."""
    seconds: float
    stalled: float
    """Metres that the wheels were told to drive forward, and could not."""


class Sweep(NamedTuple):
    """A scan, with the readings that earlier faults have left."""

    scan: Scan
    ranges: Floats
    place: Pose
    """Of the robot, in a frame that is fixed to the building."""
    elapsed: float
    """Seconds since the fault began."""

    @property
    def bearings(self) -> Floats:
        """Of the beams, in the robot's frame."""
        scan = self.scan
        return scan.mount[2] + scan.angle_min + scan.angle_increment * np.arange(len(self.ranges))

    @property
    def distances(self) -> Floats:
        """`ranges`, with infinity for every kind of miss."""
        return np.where((self.ranges > 0) & (self.ranges < self.scan.range_max), self.ranges, math.inf)


class Fault:
    """`size` goes from 0, the mildest, to 1. A subclass overrides one of the six hooks."""

    needs_obstacle: ClassVar[bool] = False
    """It shows only while the robot pushes against something."""

    def __init__(self, size: float, rng: np.random.Generator) -> None:
        self.size, self.rng = size, rng
        self.variant = rng.random()
        """From 0 to 1, for a direction or a choice that stays the same while the fault lasts."""

    def readings(self, sweep: Sweep) -> Floats:
        """The ranges, some of them false. A control run gets those as NaN."""
        return sweep.ranges

    def published(self, scan: Scan) -> Scan | None:
        """What a faulty driver or robot description makes of a scan. None: it is lost."""
        return scan

    def wheels(self, step: WheelStep) -> Pose:
        """The motion that odometry adds up."""
        return step.motion

    def odometry(self, pose: Pose, step: WheelStep) -> Pose:
        """What is published of that sum."""
        return pose

    def intensities(self, intensities: Floats, surfaces: Surfaces) -> Floats:
        """Of a scan on a site."""
        return intensities

    def messages(self, outside: Outside, setting: Setting) -> Outside:
        """The fixes and detections that come with a scan on a site."""
        return outside

    def between(self, mildest: float, worst: float) -> float:
        """A figure for this fault's size."""
        return mildest + self.size * (worst - mildest)

    def one_of(self, *choices: float) -> float:
        """The same one each time."""
        return choices[int(self.variant * len(choices))]

    def also_seeing(self, sweep: Sweep, distances: Floats) -> Floats:
        """The ranges, with a return at `distances` wherever that is nearer than the building."""
        is_nearer = distances < np.minimum(sweep.distances, sweep.scan.range_max)
        return np.where(is_nearer, distances + self.rng.normal(0, _NOISE, len(distances)), sweep.ranges)
