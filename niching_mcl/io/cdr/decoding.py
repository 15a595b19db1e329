"""The messages that the localizer receives, read straight from their bytes.

rclpy's message objects cost more to build than the filter's update does. Stamps are nanoseconds. Bytes that
cannot be read raise a MessageError.
"""

from typing import NamedTuple, TypeAlias

from niching_mcl.core.arrays import Floats
from niching_mcl.core.errors import MapError
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.io.cdr.stream import Reader
from niching_mcl.io.frames.point_cloud import CloudMessage, Field
from niching_mcl.io.frames.transforms import Transform
from niching_mcl.io.maps.grid_message import grid_from_fields


class ScanMessage(NamedTuple):
    """The fields of a sensor_msgs/LaserScan that matter."""

    stamp: int
    frame: str
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Floats
    time_increment: float = 0.0
    intensities: Floats | None = None


SensorMessage: TypeAlias = ScanMessage | CloudMessage


class Link(NamedTuple):
    """The pose of `child` in `parent` at one time, unchecked."""

    stamp: int
    parent: str
    child: str
    transform: Transform


def scan(data: bytes) -> ScanMessage:
    """A sensor_msgs/LaserScan."""
    reader = Reader(data)
    stamp, frame = reader.stamp(), reader.frame()
    angle_min, _, angle_increment, time_increment, _, range_min, range_max = reader.numbers("f", 7)
    ranges, (count,) = reader.sequence("f"), reader.numbers("I")
    intensities = reader.array("f", count) if count else None
    return ScanMessage(
        stamp, frame, angle_min, angle_increment, range_min, range_max, ranges, time_increment, intensities
    )


def cloud(data: bytes) -> CloudMessage:
    """A sensor_msgs/PointCloud2. Its points are not copied."""
    reader = Reader(data)
    stamp, frame, (height, width, count) = reader.stamp(), reader.frame(), reader.numbers("I", 3)
    fields = []
    for _ in range(count):
        name, (offset,), (datatype,), _ = (
            reader.text(),
            reader.numbers("I"),
            reader.numbers("B"),
            reader.numbers("I"),
        )
        fields.append(Field(name, offset, datatype))
    (is_bigendian,), (point_step, row_step) = reader.numbers("?"), reader.numbers("I", 2)
    return CloudMessage(
        stamp, frame, height, width, fields, is_bigendian, point_step, row_step, reader.sequence("B")
    )


def tf(data: bytes) -> list[Link]:
    """The transforms of a tf2_msgs/TFMessage."""
    reader = Reader(data)
    (count,) = reader.numbers("I")
    return [_link(reader) for _ in range(count)]


def odometry(data: bytes) -> Link:
    """The pose of a nav_msgs/Odometry, which begins just as a stamped transform does."""
    return _link(Reader(data))


def occupancy_grid(data: bytes) -> tuple[str, OccupancyGrid]:
    """The frame and the grid of a nav_msgs/OccupancyGrid, or a MapError."""
    reader = Reader(data)
    _, frame, _ = reader.stamp(), reader.frame(), reader.stamp()
    (resolution,), (width, height) = reader.numbers("f"), reader.numbers("I", 2)
    origin, cells = reader.numbers("d", 7), reader.sequence("b")
    if not frame:
        raise MapError("the map has no frame_id")
    # Numba would compile its kernels a second time for a read-only array.
    return frame, grid_from_fields(width, height, resolution, origin, cells.copy())


def _link(reader: Reader) -> Link:
    return Link(reader.stamp(), reader.frame(), reader.frame(), reader.numbers("d", 7))
