"""Moving a sweep's returns to where they would lie had the robot stood still at its first beam."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Points
from niching_mcl.core.beams import Beams, aimed_at, beam_ends
from niching_mcl.core.compiled.columns import new_rows
from niching_mcl.core.compiled.fast_math import arctan2, cos_sin, f32, wrap
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.scan import Scan
from niching_mcl.core.surfels import Surfels

_LONGEST_REVOLUTION = 1.0  # seconds. No lidar is slower: such a `time_increment` is in another unit.


class Sweep(NamedTuple):
    """How a lidar turns during one scan."""

    start: float
    """The bearing in the robot's frame at which it starts."""
    seconds_per_radian: float
    """Negative if it turns clockwise."""

    @classmethod
    def of(cls, scan: Scan) -> "Sweep | None":
        """None if the scan has no usable `time_increment`."""
        if not 0 < scan.time_increment * math.tau <= _LONGEST_REVOLUTION * abs(scan.angle_increment):
            return None
        start = math.remainder(scan.mount[2] + scan.angle_min, math.tau) - scan.angle_increment / 2
        return cls(start, scan.time_increment / scan.angle_increment)

    def times(self, points: Points, origin: tuple[float, float]) -> NDArray[np.float32]:
        """The seconds from the first beam to each of the points, for a lidar at `origin`."""
        return _beam_times(points, origin, self.start, self.seconds_per_radian)

    def deskewed(self, beams: Beams, velocity: Vector) -> Beams:
        """Aimed from where the lidar stood at the first."""
        ends = beam_ends(beams.rays, beams.origin)
        return aimed_at(beams, deskewed(ends, self.times(ends, beams.origin), velocity))


class Skew(NamedTuple):
    """Of a scan's surfels: each was taken `times` seconds into a sweep at about `velocity`."""

    times: NDArray[np.float32]
    velocity: Vector
    turn_rate_sigma: float
    """Radians a second by which the turn rate may be off."""

    def turning_faster(self, turn_rate_error: float) -> "Skew":
        """With a turn rate that is so much higher."""
        ahead, left, turn_rate = self.velocity
        return Skew(self.times, (ahead, left, turn_rate + turn_rate_error), self.turn_rate_sigma)

    def removed_from(self, surfels: Surfels) -> Surfels:
        """As they would be seen from where the sweep began."""
        return deskewed(surfels, self.times, self.velocity) if self.turn_rate_sigma else surfels


NO_SKEW = Skew(np.empty(0, np.float32), (0.0, 0.0, 0.0), 0.0)
"""Of a scan that has no usable `time_increment`, or that has been de-skewed."""


@kernel
def deskewed(
    points: NDArray[np.float32], times: NDArray[np.float32], velocity: Vector
) -> NDArray[np.float32]:
    """Points or surfels, each taken at its time from a robot that moves at a constant `velocity`."""
    moved = new_rows(len(points), points.shape[1])
    for row in range(0, len(points), 2):
        ahead, left = (f32(0), f32(0)) if row else (f32(velocity[0]), f32(velocity[1]))  # normals only turn
        xs, ys, new_xs, new_ys = points[row], points[row + 1], moved[row], moved[row + 1]
        for i in range(len(xs)):  # half the turn, the straight way, and the other half
            cos, sin = cos_sin(f32(velocity[2] / 2) * times[i])
            x = cos * xs[i] - sin * ys[i] + ahead * times[i]
            y = sin * xs[i] + cos * ys[i] + left * times[i]
            new_xs[i], new_ys[i] = cos * x - sin * y, sin * x + cos * y
    return moved


@kernel
def _beam_times(
    points: Points, origin: tuple[float, float], start: float, seconds_per_radian: float
) -> NDArray[np.float32]:
    times, opposite, pace = new_rows(1, points.shape[1])[0], f32(start + math.pi), f32(seconds_per_radian)
    for i in range(points.shape[1]):
        bearing = arctan2(points[1, i] - f32(origin[1]), points[0, i] - f32(origin[0]))
        times[i] = f32(math.pi) * abs(pace) + wrap(bearing - opposite) * pace
    return times
