"""The node that drives: with the simulator and the localizer, and with a robot that the test plays."""

import math
import signal

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Path
from ros import messages
from ros.probe import LATCHED, PATIENCE
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from niching_mcl import Scan
from niching_mcl.core.poses import IDENTITY
from niching_mcl.io.cdr import encoding
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.resources import share_directory

FILES = "--params-file", share_directory() / "config/sim.yaml"


def test_from_ambiguous_to_localized_with_three_real_nodes(start, probe):
    statuses = probe.collect(DiagnosticStatus, "localization_status", LATCHED)
    commands, truths = probe.collect(Twist, "cmd_vel"), probe.collect(PoseStamped, "ground_truth")
    poses = probe.collect(PoseWithCovarianceStamped, "amcl_pose")
    expected = probe.collect(LaserScan, "expected_scan")
    start("localizer", *FILES)
    start("simulator", *FILES, robot="turtlebot3", story=False, explorer=False, speed=5.0)
    driver = start("relocalize", *FILES, autostart=False, robot_radius=0.11)
    probe.until(lambda: truths and statuses and statuses[-1].message == "ambiguous")
    probe.spin(0.5)
    assert not commands
    assert probe.call(Trigger, "relocalize/start").success
    probe.until(lambda: "localized, after" in driver.log.read_text() and commands[-1] == Twist())
    count = len(commands)
    probe.spin(1)
    assert len(commands) == count and max(command.linear.x for command in commands) == pytest.approx(0.2)
    nearest = [min(scan.ranges) for scan in expected if min(scan.ranges) < math.inf]
    assert nearest[0] == pytest.approx(1.5, abs=0.3)  # it starts in the middle of a corridor 3 m wide
    found, truth = messages.planar(poses[-1].pose.pose), messages.planar(truths[-1].pose)
    assert statuses[-1].message == "localized" and math.dist(found[:2], truth[:2]) < 0.3


class Robot:
    """It has a path straight ahead, and is driving."""

    def __init__(self, probe, process, kind=TwistStamped):
        self.probe, self.process, self.stamp, self.x = probe, process, 1000 * SECOND, 0.0
        self.commands, create = probe.collect(kind, "cmd_vel"), probe.node.create_publisher
        self._topics = (
            create(TFMessage, "/tf", 10),
            create(Path, "disambiguation_path", 10),
            create(LaserScan, "scan", 10),
        )
        self.until_speed(0.2)

    def sense(self, distance=2.0, has_path=True, half_width=180):
        self.stamp += SECOND // 10
        tf, paths, scans = self._topics
        tf.publish(messages.tf(self.stamp, "odom", "base_footprint", (self.x, 0, 0)))
        if has_path:
            paths.publish(encoding.path(self.stamp, "odom", np.linspace(IDENTITY, (9, 0, 0), 90)))
        scan = Scan(
            np.where(abs(np.arange(-180, 180)) <= half_width, distance, 2),
            -math.pi,
            math.tau / 360,
            0.12,
            3.5,
        )
        scans.publish(encoding.scan(self.stamp, "base_footprint", scan))

    @property
    def last(self):
        return getattr(self.commands[-1], "twist", self.commands[-1])

    def until_speed(self, speed, sense=None):
        is_reached = lambda: self.commands and self.last.linear.x == pytest.approx(speed)  # noqa: E731
        self.probe.until(is_reached, sense or self.sense, 0.02)


@pytest.fixture
def driving(start, probe):
    return lambda **limits: Robot(
        probe, start("relocalize", autostart=True, enable_stamped_cmd_vel=True, **limits)
    )


def test_it_waits_for_an_obstacle_for_fresh_scans_and_for_a_fresh_path(driving):
    robot = driving()
    for trouble in lambda: robot.sense(0.3), lambda: None, lambda: robot.sense(has_path=False):
        robot.until_speed(0, trouble)
        robot.until_speed(0.2)


def test_it_stops_for_beams_that_fall_silent_or_are_too_close(driving):
    robot = driving(scan_timeout=60.0)
    for code, half_width in (math.nan, 90), (0.0, 179), (-math.inf, 8), (0.1, 8):
        robot.until_speed(0, lambda: robot.sense(code, half_width=half_width))  # noqa: B023
        robot.until_speed(0.2)
    assert "too close for the lidar to measure" in robot.process.log.read_text()


@pytest.mark.parametrize(
    "end", ["stop", "max_distance", "max_time", "SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP"]
)
def test_a_run_ends_with_a_stop_and_then_silence(driving, probe, end):
    robot = driving(max_distance=1.0, max_time=8.0 if end == "max_time" else 300.0, scan_timeout=60.0)
    if end == "stop":
        probe.call(Trigger, "relocalize/stop")
    elif end.startswith("SIG"):
        robot.process.send_signal(getattr(signal, end))
        assert robot.process.wait(PATIENCE) == 0
    robot.x += 1.1 * (end == "max_distance")
    robot.until_speed(0)
    count = len(robot.commands)
    for _ in range(10):
        robot.sense()
        probe.spin(0.03)
    assert len(robot.commands) == count and robot.last == Twist()


@pytest.mark.parametrize("kind", [Twist, TwistStamped])
def test_it_says_when_nobody_subscribes_and_then_takes_the_type_of_the_base(start, probe, kind):
    process = start("relocalize", autostart=True, enable_stamped_cmd_vel=kind is Twist)
    probe.until(lambda: "nobody subscribes to /cmd_vel" in process.log.read_text())
    assert Robot(probe, process, kind).last.linear.x == 0.2
    assert f"sending {kind.__name__} on /cmd_vel" in process.log.read_text()
