"""The usable part of a scan, in the robot's frame."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Points
from niching_mcl.core.compiled.columns import leading, new_rows
from niching_mcl.core.compiled.fast_math import cos_sin, f32, norm
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import wrap_angle
from niching_mcl.core.scan import Scan

MAX_REACH = 1000.0
"""Metres. Stands in for a `range_max` that is larger or infinite."""

Rays: TypeAlias = NDArray[np.float32]
"""3 x N: the cosine and sine of each beam's direction, and its range."""
Fan: TypeAlias = tuple[float, float, float, float, float, float]
"""A lidar's x and y on the robot, its first bearing, the angle between beams, and its two range limits."""
BeamsFields: TypeAlias = tuple[Rays, Points, tuple[float, float], float]


class Beams(NamedTuple):
    """Valid readings in scan order. A beam with no return has the range `reach`."""

    rays: Rays
    points: Points
    """Where the returns lie."""
    origin: tuple[float, float]
    reach: float

    @classmethod
    def from_scan(cls, scan: Scan, sensor: SensorParameters) -> "Beams":
        """Drops NaN and readings up to the minimum range: they do not even say that the way is clear."""
        return cls._make(read_beams(scan.ranges, fan_of(scan, sensor)))

    @property
    def returns(self) -> int:
        """How many beams met something."""
        return self.points.shape[1]


def fan_of(scan: Scan, sensor: SensorParameters) -> Fan:
    """For `read_beams`."""
    nearest = max(scan.range_min, sensor.laser_min_range, 0.0)
    reach = min(scan.range_max, sensor.laser_max_range if sensor.laser_max_range > 0 else math.inf, MAX_REACH)
    if sensor.max_beams < 2 or reach <= nearest:
        nearest = math.inf
    x, y, yaw = scan.mount
    return x, y, wrap_angle(yaw + scan.angle_min), scan.angle_increment, nearest, max(reach, 0.0)


@kernel
def read_beams(ranges: NDArray[np.float32], fan: Fan) -> BeamsFields:
    """See `Beams.from_scan`."""
    x, y, first, step, nearest, reach = fan
    rays, valid = new_rows(3, len(ranges)), 0
    for i in range(len(ranges)):
        rays[0, i], rays[1, i] = cos_sin(f32(first + i * step))
    for i in range(len(ranges)):
        rays[0, valid], rays[1, valid], rays[2, valid] = rays[0, i], rays[1, i], min(ranges[i], f32(reach))
        valid += ranges[i] > f32(nearest)
    return from_rays(leading(rays, valid), (x, y), np.float64(f32(reach)))[:]


@kernel
def from_rays(rays: Rays, origin: tuple[float, float], reach: float) -> Beams:
    """With the points at which they end."""
    points, returns = beam_ends(rays, origin), 0
    for i in range(rays.shape[1]):
        points[0, returns], points[1, returns] = points[0, i], points[1, i]
        returns += rays[2, i] < f32(reach)
    return Beams(rays, leading(points, returns), origin, reach)


@kernel
def beam_ends(rays: Rays, origin: tuple[float, float]) -> Points:
    """Of every beam, those without a return too."""
    ends = new_rows(2, rays.shape[1])
    for row in range(2):
        start = f32(origin[row])
        for i in range(rays.shape[1]):
            ends[row, i] = start + rays[2, i] * rays[row, i]
    return ends


@kernel
def aimed_at(beams: Beams, ends: Points) -> Beams:
    """`beams` with their `ends` moved. A return stays a return."""
    ranges, origin, reach = beams.rays[2], beams.origin, f32(beams.reach)
    rays = new_rows(3, len(ranges))
    for i in range(len(ranges)):
        x, y = ends[0, i] - f32(origin[0]), ends[1, i] - f32(origin[1])
        length = max(norm(x, y), f32(1e-6))
        rays[0, i], rays[1, i] = x / length, y / length
        rays[2, i] = min(length, f32(0.9999) * reach) if ranges[i] < reach else reach
    return from_rays(rays, origin, beams.reach)


@kernel
def without(beams: Beams, is_dropped: Flags) -> Beams:
    """Less the beams of these returns."""
    rays, kept, returns, count = beams.rays, new_rows(3, beams.rays.shape[1]), 0, 0
    for i in range(rays.shape[1]):
        kept[0, count], kept[1, count], kept[2, count] = rays[0, i], rays[1, i], rays[2, i]
        is_return = rays[2, i] < beams.reach
        count += not (is_return and is_dropped[returns])
        returns += is_return
    return from_rays(leading(kept, count), beams.origin, beams.reach)


@kernel
def outline(points: Points, spacing: float) -> Points:
    """The centres of runs of points within `spacing`. Near things then count by size, like far ones."""
    centres = new_rows(2, points.shape[1])
    count = first = 0
    x = y = f32(0)
    for i in range(points.shape[1]):
        x, y = x + points[0, i], y + points[1, i]
        following = min(i + 1, points.shape[1] - 1)
        gap = (points[0, following] - points[0, first]) ** 2 + (points[1, following] - points[1, first]) ** 2
        if gap >= f32(spacing * spacing) or following == i:
            centres[0, count], centres[1, count] = x / f32(i + 1 - first), y / f32(i + 1 - first)
            count, first, x, y = count + 1, i + 1, f32(0), f32(0)
    return leading(centres, count)
