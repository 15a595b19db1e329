"""Our serializer against ROS's own. Frame names of each length cover every alignment."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from nav2_msgs.msg import ParticleCloud
from nav_msgs.msg import OccupancyGrid as GridMessage
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from ros import messages
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from tf2_msgs.msg import TFMessage

from niching_mcl.core.errors import MessageError
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.scan import Scan
from niching_mcl.io.cdr import decoding, encoding
from niching_mcl.io.cdr.stream import Reader
from niching_mcl.io.frames import transforms

STAMP, POSE = 1_700_000_000_123_456_789, (1.5, -2.25, 0.75)
SCAN = Scan([1.5, np.inf, 0.25], -0.5, 0.25, 0.125, 12.0, time_increment=2**-10)
GRID = OccupancyGrid(np.array([[0, 100, -1], [50, 0, 0]], np.int8), 0.05, (5e5, 4e6, 0.0))
each_alignment = pytest.mark.parametrize("frame", ["abcdefgh"[:length] for length in range(1, 9)])


@each_alignment
def test_ros_reads_what_we_write(frame):
    tf = encoding.tf(STAMP, frame, "child", transforms.from_pose(POSE))
    assert deserialize_message(tf, TFMessage) == messages.tf(STAMP, frame, "child", POSE)
    assert (
        deserialize_message(encoding.occupancy_grid(frame, GRID), GridMessage).data
        == messages.grid(GRID).data
    )

    scan = messages.laser_scan(STAMP, frame, SCAN, angle_max=0.0, time_increment=2**-10)
    assert deserialize_message(encoding.scan(STAMP, frame, SCAN), LaserScan) == scan

    odometry = messages.odometry(STAMP, frame, "child", POSE)
    odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = 0.5, -0.25
    assert (
        deserialize_message(encoding.odometry(STAMP, frame, "child", POSE, (0.5, -0.25)), Odometry)
        == odometry
    )

    pose = messages.initial_pose(POSE, (1, 2, 3), STAMP, frame)
    data = encoding.pose_with_covariance(STAMP, frame, POSE, np.diag([1, 2, 3]))
    assert deserialize_message(data, PoseWithCovarianceStamped) == pose
    assert deserialize_message(encoding.pose_stamped(STAMP, frame, POSE), PoseStamped).pose == pose.pose.pose


@each_alignment
@pytest.mark.parametrize("count", [0, 3])
def test_ros_reads_our_particles(frame, count):
    poses, weights = np.random.default_rng(0).uniform(-3, 3, (count, 3)), np.arange(count) / 3
    array = deserialize_message(encoding.pose_array(STAMP, frame, poses), PoseArray)
    cloud = deserialize_message(encoding.particle_cloud(STAMP, frame, poses, weights), ParticleCloud)
    assert np.reshape([messages.planar(pose) for pose in array.poses], (-1, 3)) == pytest.approx(poses)
    assert [particle.pose for particle in cloud.particles] == list(array.poses)
    assert [particle.weight for particle in cloud.particles] == list(weights)


@each_alignment
def test_we_read_what_ros_writes(frame):
    link = decoding.Link(STAMP, frame, "child", transforms.from_pose(POSE))
    tf = messages.tf(STAMP, f"/{frame}", "child", POSE)
    tf.transforms *= 2
    assert list(decoding.tf(serialize_message(tf))) == [link, link]
    assert decoding.odometry(serialize_message(messages.odometry(STAMP, frame, "child", POSE))) == link
    assert decoding.occupancy_grid(serialize_message(messages.grid(GRID, frame))) == (frame, GRID)
    scan = decoding.scan(serialize_message(messages.laser_scan(STAMP, frame, SCAN, time_increment=2**-10)))
    assert scan._replace(ranges=list(scan.ranges)) == (
        STAMP,
        frame,
        -0.5,
        0.25,
        0.125,
        12.0,
        list(SCAN.ranges),
        2**-10,
        None,
    )


@pytest.mark.parametrize(("sent", "kept"), [([7.0, 0.0, 250.0], True), ([], False), ([7.0], False)])
def test_a_scan_has_intensities_if_there_is_one_for_each_range(sent, kept):
    message = messages.laser_scan(STAMP, "laser", SCAN)
    message.intensities = sent
    for form in (message, decoding.scan(serialize_message(message))):
        scan = transforms.mounted_scan(form, transforms.IDENTITY, "laser")
        assert (scan.intensities is not None) == kept
        again = deserialize_message(encoding.scan(STAMP, "laser", scan), LaserScan)
        assert list(again.intensities) == (sent if kept else [])


def test_a_scan_keeps_its_times_as_bytes_and_as_a_message():
    message = messages.laser_scan(STAMP, "laser", SCAN, time_increment=2**-10)
    for form in (message, decoding.scan(serialize_message(message))):
        scan = transforms.mounted_scan(form, transforms.IDENTITY, "laser")
        assert (scan.time_increment, scan.stamp) == (2**-10, STAMP / 10**9)


@each_alignment
def test_ros_and_we_agree_on_a_cloud(frame):
    fields = [PointField(name=name, offset=at, datatype=7, count=1) for name, at in [("x", 0), (frame, 4)]]
    message = PointCloud2(height=1, width=2, fields=fields, point_step=9, row_step=18, data=bytes(range(18)))
    message.header, message.is_bigendian = messages.laser_scan(STAMP, frame, SCAN).header, True
    cloud = decoding.cloud(serialize_message(message))
    assert cloud[:-1] == (STAMP, frame, 1, 2, [("x", 0, 7), (frame, 4, 7)], True, 9, 18)
    assert deserialize_message(encoding.cloud(cloud), PointCloud2) == message


@pytest.mark.parametrize(
    "decode", [decoding.scan, decoding.cloud, decoding.tf, decoding.odometry, decoding.occupancy_grid]
)
@pytest.mark.parametrize(
    ("data", "cause"),
    [("00070000" + "00" * 200, "XCDR2"), ("00010000 ffffffff", "cut off"), ("", "not plain CDR")],
    ids=range(3),
)
def test_bytes_that_cannot_be_read_get_a_clear_line(decode, data, cause):
    with pytest.raises(MessageError, match=cause):
        decode(bytes.fromhex(data))


def test_big_endian_senders_are_understood():
    reader = Reader(bytes.fromhex("00000000 00000002 61000000 00000001 3fc00000"))
    assert (reader.text(), list(reader.sequence("f"))) == ("a", [1.5])
