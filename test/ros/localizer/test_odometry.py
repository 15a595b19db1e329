"""Odometry that is late, broken or from the topic, on the live node."""

import math
import re

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from ros import messages
from tf2_msgs.msg import TFMessage

from niching_mcl.core.poses import IDENTITY, compose
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND


def test_late_odometry_is_reported_as_a_clock_difference(tracking):
    tracking.set(transform_tolerance=0.1)
    tracking.tolerance = 0.1
    tracking.stamp += 10 * SECOND
    late = lambda: tracking.send(odometry=lambda: tracking.send_odometry(delay=5 * SECOND))  # noqa: E731
    tracking.until_logged(r"the stamp is 5\.000 s after the newest .* clocks of scan and TF differ", late)
    assert not tracking.answer()
    tracking.drive(3)
    tracking.assert_on_track()


def test_nan_odometry_is_ignored(tracking):
    tracking.step()
    broken = lambda: tracking.send(odometry=lambda: tracking.send_odometry((math.nan, 0, 0)))  # noqa: E731
    tracking.until_logged("ignoring the pose of base_footprint in odom: .*not a finite", broken)
    assert not tracking.answer()
    tracking.drive(3)
    tracking.assert_on_track()


def test_odometry_reset_to_zero_keeps_the_pose(tracking):
    tracking.drive(10)
    tracking.simulation.odom = IDENTITY
    tracking.drive(1, (0, 0))
    tracking.assert_on_track()
    tracking.until_logged("odometry jumped")
    tracking.drive(5)
    tracking.assert_on_track()


@pytest.mark.parametrize("model", ["nav2_amcl::DifferentialMotionModel", "nav2_amcl::OmniMotionModel"])
def test_all_alphas_zero(rig, model):
    rig.set(robot_model_type=model, **{f"alpha{number}": 0.0 for number in range(1, 6)})
    rig.bring_up()
    rig.give_pose(messages.initial_pose(rig.truth, variances=(0, 0, 0)))
    rig.drive(15)
    rig.assert_on_track(0.3)


@pytest.mark.parametrize("seconds", [3, 3600])
def test_time_jumping_back_as_a_bag_loops(tracking, seconds):
    tracking.drive(20)
    tracking.stamp -= seconds * SECOND + 1
    tracking.simulation.odom = 1.0, -0.5, 0.4
    tracking.drive(1, (0, 0))
    tracking.assert_on_track()
    tracking.drive(5)
    tracking.assert_on_track()
    tracking.stamp -= seconds * SECOND + 1
    tracking.until_logged(
        "time jumped back by", lambda: (tracking.send(), setattr(tracking, "stamp", tracking.stamp - SECOND))
    )


def on_topic(rig):
    return lambda: rig.odom.publish(messages.odometry(rig.stamp, "odom", "base_footprint", rig.now.odom))


@pytest.mark.parametrize("source", ["auto", "topic"])
def test_odometry_from_the_topic(rig, source):
    rig.set(odom_source=source)
    rig.bring_up()
    rig.give_pose()
    rig.drive(15, odometry=on_topic(rig))
    rig.assert_on_track()


def test_auto_prefers_tf_and_changes_over_without_a_jump(rig):
    rig.bring_up()
    rig.give_pose()
    rig.drive(3, odometry=on_topic(rig))
    rig.simulation.odom = 1.0, 0.5, 0.3

    def both():
        rig.odom.publish(messages.odometry(rig.stamp, "odom", "base_footprint", IDENTITY))
        rig.send_odometry()

    rig.drive(2, (0, 0), odometry=both)
    rig.assert_on_track()
    rig.drive(10, odometry=both)
    rig.assert_on_track()


def test_tf_as_the_source_ignores_the_topic_and_names_the_frames(rig):
    rig.set(odom_source="tf", transform_tolerance=0.1)
    rig.bring_up()
    rig.give_pose()
    rig.until_logged(
        "frames odom and base_footprint do not connect", lambda: rig.send(odometry=on_topic(rig))
    )
    assert not rig.corrections


def test_height_and_tilt_of_the_odometry_go_into_the_correction(tracking):
    tilt = 0, 0, 0.4, 0.05, 0.03, 0, math.sqrt(1 - 0.05**2 - 0.03**2)
    tracking.step((1.5, 0))
    odometry = transforms.compose(transforms.from_pose(tracking.now.odom), tilt)
    correction = tracking.exchange(odometry=lambda: tracking.send_odometry(odometry))
    x, y, z, qx, qy, _, _ = transforms.compose(messages.transform_of(correction), odometry)
    assert (z, qx, qy) == pytest.approx((0, 0, 0), abs=1e-9)
    assert math.dist((x, y), tracking.truth[:2]) < 0.2


def test_without_wheels_the_node_publishes_odometry_itself(rig):
    rig.set(odom_source="lidar")
    links = rig.collect(TFMessage, "tf")
    rig.bring_up()
    rig.give_pose()
    rig.drive(20, odometry=lambda: None)
    # This subscription may lag behind the rig's own.
    rig.until(lambda: any(rig.answer() in message.transforms for message in links))
    own = [link for message in links for link in message.transforms if link.child_frame_id == rig.base_frame]
    assert (own[-1].header.frame_id, messages.nanoseconds(own[-1])) == ("odom", rig.stamp)
    correction, odometry = (
        transforms.to_pose(messages.transform_of(each)) for each in (rig.answer(), own[-1])
    )
    assert math.hypot(*odometry[:2]) > 1
    assert compose(correction, odometry) == pytest.approx(rig.truth, abs=0.1)


def test_wheels_of_the_wrong_size_are_logged_and_named_in_the_robots_status(rig):
    diagnostics = rig.collect(DiagnosticArray, "/diagnostics")
    rig.bring_up()
    rig.start_tracking()
    robot = lambda: [each for array in diagnostics for each in array.status if each.name.endswith(": robot")]  # noqa: E731
    rig.until(robot)
    assert (robot()[-1].level, robot()[-1].values) == (DiagnosticStatus.OK, [])

    x, y, _ = rig.now.odom

    def halved_pose():
        return (x + rig.now.odom[0]) / 2, (y + rig.now.odom[1]) / 2, rig.now.odom[2]

    def halved():
        rig.send_odometry(halved_pose())

    for command, steps in [((0.7, 0), 20), ((0, 1.57), 10)] * 4:
        rig.drive(steps, command, odometry=halved)
    rig.until(lambda: robot()[-1].level == DiagnosticStatus.WARN)
    assert [each.key for each in robot()[-1].values] == ["wheel_scale"]
    assert len(re.findall(r"odometry gives 0\.[45]\d of the distance driven", rig.log)) == 1
    correction = transforms.to_pose(messages.transform_of(rig.exchange(odometry=halved)))
    assert compose(correction, halved_pose()) == pytest.approx(rig.truth, abs=0.1)
