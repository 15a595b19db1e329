"""The messages that the nodes send, written straight as bytes.

A cloud of 2,000 poses takes a hundred times as long to build from message objects. Stamps are nanoseconds.
"""

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose
from niching_mcl.core.scan import Scan
from niching_mcl.io.cdr.stream import Writer
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.point_cloud import CloudMessage
from niching_mcl.io.frames.transforms import Transform

PLANAR_AXES = np.ix_([0, 1, 5], [0, 1, 5])
"""Where x, y and yaw are in a message's 6 x 6 covariance."""


def tf(stamp: int, parent: str, child: str, transform: Transform) -> bytes:
    """A tf2_msgs/TFMessage of one transform."""
    return bytes(Writer().numbers("I", 1).header(stamp, parent).text(child).numbers("d", *transform))


def pose_stamped(stamp: int, frame: str, pose: Pose) -> bytes:
    """A geometry_msgs/PoseStamped."""
    return bytes(Writer().header(stamp, frame).numbers("d", *transforms.from_pose(pose)))


def pose_with_covariance(stamp: int, frame: str, pose: Pose, covariance: Floats) -> bytes:
    """A geometry_msgs/PoseWithCovarianceStamped, from a 3 x 3 covariance."""
    full = np.zeros((6, 6))
    full[PLANAR_AXES] = covariance
    return bytes(
        Writer().header(stamp, frame).numbers("d", *transforms.from_pose(pose), *full.ravel().tolist())
    )


def pose_array(stamp: int, frame: str, poses: Floats) -> bytes:
    """A geometry_msgs/PoseArray, from N x 3 poses."""
    return bytes(Writer().header(stamp, frame).sequence(_pose_rows(poses, 7)))


def path(stamp: int, frame: str, poses: Floats) -> bytes:
    """A nav_msgs/Path, from N x 3 poses."""
    writer = Writer().header(stamp, frame).numbers("I", len(poses))
    for row in _pose_rows(poses, 7).tolist():
        writer.header(stamp, frame).numbers("d", *row)
    return bytes(writer)


def particle_cloud(stamp: int, frame: str, poses: Floats, weights: Floats) -> bytes:
    """A nav2_msgs/ParticleCloud, from N x 3 poses and their weights."""
    rows = _pose_rows(poses, 8)
    rows[:, 7] = weights
    return bytes(Writer().header(stamp, frame).sequence(rows))


def odometry(stamp: int, parent: str, child: str, pose: Pose, velocity: tuple[float, float]) -> bytes:
    """A nav_msgs/Odometry with the forward and turning velocity, and no covariances."""
    unknown, twist = [0.0] * 36, (velocity[0], 0, 0, 0, 0, velocity[1])
    writer = Writer().header(stamp, parent).text(child)
    return bytes(writer.numbers("d", *transforms.from_pose(pose), *unknown, *twist, *unknown))


def scan(stamp: int, frame: str, scan: Scan) -> bytes:
    """A sensor_msgs/LaserScan. `stamp` is the time of its first beam."""
    angle_max = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
    geometry = (
        scan.angle_min,
        angle_max,
        scan.angle_increment,
        scan.time_increment,
        0,
        scan.range_min,
        scan.range_max,
    )
    intensities = np.empty(0, np.float32) if scan.intensities is None else scan.intensities
    return bytes(
        Writer().header(stamp, frame).numbers("f", *geometry).sequence(scan.ranges).sequence(intensities)
    )


def cloud(message: CloudMessage) -> bytes:
    """A sensor_msgs/PointCloud2 that does not promise to be dense."""
    writer = Writer().header(message.stamp, message.frame)
    writer.numbers("I", message.height, message.width, len(message.fields))
    for name, offset, datatype in message.fields:
        writer.text(name).numbers("I", offset).numbers("B", datatype).numbers("I", 1)
    writer.numbers("?", message.is_bigendian).numbers("I", message.point_step, message.row_step)
    return bytes(writer.sequence(message.data).numbers("?", False))


def occupancy_grid(frame: str, grid: OccupancyGrid) -> bytes:
    """A nav_msgs/OccupancyGrid, valid at any time."""
    writer = (
        Writer().header(0, frame).stamp(0).numbers("f", grid.resolution).numbers("I", *grid.cells.shape[::-1])
    )
    return bytes(writer.numbers("d", *transforms.from_pose(grid.origin)).sequence(grid.cells.ravel()))


def clock(stamp: int) -> bytes:
    """A rosgraph_msgs/Clock."""
    return bytes(Writer().stamp(stamp))


def _pose_rows(poses: Floats, width: int) -> Floats:
    rows = np.zeros((len(poses), width))
    half_yaws = poses[:, 2] / 2
    rows[:, :2], rows[:, 5], rows[:, 6] = poses[:, :2], np.sin(half_yaws), np.cos(half_yaws)
    return rows
