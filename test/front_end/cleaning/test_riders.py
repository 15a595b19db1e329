import numpy as np
import pytest
from scenes import ROBOT, beams_of, bearings, surfels_of, true_ranges

from niching_mcl.core.poses import IDENTITY, compose
from niching_mcl.front_end.cleaning.riders import Riders

STEP = 0.05, 0.0, 0.0
IS_CART = abs(np.arange(360) - 180) < 20


def seen(scans, has_cart=True):
    ranges = true_ranges(compose(ROBOT, (scans * STEP[0], 0.0, 0.0)), 360)
    return np.where(IS_CART & has_cart, 0.5 / np.maximum(-np.cos(bearings(360)), 1e-9), ranges)


def after(scans, step=STEP, ranges=seen, is_mapped=False):
    riders = Riders()
    for count in range(scans):
        surfels = surfels_of(ranges(count))
        riders.learn(step, beams_of(ranges(count)), surfels, lambda each: np.full(each.shape[1], is_mapped))
    return riders


def test_a_towed_cart_is_left_out_and_nothing_else():
    kept = after(10).leave_out(beams_of(seen(10)))
    np.testing.assert_array_equal(kept.rays, beams_of(np.where(IS_CART, np.nan, seen(10))).rays)


@pytest.mark.parametrize(("scans", "step"), [(5, STEP), (2, (5.0, 0.0, 0.0)), (50, IDENTITY)])
def test_a_short_drive_one_long_step_and_standing_prove_nothing(scans, step):
    beams = beams_of(seen(0))
    assert after(scans, step, lambda _: seen(0)).leave_out(beams) is beams


def test_a_wall_that_runs_alongside_is_no_rider():
    corridor = 0.5 / np.maximum(abs(np.sin(bearings(360))), 1e-9)
    beams = beams_of(corridor)
    assert after(50, ranges=lambda _: corridor).leave_out(beams) is beams


@pytest.mark.parametrize(("scans_without", "is_remembered"), [(1, True), (3, False)])
def test_a_cart_that_has_gone_is_soon_forgotten(scans_without, is_remembered):
    riders = after(20 + scans_without, ranges=lambda count: seen(count, has_cart=count < 20))
    beams = beams_of(seen(23))
    assert (riders.leave_out(beams) is not beams) == is_remembered


def test_a_wall_on_the_map_is_no_rider_however_long_the_wheels_spin():
    beams = beams_of(seen(0))
    assert after(50, ranges=lambda _: seen(0), is_mapped=True).leave_out(beams) is beams


def test_the_floor_is_left_out_far_off_and_remembered_while_a_wall_hides_it():
    floor, wall = (distance / np.cos(bearings(360)).clip(1e-9) for distance in (5.0, 4.0))
    assert beams_of(floor).returns > 100
    riders = after(14, ranges=lambda count: floor if count < 10 else wall - count / 10)
    assert riders.leave_out(beams_of(floor)).returns < 5
    assert riders.leave_out(beams_of(wall)).returns == beams_of(wall).returns
