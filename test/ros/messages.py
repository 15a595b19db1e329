"""Messages built and read the ordinary way, so that the tests do not depend on the nodes' own serializer."""

import array
import math

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.time import Time
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from niching_mcl.io.frames import transforms


def nanoseconds(message):
    return Time.from_msg(message.header.stamp).nanoseconds


def stamped(message, stamp, frame):
    message.header.stamp, message.header.frame_id = Time(nanoseconds=stamp).to_msg(), frame
    return message


def fill(position, rotation, pose):
    """`pose` is planar, or a full transform."""
    numbers = transforms.from_pose(pose) if len(pose) == 3 else pose
    position.x, position.y, position.z, rotation.x, rotation.y, rotation.z, rotation.w = map(float, numbers)


def planar(pose):
    return transforms.to_pose(transforms.from_message(pose.position, pose.orientation))


def transform_of(stamped_transform):
    return transforms.from_message(
        stamped_transform.transform.translation, stamped_transform.transform.rotation
    )


def tf(stamp, parent, child, pose):
    message = stamped(TransformStamped(child_frame_id=child), stamp, parent)
    fill(message.transform.translation, message.transform.rotation, pose)
    return TFMessage(transforms=[message])


def odometry(stamp, parent, child, pose):
    message = stamped(Odometry(child_frame_id=child), stamp, parent)
    fill(message.pose.pose.position, message.pose.pose.orientation, pose)
    return message


def laser_scan(stamp, frame, scan, **changes):
    names = "ranges", "angle_min", "angle_increment", "range_min", "range_max"
    fields = {name: getattr(scan, name) for name in names} | changes
    ranges = array.array("f", np.asarray(fields.pop("ranges"), np.float32).tobytes())
    message = LaserScan(ranges=ranges, **{name: float(value) for name, value in fields.items()})
    return stamped(message, stamp, frame)


def grid(occupancy, frame="map"):
    message = stamped(OccupancyGrid(data=array.array("b", occupancy.cells.tobytes())), 0, frame)
    message.info.height, message.info.width = occupancy.cells.shape
    message.info.resolution = occupancy.resolution
    fill(message.info.origin.position, message.info.origin.orientation, occupancy.origin)
    return message


def initial_pose(pose, variances=(0.01, 0.01, 0.01), stamp=0, frame="map"):
    message = stamped(PoseWithCovarianceStamped(), stamp, frame)
    fill(message.pose.pose.position, message.pose.pose.orientation, pose)
    message.pose.covariance[[0, 7, 35]] = variances
    return message


def is_finite(value):
    """Whether every number in a message is."""
    if hasattr(value, "get_fields_and_field_types"):
        return all(is_finite(getattr(value, name)) for name in value.get_fields_and_field_types())
    if isinstance(value, list | np.ndarray | array.array):
        return all(map(is_finite, value))
    return not isinstance(value, float) or math.isfinite(value)
