"""Initial poses, good and bad, on the live node."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from ros import messages

from niching_mcl.core.poses import separation
from niching_mcl.ros.localizer.outputs.pose_publisher import UNCHANGED


@pytest.mark.parametrize("way", ["topic", "service"])
def test_a_pose_with_zero_covariance_is_answered_without_motion(rig, way):
    rig.bring_up()
    message = messages.initial_pose(rig.truth, variances=(0, 0, 0), frame="/map")
    if way == "topic":
        rig.deliver(rig.initial_poses, message)
    else:
        rig.give_pose(message)
    rig.until_logged("initial pose: x 5.000")
    rig.spin(0.1)
    assert not rig.poses and not rig.corrections
    rig.drive(1, (0, 0))
    assert separation(messages.planar(rig.until(lambda: rig.poses)[0].pose.pose), rig.truth)[0] < 0.1


def test_an_old_pose_is_advanced_by_the_odometry_since(tracking):
    then = messages.initial_pose(tracking.truth, (0, 0, 0), tracking.stamp)
    tracking.drive(8)
    tracking.give_pose(then)
    tracking.drive(1)
    tracking.assert_on_track()
    assert separation(messages.planar(then.pose.pose), tracking.truth)[0] > 0.8


def with_rotation(rotation):
    return messages.initial_pose((2, 2, 0, *rotation))


BAD_POSES = {
    r"\(nan, .* is not a finite": lambda: messages.initial_pose((math.nan, 2, 0)),
    r"\(1e\+300, .* is not a finite": lambda: messages.initial_pose((1e300, 2, 0)),
    r"0, 0, 0, 0\) is not a finite": lambda: with_rotation((0, 0, 0, 0)),
    "not a unit quaternion": lambda: with_rotation((0, 0, 0, 1.01)),
    "covariance is not finite": lambda: messages.initial_pose((2, 2, 0), (math.nan, 1, 1)),
    "covariance must be finite and within": lambda: messages.initial_pose((2, 2, 0), (1e300, 1, 1)),
    "negative variance": lambda: messages.initial_pose((2, 2, 0), (-0.25, 0.25, 0.1)),
    "off the map": lambda: messages.initial_pose((500, 2, 0)),
    "frame is 'odom', not 'map'": lambda: messages.initial_pose((2, 2, 0), frame="odom"),
    "frame is '', not 'map'": PoseWithCovarianceStamped,
}


def test_a_bad_pose_is_refused_and_the_last_good_one_kept(tracking):
    for complaint, make in BAD_POSES.items():

        def offer(make=make):
            tracking.give_pose(make())
            tracking.drive(1, (0, 0))
            tracking.assert_on_track()

        offer()
        tracking.until_logged(f"ignoring the initial pose: .*{complaint}", offer)


def test_our_own_pose_fed_back_is_accepted(tracking):
    covariances = []
    for _ in range(10):
        tracking.drive(2)
        own = tracking.until(lambda: tracking.poses)[-1]
        covariances.append(own.pose.covariance)
        tracking.give_pose(own)
    tracking.drive(2)
    tracking.assert_on_track()
    assert np.min(covariances) < 0
    assert "ignoring" not in tracking.log


def test_a_pose_given_while_inactive_is_applied_at_activation(rig):
    rig.transition("configure")
    rig.mount_lidar()
    rig.change_map(rig.simulation.world.grid)
    rig.give_pose()
    rig.drive_unanswered(command=(0, 0))
    assert not rig.corrections
    rig.transition("activate")
    rig.drive(1)
    rig.assert_on_track()


def start_from_parameters(rig):
    rig.set(
        set_initial_pose=True,
        **dict(zip(("initial_pose.x", "initial_pose.y", "initial_pose.yaw"), rig.truth, strict=True)),
    )
    rig.bring_up()


def test_set_initial_pose_applies_at_every_activation(rig):
    start = rig.truth
    start_from_parameters(rig)
    rig.drive(10)
    rig.assert_on_track()
    rig.transition("deactivate", "activate")
    rig.drive(1, (0, 0), scan=lambda: rig.scan(ranges=[]))
    assert rig.located() == pytest.approx(start, abs=1e-3)


def test_cleanup_copies_the_last_pose_into_the_parameters(rig):
    start_from_parameters(rig)
    rig.drive(10)
    rig.transition("deactivate", "cleanup")
    copied = rig.parameters(["initial_pose.x", "initial_pose.y", "initial_pose.yaw"])
    assert list(copied.values()) == pytest.approx(rig.located(), abs=UNCHANGED)


@pytest.mark.parametrize("forgets", [False, True])
def test_the_pose_outlives_a_cleanup_unless_it_is_always_reset(tracking, forgets):
    tracking.set(always_reset_initial_pose=forgets)
    tracking.drive(10)
    tracking.transition("deactivate", "cleanup")
    for _ in range(5):  # the robot does not wait for its localizer
        tracking.step()
    tracking.bring_up()
    tracking.step((0, 0))
    blind = tracking.scan(ranges=[])  # so that a search cannot stand in for the memory
    if forgets:
        tracking.statuses.clear()
        is_used = lambda: any(status.level == DiagnosticStatus.ERROR for status in tracking.statuses)  # noqa: E731
        tracking.until(is_used, lambda: tracking.send(blind))
        tracking.spin(0.2)
        assert not tracking.answer()
    else:
        tracking.exchange(blind)
        tracking.assert_on_track()
