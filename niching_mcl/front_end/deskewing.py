"""Moving a sweep's returns to where they would lie had the robot stood still at its first beam."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Points
from niching_mcl.core.beams import Beams, aimed_at, beam_ends
from niching_mcl.core.compiled.columns import new_rows
from niching_mcl.core.compiled.fast_math import arctan2, cos_sin, f32, wrap
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.symmetric import Vector

Sweep: TypeAlias = tuple[float, float]
"""The bearing in the robot's frame at which a lidar starts, and its seconds for each radian. These are
negative if it turns clockwise, and 0 if the scan has no usable `time_increment`."""

_LONGEST_REVOLUTION = 1.0  # seconds. No lidar is slower: such a `time_increment` is in another unit.


@kernel
def sweep_of(first_bearing: float, angle_increment: float, time_increment: float) -> Sweep:
    """Of a scan."""
    is_timed = 0 < time_increment * math.tau <= _LONGEST_REVOLUTION * abs(angle_increment)
    return first_bearing - angle_increment / 2, time_increment / angle_increment if is_timed else 0.0


@kernel
def beam_times(points: Points, origin: tuple[float, float], sweep: Sweep) -> NDArray[np.float32]:
    """1 x N: the seconds from the first beam to each of the points."""
    times, opposite, pace = new_rows(1, points.shape[1]), f32(sweep[0] + math.pi), f32(sweep[1])
    for i in range(points.shape[1]):
        bearing = arctan2(points[1, i] - f32(origin[1]), points[0, i] - f32(origin[0]))
        times[0, i] = f32(math.pi) * abs(pace) + wrap(bearing - opposite) * pace
    return times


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
            cos, sin = cos_sin(f32(velocity[2] / 2) * times[0, i])
            x = cos * xs[i] - sin * ys[i] + ahead * times[0, i]
            y = sin * xs[i] + cos * ys[i] + left * times[0, i]
            new_xs[i], new_ys[i] = cos * x - sin * y, sin * x + cos * y
    return moved


@kernel
def deskewed_beams(beams: Beams, sweep: Sweep, velocity: Vector) -> Beams:
    """Aimed from where the lidar stood at the first."""
    if not sweep[1]:
        return beams
    ends = beam_ends(beams.rays, beams.origin)
    return aimed_at(beams, deskewed(ends, beam_times(ends, beams.origin, sweep), velocity))
