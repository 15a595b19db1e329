"""Rigid transforms in 3D, and how they project onto the floor.

They are plain tuples because TF brings hundreds a second, and NumPy is slow on seven numbers.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.errors import PoseError
from niching_mcl.core.poses import MAX_COORDINATE, Pose
from niching_mcl.core.scan import Scan

Transform: TypeAlias = tuple[float, float, float, float, float, float, float]
"""x, y, z and the unit quaternion qx, qy, qz, qw: the pose of a child frame in its parent."""

IDENTITY: Transform = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)

SECOND = 1_000_000_000
MAX_SWEEP_TIME = 1.0
"""Seconds. Lidars turn several times a second, so a longer sweep means that `time_increment` is wrong."""


def checked(transform: Transform) -> Transform:
    """`transform` with its quaternion normalized, or a PoseError if it is not finite or has none."""
    x, y, z, qx, qy, qz, qw = transform
    norm = math.hypot(qx, qy, qz, qw)
    if not (1e-6 < norm < 1e6 and math.hypot(x, y, z) <= MAX_COORDINATE):
        numbers = ", ".join(f"{number:g}" for number in transform)
        raise PoseError(f"the transform ({numbers}) is not a finite position and rotation")
    return x, y, z, qx / norm, qy / norm, qz / norm, qw / norm


def from_message(position: Any, rotation: Any) -> Transform:
    """The transform in a ROS point or vector and a ROS quaternion, unchecked."""
    return position.x, position.y, position.z, rotation.x, rotation.y, rotation.z, rotation.w


def header_stamp(message: Any) -> int:
    """A stamped message's own time, in nanoseconds."""
    return int(message.header.stamp.sec * SECOND + message.header.stamp.nanosec)


def from_pose(pose: Pose) -> Transform:
    """A planar pose as a transform."""
    return pose[0], pose[1], 0.0, 0.0, 0.0, math.sin(pose[2] / 2), math.cos(pose[2] / 2)


def to_pose(transform: Transform) -> Pose:
    """The position on the floor, and the direction in which the x axis points."""
    x, y, _, qx, qy, qz, qw = transform
    return x, y, math.atan2(2 * (qw * qz + qx * qy), 1 - 2 * (qy * qy + qz * qz))


def compose(frame: Transform, local: Transform) -> Transform:
    """`local`, given in `frame`, as seen from the frame's parent."""
    x, y, z, ax, ay, az, aw = frame
    px, py, pz, bx, by, bz, bw = local
    # Rotating p by the quaternion (a, aw) gives p + aw t + a × t, where t = 2 a × p.
    tx, ty, tz = 2 * (ay * pz - az * py), 2 * (az * px - ax * pz), 2 * (ax * py - ay * px)
    return (
        x + px + aw * tx + ay * tz - az * ty,
        y + py + aw * ty + az * tx - ax * tz,
        z + pz + aw * tz + ax * ty - ay * tx,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def invert(transform: Transform) -> Transform:
    """The transform that undoes `transform`."""
    x, y, z, qx, qy, qz, qw = transform
    return compose((0.0, 0.0, 0.0, -qx, -qy, -qz, qw), (-x, -y, -z, 0.0, 0.0, 0.0, 1.0))


def matrix(transform: Transform) -> NDArray[np.float64]:
    """3 x 4: the child frame's three axes and its origin, as columns."""
    x, y, z, qx, qy, qz, qw = transform
    cross = np.array([[0, -qz, qy], [qz, 0, -qx], [-qy, qx, 0]])
    return np.column_stack([np.eye(3) + 2 * qw * cross + 2 * cross @ cross, (x, y, z)])


def interpolate(first: Transform, second: Transform, share: float) -> Transform:
    """`share` of the way from `first` to `second`, along a straight line and the shorter arc."""
    x, y, z, ax, ay, az, aw = first
    px, py, pz, bx, by, bz, bw = second
    cosine = ax * bx + ay * by + az * bz + aw * bw
    arc = math.acos(min(abs(cosine), 1.0))
    a, b = 1 - share, share
    if arc > 1e-6:
        a, b = math.sin(a * arc) / math.sin(arc), math.sin(b * arc) / math.sin(arc)
    if cosine < 0:
        b = -b
    return (
        x + share * (px - x),
        y + share * (py - y),
        z + share * (pz - z),
        a * ax + b * bx,
        a * ay + b * by,
        a * az + b * bz,
        a * aw + b * bw,
    )


def mounted_scan(message: Any, mount: Transform, lidar: str, stamp: int | None = None) -> Scan:
    """A sensor_msgs/LaserScan as a Scan, given the lidar's transform in the robot's base frame.

    Seen from above, an upside-down lidar sweeps the other way round. Tilt is ignored. `stamp`, in
    nanoseconds, replaces the message's own.
    """
    if stamp is None:
        stamp = header_stamp(message) if hasattr(message, "header") else message.stamp
    is_timed = abs(message.time_increment) * max(len(message.ranges) - 1, 1) <= MAX_SWEEP_TIME  # not if NaN
    _, _, _, qx, qy, _, _ = mount
    sweep = -1.0 if qx * qx + qy * qy > 0.5 else 1.0
    # Some filters change the number of ranges and leave the intensities. The ranges are still good.
    intensities = getattr(message, "intensities", None)
    has_intensities = intensities is not None and len(intensities) == len(message.ranges)
    return Scan(
        message.ranges,
        sweep * message.angle_min,
        sweep * message.angle_increment,
        message.range_min,
        message.range_max,
        to_pose(mount),
        lidar,
        message.time_increment if is_timed else 0.0,
        stamp / SECOND,
        intensities if has_intensities else None,
    )
