"""One sweep of a planar lidar."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from niching_mcl.core.errors import ScanError
from niching_mcl.core.poses import IDENTITY, Pose, checked_pose, compose

MAX_READINGS = 100_000
MAX_POINTS = 10_000_000
"""Of a cloud. A depth camera at 4K has fewer."""
MIN_HEIGHT, MAX_HEIGHT = 0.15, 1.8
"""Metres of a cloud that are used: above a doorstep, and below the top of a door."""
CLOUD_BEAMS = 720
"""Of the scan that a cloud becomes. A quarter of a degree is 4 cm at 10 m, less than a usual map's cell."""
CLOUD_REACH = 100.0
"""Metres, as `laser_max_range` has by default. A cloud does not say how far its sensor sees."""


@dataclass(frozen=True, eq=False, init=False)
class Scan:
    """Ranges as sensor_msgs/LaserScan defines them.

    `mount` is the lidar's pose on the robot. For an upside-down lidar, negate `angle_min` and
    `angle_increment`. `lidar` tells the scans of several lidars apart. `time_increment` is the seconds
    between beams, and `stamp` the time of the first beam in seconds, on any clock. `intensities` has
    a value for each range, on the maker's own scale. It is None if there are none.
    """

    ranges: NDArray[np.float32]
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    mount: Pose
    lidar: str
    time_increment: float
    stamp: float | None
    intensities: NDArray[np.float32] | None

    def __init__(
        self,
        ranges: ArrayLike,
        angle_min: float,
        angle_increment: float,
        range_min: float,
        range_max: float,
        mount: Pose = IDENTITY,
        lidar: str = "",
        time_increment: float = 0.0,
        stamp: float | None = None,
        intensities: ArrayLike | None = None,
    ) -> None:
        try:
            readings = np.array(ranges, np.float32)
            brightness = None if intensities is None else np.array(intensities, np.float32)
            angle_min, angle_increment = float(angle_min), float(angle_increment)
            range_min, range_max = float(range_min), float(range_max)
            time_increment, stamp = float(time_increment), None if stamp is None else float(stamp)
        except (TypeError, ValueError, OverflowError):
            raise ScanError(
                "the scan's ranges, intensities, angles, limits and times must be numbers"
            ) from None
        if readings.ndim != 1:
            raise ScanError(f"the scan's ranges must have one dimension, not {readings.ndim}")
        if brightness is not None and brightness.size and brightness.shape != readings.shape:
            raise ScanError(
                f"the scan has {len(readings):,} ranges, but intensities of shape {brightness.shape}"
            )
        if len(readings) > MAX_READINGS:
            raise ScanError(f"the scan has {len(readings):,} readings, and the limit is {MAX_READINGS:,}")
        if not (abs(angle_min) < 1e6 and abs(angle_increment) < 1e6):
            raise ScanError(f"the scan's angles must be finite, not {angle_min:g} + i * {angle_increment:g}")
        if math.isnan(range_min) or math.isnan(range_max):
            raise ScanError("the scan's range_min and range_max must not be NaN")
        if not (math.isfinite(time_increment) and math.isfinite(stamp or 0.0)):
            raise ScanError("the scan's time_increment and stamp must be finite")
        self.__dict__.update(
            ranges=readings,
            angle_min=angle_min,
            angle_increment=angle_increment,
            range_min=range_min,
            range_max=range_max,
            mount=checked_pose(mount, "the lidar's mount"),
            lidar=lidar,
            time_increment=time_increment,
            stamp=stamp,
            intensities=brightness if brightness is not None and brightness.size else None,
        )

    @classmethod
    def from_points(
        cls,
        points: ArrayLike,
        *,
        min_height: float = MIN_HEIGHT,
        max_height: float = MAX_HEIGHT,
        lidar: str = "",
        stamp: float | None = None,
    ) -> "Scan":
        """The nearest surfaces between two heights. `points` is N x 3 in the base frame, in any order.

        The floor is at z = 0. Points that are not finite are left out.
        """
        from niching_mcl.core.flattening import Cloud, CloudParameters, flattened  # it loads Numba

        try:
            rows, low, high = np.asarray(points), float(min_height), float(max_height)
            if rows.shape != (0,) and (rows.ndim != 2 or rows.shape[1] != 3):
                raise ScanError(f"the points must be N x 3, not of shape {rows.shape}")
            check_point_count(len(rows))
            with np.errstate(over="ignore"):
                columns = np.array(rows.reshape(-1, 3).T, np.float32, order="C")
        except ScanError:
            raise
        except (TypeError, ValueError, OverflowError):
            raise ScanError("the points must be N x 3 numbers, and their heights numbers too") from None
        if not low < high:
            raise ScanError(f"min_height ({low:g}) must be below max_height ({high:g})")
        limits = low, high, CloudParameters.min_range
        return flattened(Cloud(columns), np.eye(3, 4), limits, IDENTITY, lidar, stamp)

    def endpoints(self, robot: Pose = IDENTITY) -> NDArray[np.float64]:
        """N x 2: where the returns lie when the robot stands at `robot`."""
        returned = np.flatnonzero((self.ranges > max(self.range_min, 0.0)) & (self.ranges < self.range_max))
        x, y, yaw = compose(robot, self.mount)
        angles = yaw + self.angle_min + self.angle_increment * returned
        ranges = self.ranges[returned]
        return np.column_stack([x + ranges * np.cos(angles), y + ranges * np.sin(angles)])


def check_point_count(count: int) -> None:
    """Refuse a cloud by its size alone, before anything is allocated for it."""
    if count > MAX_POINTS:
        raise ScanError(f"the point cloud has {count:,} points, and the limit is {MAX_POINTS:,}")
