"""PointCloud2 on `scan_topic`, and bytes that cannot be read, on the live node."""

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from rclpy.serialization import serialize_message
from ros import messages
from ros.probe import LATCHED
from sensor_msgs.msg import PointCloud2

from niching_mcl.core.poses import separation
from niching_mcl.io.cdr import encoding
from niching_mcl.sim.lidar_3d import LIDARS_3D


def test_a_depth_camera_that_starts_after_the_node_corrects_the_pose(rig):
    rig.set(scan_topic="depth")
    rig.bring_up()
    camera, rng = LIDARS_3D["depth_camera"], np.random.default_rng(0)
    rig.static_tf.publish(encoding.tf(rig.stamp, rig.base_frame, "optical", camera.mount))
    clouds = rig.node.create_publisher(PointCloud2, "depth", 1)

    def send(**changes):
        rig.send_odometry()
        message = camera.sweep(rig.simulation, rng, "optical").message
        clouds.publish(encoding.cloud(message._replace(stamp=rig.stamp, **changes)))

    x, y, yaw = rig.truth
    rig.give_pose(messages.initial_pose((x + 0.2, y - 0.2, yaw), (0.09, 0.09, 0.01)))
    for _ in range(20):
        rig.step()
        rig.until(rig.answer, send)
    rig.assert_on_track(0.1)
    rig.until_logged("dropping a scan: the point cloud has no field x", lambda: send(fields=[]))

    rig.node.destroy_publisher(clouds)
    rig.spin(0.2)
    rig.set(scan_topics="scan")  # a lidar is added while the camera is away
    rig.drive(2)
    rig.assert_on_track(0.1)


def test_the_simulators_3d_lidar_localizes_the_robot(start, probe):
    start("simulator", map="asymmetric", robot="turtlebot3", lidar_3d="mid360", speed=3.0)
    start("localizer", scan_topic="points", autostart_node=True, use_sim_time=True)
    statuses = probe.collect(DiagnosticStatus, "localization_status", LATCHED)
    poses, truths = (
        probe.collect(PoseWithCovarianceStamped, "amcl_pose", LATCHED),
        probe.collect(PoseStamped, "ground_truth"),
    )
    probe.until(lambda: truths and statuses and statuses[-1].message == "localized")
    pose = probe.until(lambda: poses)[-1]
    truth = min(truths, key=lambda each: abs(messages.nanoseconds(each) - messages.nanoseconds(pose)))
    assert max(separation(messages.planar(pose.pose.pose), messages.planar(truth.pose))) < 0.2


def test_xcdr2_gets_a_clear_line_and_the_node_goes_on(tracking):
    scan = b"\x00\x07" + serialize_message(tracking.scan())[2:]
    tracking.until_logged(
        "ignoring a message on /shared/scan: it is encoded as XCDR2", lambda: tracking.scans.publish(scan)
    )
    tracking.drive(3)
    tracking.assert_on_track()
