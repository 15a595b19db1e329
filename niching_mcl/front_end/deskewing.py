"""Moving a sweep's returns to where they would lie had the robot stood still at its first beam."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Points
from niching_mcl.core.compiled.fast_math import cos_sin, f32
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.scan import Scan

_LONGEST_REVOLUTION = 1.0  # seconds. No lidar is slower: such a `time_increment` is in another unit.


class Sweep(NamedTuple):
    """When a lidar looks in each direction of the robot's frame."""

    first_bearing: float
    seconds_per_radian: float
    """Negative if it turns clockwise, and 0 if the scan has no usable `time_increment`."""

    @classmethod
    def of(cls, scan: Scan) -> "Sweep":
        is_timed = 0 < scan.time_increment * math.tau <= _LONGEST_REVOLUTION * abs(scan.angle_increment)
        first = scan.mount[2] + scan.angle_min - scan.angle_increment / 2
        return cls(first, scan.time_increment / scan.angle_increment if is_timed else 0.0)


@kernel
def beam_times(points: Points, origin: tuple[float, float], first: float, pace: float) -> NDArray[np.float32]:
    """Seconds from the first beam to each of the points. `first` and `pace` are a Sweep."""
    times = np.zeros(points.shape[1], np.float32)
    for i in range(points.shape[1] if pace else 0):
        swept = math.atan2(points[1, i] - origin[1], points[0, i] - origin[0]) - first
        times[i] = swept * pace % (math.tau * abs(pace))
    return times


@kernel
def deskewed(
    points: NDArray[np.float32], times: NDArray[np.float32], velocity: Vector
) -> NDArray[np.float32]:
    """Points or surfels, each taken at its time from a robot that moves at a constant `velocity`."""
    moved = np.empty(points.shape, np.float32)
    for i in range(points.shape[1]):
        half_cos, half_sin = cos_sin(f32(velocity[2] / 2) * times[i])
        cos, sin = half_cos * half_cos - half_sin * half_sin, f32(2) * half_cos * half_sin
        ahead, left = f32(velocity[0]) * times[i], f32(velocity[1]) * times[i]
        for row in range(0, points.shape[0], 2):
            moved[row, i] = cos * points[row, i] - sin * points[row + 1, i]
            moved[row + 1, i] = sin * points[row, i] + cos * points[row + 1, i]
        moved[0, i] += half_cos * ahead - half_sin * left
        moved[1, i] += half_sin * ahead + half_cos * left
    return moved
