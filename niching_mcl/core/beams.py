"""The usable part of a scan, in the robot's frame."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Points
from niching_mcl.core.compiled.fast_math import cos_sin, f32
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import wrap_angle
from niching_mcl.core.scan import Scan

MAX_REACH = 1000.0
"""Metres. Stands in for a `range_max` that is larger or infinite."""


class Beams(NamedTuple):
    """Valid readings in scan order. A beam with no return has the range `reach`."""

    rays: NDArray[np.float32]
    """3 x N: the cosine and sine of each direction, and the range."""
    points: Points
    """Where the returns lie."""
    origin: tuple[float, float]
    reach: float

    @classmethod
    def from_scan(
        cls, scan: Scan, sensor: SensorParameters, ranges: NDArray[np.float32] | None = None
    ) -> "Beams":
        """Drops NaN and readings up to the minimum range: they do not even say that the way is clear.

        `ranges` stand in for the scan's own.
        """
        nearest = max(scan.range_min, sensor.laser_min_range, 0.0)
        reach = min(scan.range_max, sensor.laser_max_range if sensor.laser_max_range > 0 else MAX_REACH)
        reach = float(np.float32(min(max(reach, 0.0), MAX_REACH)))
        ranges = scan.ranges if ranges is None else ranges
        ranges = ranges if sensor.max_beams >= 2 and reach > nearest else ranges[:0]
        x, y, yaw = scan.mount
        first = wrap_angle(yaw + scan.angle_min)
        rays, points = _read(ranges, first, scan.angle_increment, nearest, reach, x, y)
        return cls(rays, points, (x, y), reach)

    @property
    def returns(self) -> int:
        """How many beams met something."""
        return self.points.shape[1]

    def ends(self) -> Points:
        """Where every beam ends, those without a return too."""
        return _ends(self.rays, *self.origin)

    def aimed_at(self, ends: Points) -> "Beams":
        """With their `ends` moved. A return stays a return."""
        return Beams(*_aim(ends, self.rays[2], self.reach, *self.origin), self.origin, self.reach)

    def without(self, is_dropped: Flags) -> "Beams":
        """Less the beams of these returns."""
        is_kept = self.rays[2] >= self.reach
        is_kept[~is_kept] = ~is_dropped
        rays, points = self.rays.compress(is_kept, axis=1), self.points.compress(~is_dropped, axis=1)
        return Beams(rays, points, self.origin, self.reach)


@kernel
def thinned(columns: NDArray[np.float32], limit: int) -> NDArray[np.float32]:
    """At most `limit` of the columns, evenly spaced."""
    rows, total = columns.shape
    count = min(limit, total)
    kept = np.empty((rows, count), np.float32)
    for i in range(count):
        source = (2 * i + 1) * total // (2 * count)
        for row in range(rows):
            kept[row, i] = columns[row, source]
    return kept


@kernel
def outline(points: Points, spacing: float) -> Points:
    """The centres of runs of points within `spacing`. Near things then count by size, like far ones."""
    centres = np.empty(points.shape, np.float32)
    count = first = 0
    x = y = f32(0)
    for i in range(points.shape[1]):
        x, y = x + points[0, i], y + points[1, i]
        following = min(i + 1, points.shape[1] - 1)
        gap = (points[0, following] - points[0, first]) ** 2 + (points[1, following] - points[1, first]) ** 2
        if gap >= spacing**2 or following == i:
            centres[0, count], centres[1, count] = x / (i + 1 - first), y / (i + 1 - first)
            count, first, x, y = count + 1, i + 1, f32(0), f32(0)
    return thinned(centres[:, :count], count)


@kernel
def _ends(rays: NDArray[np.float32], x: float, y: float) -> Points:
    ends = np.empty((2, rays.shape[1]), np.float32)
    for i in range(rays.shape[1]):
        ends[0, i], ends[1, i] = x + rays[2, i] * rays[0, i], y + rays[2, i] * rays[1, i]
    return ends


@kernel
def _aim(
    ends: Points, ranges: NDArray[np.float32], reach: float, x: float, y: float
) -> tuple[NDArray[np.float32], Points]:
    rays, points, returns = np.empty((3, len(ranges)), np.float32), np.empty(ends.shape, np.float32), 0
    for i in range(len(ranges)):
        length = max(math.sqrt((ends[0, i] - x) ** 2 + (ends[1, i] - y) ** 2), 1e-6)
        rays[0, i], rays[1, i], rays[2, i] = (ends[0, i] - x) / length, (ends[1, i] - y) / length, reach
        if ranges[i] < reach:
            rays[2, i], points[0, returns], points[1, returns] = (
                min(length, 0.9999 * reach),
                ends[0, i],
                ends[1, i],
            )
            returns += 1
    return rays, thinned(points[:, :returns], returns)


@kernel
def _read(
    ranges: NDArray[np.float32], first: float, step: float, nearest: float, reach: float, x: float, y: float
) -> tuple[NDArray[np.float32], Points]:
    valid = returns = 0
    for reading in ranges:
        valid += reading > f32(nearest)
        returns += f32(nearest) < reading < reach
    rays, points = np.empty((3, valid), np.float32), np.empty((2, returns), np.float32)
    valid = returns = 0
    for i, reading in enumerate(ranges):
        if reading > f32(nearest):
            cos, sin = cos_sin(f32(first + i * step))
            rays[0, valid], rays[1, valid], rays[2, valid] = cos, sin, min(reading, reach)
            valid += 1
            if reading < reach:
                points[0, returns], points[1, returns] = x + reading * cos, y + reading * sin
                returns += 1
    return rays, points
