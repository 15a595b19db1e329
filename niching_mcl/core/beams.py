"""The usable part of a scan, in the robot's frame."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Points
from niching_mcl.core.compiled.columns import leading, new_rows
from niching_mcl.core.compiled.fast_math import cos_sin, f32, norm
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import wrap_angle
from niching_mcl.core.scan import Scan

MAX_REACH = 1000.0
"""Metres. Stands in for a `range_max` that is larger or infinite."""

Rays: TypeAlias = NDArray[np.float32]
"""3 x N: the cosine and sine of each beam's direction, and its range."""


class Beams(NamedTuple):
    """Valid readings in scan order. A beam with no return has the range `reach`."""

    rays: Rays
    points: Points
    """Where the returns lie."""
    origin: tuple[float, float]
    reach: float

    @classmethod
    def from_scan(
        cls, scan: Scan, sensor: SensorParameters, ranges: NDArray[np.float32] | None = None
    ) -> "Beams":
        """Drops NaN and readings up to the minimum range: they do not even say that the way is clear.

        Any `ranges` take the place of the scan's own.
        """
        farthest = sensor.laser_max_range if 0 < sensor.laser_max_range < MAX_REACH else MAX_REACH
        nearest = sensor.laser_min_range if sensor.max_beams >= 2 else math.inf
        x, y, yaw = scan.mount
        rays, points, reach = _read(
            scan.ranges if ranges is None else ranges,
            (x, y),
            (yaw + scan.angle_min, scan.angle_increment),
            (scan.range_min, scan.range_max),
            (float(nearest), float(farthest)),
        )
        return cls(rays, points, (x, y), reach)

    @property
    def returns(self) -> int:
        """How many beams met something."""
        return self.points.shape[1]


def aimed_at(beams: Beams, ends: Points) -> Beams:
    """`beams` with their `ends` moved. A return stays a return."""
    rays, points = _aimed_at(beams.rays, beams.origin, beams.reach, ends)
    return Beams(rays, points, beams.origin, beams.reach)


def without(beams: Beams, is_dropped: Flags) -> Beams:
    """Less the beams of these returns."""
    rays, points = _without(beams.rays, beams.origin, beams.reach, is_dropped)
    return Beams(rays, points, beams.origin, beams.reach)


def without_any(beams: Beams) -> Beams:
    """Of a lidar that has read nothing."""
    return beams._replace(rays=np.empty((3, 0), np.float32), points=np.empty((2, 0), np.float32))


@kernel
def _read(
    ranges: NDArray[np.float32],
    origin: tuple[float, float],
    angles: tuple[float, float],
    lidar_limits: tuple[float, float],
    user_limits: tuple[float, float],
) -> tuple[Rays, Points, float]:
    """`angles` are the first bearing and the step. Also gives the reach, as the rays hold it in float32."""
    first, step = wrap_angle(angles[0]), angles[1]
    nearest, reach = max(lidar_limits[0], user_limits[0], 0.0), max(min(lidar_limits[1], user_limits[1]), 0.0)
    nearest = nearest if nearest < reach else math.inf
    rays, valid = new_rows(3, len(ranges)), 0
    for i in range(len(ranges)):
        rays[0, i], rays[1, i] = cos_sin(f32(first + i * step))
    for i in range(len(ranges)):
        rays[0, valid], rays[1, valid], rays[2, valid] = rays[0, i], rays[1, i], min(ranges[i], f32(reach))
        valid += ranges[i] > f32(nearest)
    rays = leading(rays, valid)
    return rays, _returns(rays, origin, reach), np.float64(f32(reach))


@inline
def _returns(rays: Rays, origin: tuple[float, float], reach: float) -> Points:
    points, count = beam_ends(rays, origin), 0
    for i in range(rays.shape[1]):
        points[0, count], points[1, count] = points[0, i], points[1, i]
        count += rays[2, i] < f32(reach)
    return leading(points, count)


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
def _aimed_at(old: Rays, origin: tuple[float, float], reach: float, ends: Points) -> tuple[Rays, Points]:
    ranges, rays = old[2], new_rows(3, old.shape[1])
    for i in range(len(ranges)):
        x, y = ends[0, i] - f32(origin[0]), ends[1, i] - f32(origin[1])
        length = max(norm(x, y), f32(1e-6))
        rays[0, i], rays[1, i] = x / length, y / length
        rays[2, i] = min(length, f32(0.9999) * f32(reach)) if ranges[i] < f32(reach) else f32(reach)
    return rays, _returns(rays, origin, reach)


@kernel
def _without(rays: Rays, origin: tuple[float, float], reach: float, is_dropped: Flags) -> tuple[Rays, Points]:
    kept, returns, count = new_rows(3, rays.shape[1]), 0, 0
    for i in range(rays.shape[1]):
        kept[0, count], kept[1, count], kept[2, count] = rays[0, i], rays[1, i], rays[2, i]
        is_return = rays[2, i] < reach
        count += not (is_return and is_dropped[returns])
        returns += is_return
    kept = leading(kept, count)
    return kept, _returns(kept, origin, reach)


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
