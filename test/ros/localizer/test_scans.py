"""Unusual scans, on the live node."""

import dataclasses
import math

import numpy as np
import pytest
from ros import messages
from ros.rig import ROBOT
from sensor_msgs.msg import LaserScan

from niching_mcl.core.poses import compose
from niching_mcl.core.scan import MAX_READINGS


@pytest.mark.parametrize("ranges", [[0.0] * 360, [math.nan] * 360, [math.inf] * 360, [-math.inf] * 360, []])
def test_a_blind_lidar_leaves_odometry_in_charge(tracking, ranges):
    before = messages.transform_of(tracking.answer())
    tracking.drive(5, scan=lambda: tracking.scan(ranges=ranges))
    assert messages.transform_of(tracking.answer()) == pytest.approx(before, abs=0.1)
    tracking.assert_on_track()

    def blink():
        tracking.drive(1, (0, 0))
        tracking.drive(1, (0, 0), scan=lambda: tracking.scan(ranges=ranges))

    tracking.until_logged("no usable reading", blink)
    tracking.drive(5)
    tracking.assert_on_track()


@pytest.mark.parametrize("model", ["likelihood_field", "likelihood_field_prob", "beam"])
def test_fewer_readings_than_max_beams(rig, model):
    rig.set(laser_model_type=model, do_beamskip=True)
    rig.bring_up()
    rig.give_pose()
    rig.drive(15, scan=lambda: rig.scan(ranges=rig.now.scan.ranges[::15], angle_increment=math.tau / 24))
    assert len(rig.poses) > 5
    rig.assert_on_track(0.3)


def corrects_an_error(rig, scan):
    """Only scans that are read the right way can pull in a pose that starts 0.35 m off."""
    x, y, yaw = rig.truth
    rig.give_pose(messages.initial_pose((x + 0.25, y - 0.25, yaw), (0.09, 0.09, 0.01)))
    rig.drive(20, scan=scan)
    rig.assert_on_track(0.15)
    return float(rig.until(lambda: rig.statuses)[-1].values[0].value) > 0.8


def test_count_and_angles_changing_with_every_scan(tracking):
    rng = np.random.default_rng(0)

    def scan():
        first, stride, count = rng.integers(360), rng.integers(1, 4), rng.integers(300, 360)
        ranges = np.roll(tracking.now.scan.ranges, -first)[:count:stride]
        return tracking.scan(
            ranges=ranges, angle_min=math.radians(first), angle_increment=math.radians(stride)
        )

    assert corrects_an_error(tracking, scan)


def test_negative_increment(tracking):
    def scan():
        ranges = tracking.now.scan.ranges[::-1]
        return tracking.scan(ranges=ranges, angle_min=math.radians(359), angle_increment=-math.radians(1))

    assert corrects_an_error(tracking, scan)


def test_an_upside_down_lidar(tracking):
    tracking.mount_lidar((*ROBOT.lidar.mount[:2], 0.2, 1, 0, 0, 0), "inverted")
    ranges = lambda: np.roll(tracking.now.scan.ranges[::-1], 1)  # noqa: E731
    assert corrects_an_error(tracking, lambda: tracking.scan("inverted", ranges=ranges()))


def test_the_mount_changing_mid_run(tracking):
    mount = 0.3, 0.1, math.pi / 2
    tracking.simulation.robot = dataclasses.replace(
        ROBOT, lidar=dataclasses.replace(ROBOT.lidar, mount=mount)
    )
    tracking.mount_lidar(mount)
    assert corrects_an_error(tracking, tracking.scan)


def test_each_of_several_lidars_has_its_turn(tracking):
    tracking.mount_lidar((*ROBOT.lidar.mount[:2], math.pi), "rear")
    halves = {"lidar": slice(180), "rear": slice(180, None)}
    for _ in range(6):
        tracking.step((1.5, 0))
        for frame, half in halves.items():
            tracking.stamp += 1_000_000
            tracking.exchange(tracking.scan(frame, ranges=tracking.now.scan.ranges[half]))
            if frame == "rear" and len(tracking.poses) > 4:  # from then on, the node knows of both
                tracking.until(lambda: messages.nanoseconds(tracking.poses[-1]) == tracking.stamp)
                assert messages.nanoseconds(tracking.poses[-2]) == tracking.stamp - 1_000_000
    assert len(tracking.poses) > 10
    tracking.assert_on_track()


def test_a_reliable_publisher(tracking):
    reliable = tracking.node.create_publisher(LaserScan, "scan", 10)
    tracking.step()
    tracking.until(tracking.answer, lambda: (tracking.send_odometry(), reliable.publish(tracking.scan())))
    tracking.assert_on_track()


def test_a_scan_waits_for_its_transform(tracking):
    tracking.set(transform_tolerance=100.0)
    tracking.tolerance = 100.0
    tracking.step()
    tracking.scans.publish(tracking.scan())
    tracking.spin(0.3)
    assert not tracking.answer()
    tracking.send_odometry()
    tracking.until(tracking.answer)
    tracking.assert_on_track()


def test_a_flood_of_scans_builds_no_lag(tracking):
    tracking.set(niching_strategy="standard", min_particles=50_000, max_particles=50_000, update_min_d=0.0)
    tracking.until_logged("now using .*max_particles 50000")
    flood = []
    for _ in range(200):
        tracking.step((0.05, 0))
        flood.append(
            (messages.tf(tracking.stamp, "odom", "base_footprint", tracking.now.odom), tracking.scan())
        )
    tracking.corrections.clear()
    for odometry, scan in flood:
        tracking.tf.publish(odometry)
        tracking.scans.publish(scan)
    tracking.exchange()
    stamps = [messages.nanoseconds(correction) for correction in tracking.corrections]
    assert stamps == sorted(stamps)
    assert len(stamps) < len(flood) / 2
    tracking.assert_on_track()


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"angle_increment": math.nan}, "angles must be finite"),
        ({"range_max": math.nan}, "must not be NaN"),
        ({"ranges": np.ones(MAX_READINGS + 1)}, "the limit is 100,000"),
        ({"frame": "elsewhere"}, "base_footprint and elsewhere do not connect"),
        ({"frame": ""}, "no frame_id"),
    ],
)
def test_a_malformed_scan_is_dropped_with_its_reason(tracking, changes, complaint):
    tracking.set(transform_tolerance=0.1)
    tracking.tolerance = 0.1
    tracking.step()
    scan = tracking.scan(**changes)
    tracking.until_logged(f"dropping a scan: .*{complaint}", lambda: tracking.send(scan))
    assert not tracking.answer()
    tracking.drive(3)
    tracking.assert_on_track()


def test_lidars_on_several_topics_with_the_same_stamps(tracking):
    rear = tracking.node.create_publisher(LaserScan, "rear_scan", 10)
    tracking.set(scan_topics="rear_scan")
    tracking.mount_lidar(frame="rear")
    for _ in range(8):  # the first lidar is blind, and odometry veers, so only the second can hold the pose
        tracking.step((0.7, 0))
        tracking.simulation.odom = compose(tracking.simulation.odom, (0, 0, 0.04))
        tracking.until(rear.get_subscription_count)
        tracking.exchange(tracking.scan(ranges=[]))
        count = len(tracking.corrections)
        tracking.until(
            lambda n=count: len(tracking.corrections) > n, lambda: rear.publish(tracking.scan("rear"))
        )
    tracking.assert_on_track(0.1)
