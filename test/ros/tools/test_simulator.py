"""The simulator node, alone and together with the localizer."""

import itertools
import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from ros import messages
from ros.probe import LATCHED
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String, UInt32
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from niching_mcl.core.poses import separation
from niching_mcl.resources import share_directory
from niching_mcl.ros.localizer.outputs.markers import UNLIKELY
from niching_mcl.sim import story
from niching_mcl.sim.disturbances import with_moved_obstacles
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.site import three_floors
from niching_mcl.sim.worlds import ring, warehouse

CONFIG = share_directory() / "config"
FILES = "--params-file", CONFIG / "sim.yaml", "--params-file", CONFIG / "paper_robot.yaml"


@pytest.fixture
def truths(probe):
    return probe.collect(PoseStamped, "ground_truth")


def at(stamp, received):
    return next((message for message in received if message.header.stamp == stamp), None)


def test_a_turtlebot3_on_a_map_file(start, probe, truths):
    path = share_directory() / "maps" / "warehouse.yaml"
    start("simulator", map=path, robot="turtlebot3", speed=10.0)
    scans, odometry = probe.collect(LaserScan, "scan"), probe.collect(Odometry, "odom")
    moving, static = probe.collect(TFMessage, "/tf"), probe.collect(TFMessage, "/tf_static", LATCHED)
    maps, clocks = probe.collect(OccupancyGrid, "map", LATCHED), probe.collect(Clock, "/clock")
    probe.until(lambda: all((scans, odometry, moving, static, maps, clocks, truths)))
    count = len(scans)
    scan = probe.until(lambda: scans[count + 20 :])[0]
    stamp = scan.header.stamp
    transform = probe.until(lambda: at(stamp, [message.transforms[0] for message in moving]))
    assert (
        messages.planar(probe.until(lambda: at(stamp, odometry)).pose.pose)[:2]
        == messages.transform_of(transform)[:2]
    )
    assert (transform.header.frame_id, transform.child_frame_id) == ("odom", "base_footprint")
    assert probe.until(lambda: Clock(clock=stamp) in clocks)
    assert (len(scan.ranges), scan.range_max) == (360, 3.5)
    assert static[0].transforms[0].child_frame_id == scan.header.frame_id
    assert (maps[0].header.frame_id, maps[0].info.width, maps[0].info.height) == ("map", 400, 420)
    assert math.dist(messages.planar(truths[0].pose)[:2], messages.planar(truths[-1].pose)[:2]) > 0.2


@pytest.mark.parametrize("is_stamped", [False, True])
def test_it_obeys_cmd_vel_and_can_be_kidnapped(start, probe, truths, is_stamped):
    process = start("simulator", map="ring", explorer=False, speed=50.0, enable_stamped_cmd_vel=is_stamped)
    odometry = probe.collect(Odometry, "odom")
    here = lambda: messages.planar(truths[-1].pose)  # noqa: E731
    probe.until(lambda: len(truths) > 5 and odometry)
    assert here() == pytest.approx(ring().start)

    target, kidnaps = PoseStamped(), probe.node.create_publisher(PoseStamped, "kidnap_pose", 1)
    messages.fill(target.pose.position, target.pose.orientation, (7.5, 7.5, 0))
    probe.deliver(kidnaps, target)
    probe.until(lambda: "not free space" in process.log.read_text())
    target.pose.position.y = 1.5
    kidnaps.publish(target)
    probe.until(lambda: here() == (7.5, 1.5, 0))
    probe.call(Empty, "kidnap")
    probe.until(lambda: here() != (7.5, 1.5, 0))
    assert messages.planar(odometry[-1].pose.pose) == (0, 0, 0)

    twist = Twist()
    twist.angular.z = 0.125
    command = TwistStamped(twist=twist) if is_stamped else twist
    probe.deliver(probe.node.create_publisher(type(command), "cmd_vel", 1), command)
    turn = lambda: separation(*(messages.planar(truth.pose) for truth in truths[-2:]))  # noqa: E731
    probe.until(lambda: turn() == pytest.approx((0, 0.125)))


def test_as_nav2_needs_it(start, probe):
    """On a stale map that a map server publishes, with base_link, and counting collisions."""
    start(
        "simulator",
        map="warehouse",
        robot="turtlebot3",
        explorer=False,
        speed=50.0,
        moved_obstacles=0.25,
        publish_map=False,
    )
    static, collisions = (
        probe.collect(TFMessage, "/tf_static", LATCHED),
        probe.collect(UInt32, "collisions", LATCHED),
    )
    scans = probe.collect(LaserScan, "scan")
    probe.until(lambda: len(static) == 2 and collisions and scans)
    assert {message.transforms[0].child_frame_id for message in static} == {"base_scan", "base_link"}
    assert not probe.node.count_publishers("map") and collisions == [UInt32(data=0)]

    def share_that_fits(world):
        expected = Simulation(world, TURTLEBOT3, seed=1, pose=world.start).step((0, 0)).scan.ranges
        return np.isclose(scans[0].ranges, expected, atol=0.1).mean()

    assert (
        share_that_fits(with_moved_obstacles(warehouse(), 0.25, seed=0)) > 0.98 > share_that_fits(warehouse())
    )
    command = Twist()
    command.linear.x = 1.0
    probe.deliver(probe.node.create_publisher(Twist, "cmd_vel", 1), command)
    probe.until(lambda: collisions[-1].data == 1)


def hypotheses(markers):
    """The poses of those that have at least 1%."""
    likely = {
        marker.id for marker in markers.markers if marker.ns == "probability" and marker.text != UNLIKELY
    }
    return [messages.planar(item.pose) for item in markers.markers if item.ns == "pose" and item.id in likely]


def test_four_hypotheses_on_the_four_symmetric_poses(start, probe, truths):
    arrays = probe.collect(MarkerArray, "hypotheses")
    statuses = probe.collect(DiagnosticStatus, "localization_status", LATCHED)
    start("localizer", *FILES)
    start("simulator", *FILES, map="ring", speed=15.0)

    def holds_all_four(markers):
        truth, poses = at(markers.markers[0].header.stamp, truths), hypotheses(markers)
        places = ring().symmetric_poses(messages.planar(truth.pose)) if truth else []
        gaps = [[separation(place, pose) for pose in poses] for place in places]
        return len(poses) == len(places) == 4 and all(
            any(d < 1.0 and a < 0.4 for d, a in row) for row in gaps
        )

    probe.until(lambda: truths)  # discovery may take seconds
    first = max(len(arrays), 30)
    probe.until(lambda: len(arrays) >= first + 30)
    assert sum(map(holds_all_four, arrays[first : first + 30])) >= 20
    assert "localized" not in {status.message for status in statuses}


def test_the_story(start, probe, truths):
    """Four hypotheses, the landmark, one hypothesis, a kidnap, recovery."""
    arrays, beliefs = probe.collect(MarkerArray, "hypotheses"), []

    def note(status):
        beliefs.append((status.message, len(hypotheses(arrays[-1])) if arrays else 0))

    probe.node.create_subscription(DiagnosticStatus, "localization_status", note, LATCHED)
    poses = probe.collect(PoseWithCovarianceStamped, "amcl_pose")
    start("localizer", *FILES)
    probe.until(lambda: beliefs)  # or the story could begin unheard
    simulator, end = start("simulator", *FILES, speed=8.0), story.duration()
    probe.until(lambda: "the story is over" in simulator.log.read_text())
    pose = probe.until(lambda: [pose for pose in poses if pose.header.stamp.sec >= end])[0]
    told = (belief for belief in beliefs if belief in (("ambiguous", 4), ("localized", 1)))
    assert [state for (state, _), _ in itertools.groupby(told)] == ["ambiguous", "localized"] * 2
    truth = probe.until(lambda: at(pose.header.stamp, truths))
    assert separation(messages.planar(pose.pose.pose), messages.planar(truth.pose))[0] < 0.5


def test_faults_come_and_go_while_it_runs(start, probe, truths):
    start(
        "simulator", map="rectangle", robot="turtlebot3", explorer=False, speed=20.0, faults="spinning_wheels"
    )
    odometry, scans = probe.collect(Odometry, "odom"), probe.collect(LaserScan, "scan")
    commands, forward = probe.node.create_publisher(Twist, "cmd_vel", 10), Twist()
    forward.linear.x = 1.0
    probe.deliver(commands, forward)
    probe.until(lambda: odometry and math.hypot(*messages.planar(odometry[-1].pose.pose)[:2]) > 15)
    assert truths[-1].pose.position.x < 11.9 and odometry[-1].twist.twist.linear.x == pytest.approx(
        1, abs=0.1
    )

    assert probe.try_parameters({"faults": "covered_lidar", "fault_size": 1.0}, "simulator").successful
    probe.until(
        lambda: len(set(np.round(scans[-1].ranges, 3))) == 1 and abs(odometry[-1].twist.twist.linear.x) < 0.01
    )
    assert "there is no fault 'fog'" in probe.try_parameters({"faults": "fog"}, "simulator").reason
    assert probe.try_parameters({"faults": ""}, "simulator").successful
    probe.until(lambda: len(set(scans[-1].ranges)) > 100)


def test_a_lift_ride_with_the_localizer(start, probe, truths):
    floors, true_floors = (probe.collect(String, topic, LATCHED) for topic in ("floor", "ground_truth_floor"))
    statuses = probe.collect(DiagnosticStatus, "localization_status", LATCHED)
    poses = probe.collect(PoseWithCovarianceStamped, "amcl_pose")
    start("localizer", *FILES[:2], site=three_floors.FILE)
    probe.until(lambda: floors)
    start("simulator", *FILES[:2], site="three_floors", robot="turtlebot3", speed=10.0, fix_noise=2.5)
    probe.until(lambda: len(true_floors) > 1)
    probe.until(lambda: statuses[-1].message == "ambiguous")
    probe.until(lambda: statuses[-1].message == "localized")
    assert floors[-1].data == true_floors[-1].data == "first"
    pose = poses[-1]
    truth = probe.until(lambda: at(pose.header.stamp, truths))
    assert separation(messages.planar(pose.pose.pose), messages.planar(truth.pose))[0] < 0.2
    assert probe.node.count_publishers("map") == 1


def test_a_sites_tags_reflectors_fixes_and_rides(start, probe):
    process = start(
        "simulator", site="three_floors", robot="turtlebot3", explorer=False, speed=10.0, fix_noise=0.5
    )
    floors, scans = probe.collect(String, "ground_truth_floor", LATCHED), probe.collect(LaserScan, "scan")
    fixes, moving = probe.collect(PoseWithCovarianceStamped, "pose_fix"), probe.collect(TFMessage, "/tf")
    rides = probe.node.create_publisher(String, "ride_to", 1)
    probe.deliver(rides, String(data="second"))
    probe.until(lambda: "not in a lift" in process.log.read_text() and scans and fixes)
    assert len(scans[0].intensities) == 360 and fixes[0].pose.covariance[0] == 0.25

    target = messages.stamped(PoseStamped(), 0, "first")
    messages.fill(target.pose.position, target.pose.orientation, (10.45, 3.65, 2.7))
    probe.deliver(probe.node.create_publisher(PoseStamped, "kidnap_pose", 1), target)
    probe.until(lambda: floors and floors[-1].data == "first")
    rides.publish(String(data="second"))
    tag = probe.until(lambda: [each for each in moving if each.transforms[0].child_frame_id == "tag36h11:7"])[
        0
    ]
    assert tag.transforms[0].header.frame_id == "camera_optical_frame"
    assert tag.transforms[0].transform.translation.z == pytest.approx(2.3, abs=0.15)
    probe.until(lambda: floors[-1].data == "second")
