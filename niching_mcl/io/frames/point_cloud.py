"""From the fields of a sensor_msgs/PointCloud2 to a Scan."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.errors import ScanError, quoted
from niching_mcl.core.flattening import NO_COLUMN, Cloud, CloudParameters, Column, flattened
from niching_mcl.core.poses import IDENTITY, Pose, relative
from niching_mcl.core.scan import Scan, check_point_count
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import TransformError
from niching_mcl.io.frames.transforms import MAX_SWEEP_TIME, SECOND, Transform

DATATYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"), 1))
"""NumPy's name for each `datatype` of a sensor_msgs/PointField."""

_TIME_FIELDS = "t", "time", "timestamp", "time_stamp", "offset_time"  # Ouster, Velodyne, Livox, and others
_TIME_UNITS = 1.0, 1e-3, 1e-6, 1e-9  # seconds
_INTENSITY_FIELDS = "reflectivity", "intensity"  # an Ouster has both, and only the first is free of range
_FASTEST = 50.0, 10.0  # m/s and rad/s. Odometry that is faster has jumped.


class Field(NamedTuple):
    """A sensor_msgs/PointField, of which only the first element is used."""

    name: str
    offset: int
    datatype: int


class CloudMessage(NamedTuple):
    """A sensor_msgs/PointCloud2, unchecked. `stamp` is in nanoseconds."""

    stamp: int
    frame: str
    height: int
    width: int
    fields: Sequence[Field]
    is_bigendian: bool
    point_step: int
    row_step: int
    data: NDArray[np.uint8]


def cloud_scan(
    message: Any,
    mount: Transform,
    lidar: str,
    limits: CloudParameters,
    odometry_at: Callable[[int], Transform] | None = None,
    stamp: int | None = None,
) -> Scan:
    """A cloud as the Scan of its stamp, given the sensor's transform in the base frame. Raises ScanError.

    `odometry_at` gives the base's pose at a stamp, and undoes the motion during the sweep. `stamp` replaces
    the message's own.
    """
    own_stamp = transforms.header_stamp(message) if hasattr(message, "header") else message.stamp
    stamp = own_stamp if stamp is None else stamp
    check_point_count(message.height * message.width)
    points = np.empty((3, message.height * message.width), np.float32)
    times, intensities, velocity = NO_COLUMN, NO_COLUMN, IDENTITY
    if points.size:
        with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is left out later
            for row, axis in zip(points, "xyz", strict=True):
                if (values := _field(message, axis)) is None:
                    names = [field.name for field in message.fields]
                    raise ScanError(f"the point cloud has no field {axis}; its fields are {quoted(names)}")
                row.reshape(values.shape)[:] = values
            if (values := _field(message, *_INTENSITY_FIELDS)) is not None:
                intensities = values.astype(np.float32, order="C").ravel()
            if odometry_at and (values := _field(message, *_TIME_FIELDS)) is not None:
                times, first, last = _times(values, own_stamp / SECOND)
                velocity = _velocity(
                    odometry_at, stamp + round(first * SECOND), round((last - first) * SECOND)
                )
    band = limits.min_height, limits.max_height, limits.min_range
    cloud = Cloud(points, times, intensities)
    return flattened(cloud, transforms.matrix(mount), band, velocity, lidar, stamp / SECOND)


def _field(message: Any, *names: str) -> NDArray[Any] | None:
    """The first of these that the cloud has, as a view of its bytes: height x width."""
    fields = (field for name in names for field in message.fields if field.name.lower() == name)
    if (field := next(fields, None)) is None:
        return None
    if field.datatype not in DATATYPES:
        raise ScanError(f"the point cloud's field {field.name} has the unknown datatype {field.datatype}")
    kind = np.dtype((">" if message.is_bigendian else "<") + DATATYPES[field.datatype])
    height, width, step = message.height, message.width, message.point_step
    row_step = max(message.row_step, width * step)  # some drivers leave it at 0
    if field.offset + kind.itemsize > step:
        raise ScanError(
            f"the point cloud's field {field.name} does not fit in its point_step of {step} bytes"
        )
    if (needed := (height - 1) * row_step + width * step) > len(message.data):
        raise ScanError(
            f"the point cloud has {len(message.data):,} bytes, and {width} x {height} points need {needed:,}"
        )
    return np.ndarray((height, width), kind, message.data, field.offset, (row_step, step))


def _times(values: NDArray[Any], stamp: float) -> tuple[Column, float, float]:
    """Seconds after the stamp: of each point, of the first and of the last. Empty if they span no sweep.

    A message names neither unit nor origin. But only one unit makes a sweep last from 1 ms to 1 s.
    """
    times = values.astype(np.float64, order="C").ravel()
    first, last = times.min(), times.max()
    if math.isnan(first):
        first, last = np.fmin.reduce(times), np.fmax.reduce(times)
    unit = next((unit for unit in _TIME_UNITS if 0 < (last - first) * unit <= MAX_SWEEP_TIME), None)
    if unit is None:
        return NO_COLUMN, 0.0, 0.0
    # From the stamp; or on the stamp's clock; or else on the sensor's own, and the stamp is of the first.
    origin = min(0.0, stamp / unit, key=lambda each: abs(each - first))
    origin = origin if abs(origin - first) <= 2 * (last - first) else first
    times -= origin
    times *= unit
    return times.astype(np.float32), (first - origin) * unit, (last - origin) * unit


def _velocity(odometry_at: Callable[[int], Transform], start: int, duration: int) -> Pose:
    """Along the arc of the sweep. If odometry has not come so far yet, that of a little earlier serves."""
    for begin in (start - duration * quarters // 4 for quarters in (range(5) if duration else ())):
        with suppress(TransformError):
            after, before = (transforms.to_pose(odometry_at(each)) for each in (begin + duration, begin))
            (x, y, turn), rate = relative(before, after), SECOND / duration
            if math.hypot(x, y) * rate > _FASTEST[0] or abs(turn) * rate > _FASTEST[1]:
                break
            cos, sin = math.cos(turn / 2) * rate, math.sin(turn / 2) * rate
            return cos * x + sin * y, cos * y - sin * x, turn * rate
    return IDENTITY
