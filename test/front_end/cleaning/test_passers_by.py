import numpy as np
import pytest
from scenes import ROBOT, beams_of, bearings, true_ranges

from niching_mcl.core.poses import IDENTITY, compose
from niching_mcl.front_end.cleaning.passers_by import PassersBy

STEP = 0.3, 0.05, 0.4
MOUNT = 0.2, 0.1, 1.0


def with_person(ranges, bearing, distance=1.0, radius=0.2):
    across = distance * np.sin(bearings(len(ranges)) - bearing)
    along = distance * np.cos(bearings(len(ranges)) - bearing)
    hits = along - np.sqrt(np.maximum(radius**2 - across**2, 0))
    return np.where((abs(across) < radius) & (along > 0), np.minimum(hits, ranges), ranges)


def after_seeing(ranges, **lidar):
    passers_by, beams = PassersBy(), beams_of(ranges, **lidar)
    assert (
        passers_by.leave_out(IDENTITY, beams).returns == beams.returns
    )  # there is nothing to compare with yet
    passers_by.remember(IDENTITY, beams.rays)
    return passers_by


@pytest.mark.parametrize("bearing", [0.0, 2.0, 4.0])
@pytest.mark.parametrize("reach", [3.0, 10.0])
def test_a_newcomer_is_left_out_and_nothing_else(bearing, reach):
    lidar = {"mount": MOUNT, "reach": reach}
    passers_by = after_seeing(true_ranges(ROBOT, 360, MOUNT), **lidar)
    empty = true_ranges(compose(ROBOT, STEP), 360, MOUNT)
    ranges = with_person(empty, bearing, distance=0.7)
    assert np.count_nonzero(ranges < empty) > 20
    kept = passers_by.leave_out(STEP, beams_of(ranges, **lidar))
    expected = beams_of(np.where(ranges < empty, np.nan, ranges), **lidar)
    np.testing.assert_array_equal(kept.rays, expected.rays)
    np.testing.assert_array_equal(kept.points, expected.points)


def test_a_small_thing_that_stays_is_kept_once_the_empty_scans_are_forgotten():
    empty = true_ranges(count=360)
    passers_by, beams = after_seeing(empty), beams_of(with_person(empty, 2.0))
    is_whole = []
    for _ in range(5):
        is_whole.append(passers_by.leave_out(IDENTITY, beams).returns == beams.returns)
        passers_by.remember(IDENTITY, beams.rays)
    assert is_whole == [False, False, False, True, True]


def test_a_post_is_kept_though_odometry_errs_a_little():
    ranges = with_person(true_ranges(count=360), 2.0, radius=0.05)
    beams = beams_of(ranges)
    assert after_seeing(ranges).leave_out((0.06, -0.04, 0.04), beams).returns == beams.returns


def test_the_walls_of_a_smaller_room_are_kept_after_a_kidnap():
    closet = beams_of(np.full(360, 0.7))
    assert after_seeing(true_ranges(count=360)).leave_out(IDENTITY, closet).returns == 360


def test_what_may_have_stood_between_sparse_beams_is_kept():
    empty = true_ranges(count=16)
    assert after_seeing(empty).leave_out(IDENTITY, beams_of(with_person(empty, 2.0))).returns == 16
