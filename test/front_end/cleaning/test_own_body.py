import numpy as np
import pytest
from scenes import ROBOT, beams_of, bearings, surfels_of, true_ranges

from niching_mcl.core.poses import IDENTITY, compose
from niching_mcl.front_end.cleaning.own_body import OwnBody

STEP = 0.05, 0.0, 0.0
IS_CART = abs(np.arange(360) - 180) < 20


def seen(scans, has_cart=True):
    ranges = true_ranges(compose(ROBOT, (scans * STEP[0], 0.0, 0.0)), 360)
    return np.where(IS_CART & has_cart, 0.5 / np.maximum(-np.cos(bearings(360)), 1e-9), ranges)


def after(scans, step=STEP, ranges=seen):
    body = OwnBody()
    for count in range(scans):
        body.learn(step, surfels_of(ranges(count)))
    return body


def test_a_towed_cart_is_left_out_and_nothing_else():
    kept = after(10).leave_out(beams_of(seen(10)))
    np.testing.assert_array_equal(kept.rays, beams_of(np.where(IS_CART, np.nan, seen(10))).rays)


@pytest.mark.parametrize(("scans", "step"), [(5, STEP), (2, (5.0, 0.0, 0.0)), (50, IDENTITY)])
def test_a_short_drive_one_long_step_and_standing_prove_nothing(scans, step):
    beams = beams_of(seen(0))
    assert after(scans, step, lambda _: seen(0)).leave_out(beams) is beams


def test_a_wall_that_runs_alongside_is_no_body():
    corridor = 0.5 / np.maximum(abs(np.sin(bearings(360))), 1e-9)
    beams = beams_of(corridor)
    assert after(50, ranges=lambda _: corridor).leave_out(beams) is beams


@pytest.mark.parametrize(("scans_without", "is_remembered"), [(1, True), (3, False)])
def test_a_cart_that_has_gone_is_soon_forgotten(scans_without, is_remembered):
    body = after(20 + scans_without, ranges=lambda count: seen(count, has_cart=count < 20))
    beams = beams_of(seen(23))
    assert (body.leave_out(beams) is not beams) == is_remembered
