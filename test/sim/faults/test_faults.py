"""Each fault does what it says, and only while it lasts."""

import math

import numpy as np
import pytest

from niching_mcl import Scan
from niching_mcl.core.poses import separation
from niching_mcl.sim.faults import FAULTS, WHEEL_FAULTS
from niching_mcl.sim.faults.injector import Episode, Injector, Moment

BEARINGS = np.radians(np.arange(-180, 180))


def moments(turn=0.02, sideways=0.02, stall=0.01):
    """A robot in the open, with a wall to its left and a far one to its right."""
    for step in range(300):
        ranges = np.where(BEARINGS > 1, 0.5 + BEARINGS + 1e-3 * step, math.inf)
        ranges[300:305], ranges[:140] = 0.5, 15.0
        pose = 0.05 * step, sideways * step, turn * step
        yield Moment(step / 10, pose, Scan(ranges, -math.pi, math.radians(1), 0.1, 20), pose, stall * step)


def spoiled(*episodes, seed=0, **motion):
    injector = Injector(episodes, seed)
    return [(moment, injector.spoil(moment)) for moment in moments(**motion)]


def is_same_scan(one, other):
    return other is not None and one.mount == other.mount and np.array_equal(one.ranges, other.ranges)


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_changes_either_the_scans_or_the_odometry_and_not_before_its_onset(name):
    pairs = spoiled(Episode(name, 0.7, 5.0, 25.0))
    bad_scans = [sound.time for sound, bad in pairs if not is_same_scan(sound.scan, bad.scan)]
    bad_odometry = [sound.time for sound, bad in pairs if max(separation(sound.odom, bad.odom)) > 1e-6]
    assert (bool(bad_scans), bool(bad_odometry)) == (name not in WHEEL_FAULTS, name in WHEEL_FAULTS)
    assert min(bad_scans + bad_odometry) >= 5 and max(bad_scans, default=0) <= 25
    for sound, bad in pairs:  # the control is never told anything false
        is_kept = ~np.isnan(bad.blanked.ranges)
        assert np.array_equal(bad.blanked.ranges[is_kept], sound.scan.ranges[is_kept])


def test_the_control_lacks_just_the_false_readings():
    sound, bad = spoiled(Episode("cart_ahead"))[0]
    is_cart = bad.scan.ranges != sound.scan.ranges
    assert np.array_equal(np.isnan(bad.blanked.ranges), is_cart)
    x, y = bad.scan.ranges[is_cart] * [np.cos(BEARINGS[is_cart]), np.sin(BEARINGS[is_cart])]
    assert np.ptp(x) < 0.08 and np.ptp(y) == pytest.approx(1.3, abs=0.12)


def test_a_fault_is_the_same_whichever_others_there_are():
    alone, among = spoiled(Episode("sunlight")), spoiled(Episode("skid"), Episode("sunlight"))
    assert all(is_same_scan(one.scan, other.scan) for (_, one), (_, other) in zip(alone, among, strict=True))


def test_a_lidar_that_dips_by_two_degrees_meets_the_floor_at_4_9_m():
    nearest = min(
        spoiled(Episode("floor", 0.25), seed=seed)[0][1].scan.ranges[150:210].min() for seed in range(5)
    )
    assert nearest == pytest.approx(4.87, abs=0.05)


def test_a_ramp_is_seen_ahead_from_below_and_the_floor_behind_from_on_it():
    pairs = spoiled(Episode("ramp", 1.0), turn=0.0, sideways=0.0)
    beyond_the_foot = 0.17 * 8
    assert pairs[0][1].scan.ranges[180] == pytest.approx(4 + beyond_the_foot, abs=0.05)
    assert pairs[120][1].scan.ranges[[0, 180]] == pytest.approx([2 + beyond_the_foot, math.inf], abs=0.05)


def test_wheels_that_spin_report_the_stall_and_what_odometry_has_gained_stays():
    sound, bad = spoiled(Episode("spinning_wheels", end=10.0), turn=0.0)[-1]
    assert np.subtract(bad.odom, sound.odom) == pytest.approx([1, 0, 0])


def test_two_publishers_make_odometry_jump_back_and_forth():
    steps = np.diff([bad.odom[0] for _, bad in spoiled(Episode("two_publishers", 1.0), turn=0.0)])
    assert (steps < -0.3).sum() > 20 and (steps > 0.3).sum() > 20
