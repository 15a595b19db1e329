"""AMCL's topics, services and timing, and what this node adds to them."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseArray
from nav2_msgs.msg import ParticleCloud
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from ros import messages
from ros.probe import BEST_EFFORT
from ros.rig import ROBOT
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Empty
from visualization_msgs.msg import Marker, MarkerArray

from niching_mcl.core.poses import separation
from niching_mcl.ros.localizer.outputs.pose_publisher import UNCHANGED
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import ring

RELIABLE, UNRELIABLE = ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT
LATCHED, VOLATILE = DurabilityPolicy.TRANSIENT_LOCAL, DurabilityPolicy.VOLATILE
PUBLISHED = {
    "amcl_pose": ("geometry_msgs/msg/PoseWithCovarianceStamped", RELIABLE, LATCHED),
    "particle_cloud": ("nav2_msgs/msg/ParticleCloud", UNRELIABLE, VOLATILE),
    "tf": ("tf2_msgs/msg/TFMessage", RELIABLE, VOLATILE),
    "bond": ("bond/msg/Status", RELIABLE, VOLATILE),
    "localization_status": ("diagnostic_msgs/msg/DiagnosticStatus", RELIABLE, LATCHED),
}
SUBSCRIBED = {
    "scan": ("sensor_msgs/msg/LaserScan", UNRELIABLE, VOLATILE),
    "map": ("nav_msgs/msg/OccupancyGrid", RELIABLE, LATCHED),
    "initialpose": ("geometry_msgs/msg/PoseWithCovarianceStamped", RELIABLE, VOLATILE),
    "tf": ("tf2_msgs/msg/TFMessage", RELIABLE, VOLATILE),
    "tf_static": ("tf2_msgs/msg/TFMessage", RELIABLE, LATCHED),
}


def endpoint(rig, lookup, topic):
    own = lambda: [item for item in lookup(rig.node.resolve_topic_name(topic)) if item.node_name == "amcl"]  # noqa: E731
    info = rig.until(own)[0]
    return info.topic_type, info.qos_profile.reliability, info.qos_profile.durability


def test_topics_have_amcls_types_and_qos(tracking):
    node = tracking.node
    assert {
        topic: endpoint(tracking, node.get_publishers_info_by_topic, topic) for topic in PUBLISHED
    } == PUBLISHED
    assert {
        topic: endpoint(tracking, node.get_subscriptions_info_by_topic, topic) for topic in SUBSCRIBED
    } == SUBSCRIBED


def test_qos_overrides_and_simulated_time(new_rig):
    rig = new_rig(use_sim_time=True, **{"qos_overrides./particle_cloud.publisher.reliability": "reliable"})
    rig.bring_up()
    assert endpoint(rig, rig.node.get_publishers_info_by_topic, "particle_cloud")[1] == RELIABLE
    clouds, clock, time = (
        rig.collect(ParticleCloud, "particle_cloud"),
        rig.node.create_publisher(Clock, "/clock", 1),
        Clock(),
    )
    time.clock.sec = 1234
    rig.give_pose()
    rig.until(
        lambda: clouds and clouds[-1].header.stamp == time.clock, lambda: (clock.publish(time), rig.drive(2))
    )


def test_a_parked_robot_gets_the_same_tf_at_each_scan_and_no_new_pose(tracking):
    tracking.spin(0.1)
    poses, before = len(tracking.poses), messages.transform_of(tracking.answer())
    tracking.drive(5, (0, 0))
    assert messages.transform_of(tracking.answer()) == before
    assert (tracking.answer().header.frame_id, tracking.answer().child_frame_id) == ("map", "odom")
    tracking.spin(0.1)
    count = len(tracking.corrections)
    tracking.spin(0.5)
    assert (len(tracking.poses), len(tracking.corrections)) == (poses, count)


def test_a_nomotion_update_publishes_the_pose_that_tf_agrees_with(tracking):
    tracking.call(Empty, "request_nomotion_update")
    tracking.drive(1, (0, 0))
    tracking.until(lambda: messages.nanoseconds(tracking.poses[-1]) == tracking.stamp)
    pose = tracking.poses[-1]
    assert pose.header.frame_id == "map"
    assert messages.planar(pose.pose.pose) == pytest.approx(tracking.located(), abs=1e-6)
    assert set(np.flatnonzero(pose.pose.covariance)) <= {0, 1, 5, 6, 7, 11, 30, 31, 35}
    assert pose.pose.covariance[[0, 7, 35]].min() > 0


def test_a_newcomer_sees_the_particles_and_hypotheses_of_a_parked_robot(tracking):
    clouds = tracking.collect(ParticleCloud, "particle_cloud", BEST_EFFORT)
    arrays = tracking.collect(PoseArray, "particlecloud")
    markers = tracking.collect(MarkerArray, "hypotheses")
    tracking.until(lambda: arrays and markers, lambda: tracking.drive(1, (0, 0)))
    assert markers[0].markers[0].action == Marker.DELETEALL
    arrow, ellipse, label = markers[0].markers[1:4]
    assert (arrow.type, ellipse.type, label.type) == (Marker.ARROW, Marker.CYLINDER, Marker.TEXT_VIEW_FACING)
    assert separation(messages.planar(arrow.pose), tracking.located())[0] < UNCHANGED
    assert label.text == "100%"
    assert 0 < ellipse.scale.y <= ellipse.scale.x < 2

    cloud = tracking.until(lambda: clouds, lambda: tracking.drive(1))[-1]
    assert sum(particle.weight for particle in cloud.particles) == pytest.approx(1)
    for poses in (arrays[-1].poses, [particle.pose for particle in cloud.particles]):
        assert (
            math.dist(np.mean([messages.planar(pose) for pose in poses], axis=0)[:2], tracking.truth[:2]) < 1
        )
    assert messages.is_finite([cloud, arrays[-1], markers[-1]])


def test_the_output_starts_by_itself_once_localized(rig):
    rig.bring_up()
    rig.until(lambda: rig.corrections, lambda: rig.drive_unanswered(1), every=0)
    rig.drive(1)
    rig.assert_on_track()
    rig.until(lambda: rig.statuses[-1].message == "localized")
    status = rig.statuses[-1]
    values = {item.key: float(item.value) for item in status.values if item.key != "reason"}
    assert values["confidence"] > 0.99
    assert status.level == DiagnosticStatus.OK
    assert values["quality"] > 0.8 and values["hypotheses"] >= 1
    assert values["particles"] > 0 and values["update_time_ms"] > 0


@pytest.mark.parametrize("trigger", ["publish_when_ambiguous", "reinitialize_global_localization"])
def test_among_look_alikes_the_output_waits_to_be_asked_for(rig, trigger):
    rig.simulation = Simulation(ring(), ROBOT, seed=0, pose=(1.6, 1.6, 0))
    rig.bring_up(ring().grid)
    rig.until(
        lambda: rig.statuses and rig.statuses[-1].message == "ambiguous", lambda: rig.drive_unanswered(1)
    )
    rig.until_logged("no pose yet", lambda: rig.drive_unanswered(1))
    assert not rig.corrections and not rig.poses
    if trigger == "publish_when_ambiguous":
        rig.set(publish_when_ambiguous=True)
    else:
        rig.call(Empty, trigger)
    rig.drive(3)
    assert rig.until(lambda: rig.poses)[-1].pose.covariance[0] > 10  # it covers all four corners


def test_a_search_never_pauses_the_output(tracking):
    tracking.call(Empty, "reinitialize_global_localization")
    tracking.drive(30)
    tracking.until(lambda: tracking.statuses[-1].message == "localized", lambda: tracking.drive(1))
    tracking.drive(1)
    tracking.assert_on_track()


@pytest.mark.parametrize(
    "parameters",
    [{}, {"niching_strategy": "standard", "recovery_alpha_slow": 0.001, "recovery_alpha_fast": 0.1}],
    ids=["by searching", "by injection"],
)
def test_every_scan_is_answered_from_a_kidnap_to_recovery(rig, parameters):
    rig.set(restart_after=0, **parameters)
    rig.bring_up()
    rig.start_tracking()
    rig.drive(10)
    before = rig.located()
    rig.simulation.kidnap((13.5, 11.0, -1.5))
    rig.drive(1)  # a search in the background may be done before this scan is answered
    assert separation(before, rig.truth)[0] > 5
    rig.until(lambda: separation(rig.located(), rig.truth)[0] < 0.2, lambda: rig.drive(1), every=0)


def test_diagnostics_say_what_the_node_waits_for(rig):
    arrays = rig.collect(DiagnosticArray, "/diagnostics")

    def until_reported(level, text, repeating=None):
        rig.until(lambda: arrays and text in arrays[-1].status[0].message, repeating)
        assert arrays[-1].status[0].level == level

    rig.bring_up(grid=None)
    until_reported(DiagnosticStatus.ERROR, "no map yet from /shared/map")
    rig.change_map(rig.simulation.world.grid)
    until_reported(DiagnosticStatus.ERROR, "no scan on /shared/scan")
    rig.until_logged("no scan on /shared/scan")
    assert rig.statuses[-1].level == DiagnosticStatus.STALE
    until_reported(DiagnosticStatus.ERROR, "do not connect", lambda: rig.scans.publish(rig.scan()))
    rig.give_pose()
    until_reported(DiagnosticStatus.OK, "localized", lambda: rig.drive(1))
