"""Whole drives with sweeps as real drivers list and stamp them. A pose is the pose at its stamp."""

import math

import numpy as np
import pytest
from scenes import ROBOT, bearings, marched, room

from niching_mcl import Localizer, Scan
from niching_mcl.core.poses import compose, separation

PERIOD, BEAMS = 0.2, 180
IN_ORDER = np.arange(BEAMS) / BEAMS
DRIVERS = {  # the share of the sweep at which each listed beam is taken, and at which the scan is stamped
    "as defined": (IN_ORDER, 0.0),
    "backwards, stamped at the start": (IN_ORDER[::-1], 0.0),
    "backwards, stamped at the end": (IN_ORDER[::-1], 1.0),
    "begun in mid-list": (np.roll(IN_ORDER, BEAMS // 2), 0.0),
    "backwards, begun in mid-list": (np.roll(IN_ORDER[::-1], BEAMS // 2), 0.0),
    "de-skewed by the driver": (0 * IN_ORDER, 0.0),
}


def weaving(seconds):
    return 1.6 * (1 - np.cos(0.8 * np.maximum(seconds - 1, 0)))


def heading_errors(driver, heading=weaving, scans=100, has_wheels=True, is_timed=True):
    shares, stamped_at = DRIVERS[driver]
    localizer, errors, rng = Localizer(room().grid, seed=0), [], np.random.default_rng(0)
    for count in range(scans):
        stamp = (count + stamped_at) * PERIOD
        odometry = 0.0, 0.0, float(heading(stamp))
        if not count:
            localizer.set_pose(compose(ROBOT, odometry))
        ranges = marched(room().grid.occupied, ROBOT, bearings(BEAMS) + heading((count + shares) * PERIOD), 7)
        timing = {"time_increment": is_timed * PERIOD / BEAMS, "stamp": stamp}
        scan = Scan(ranges + rng.normal(0, 0.005, BEAMS), 0, math.tau / BEAMS, 0, 10, **timing)
        estimate = localizer.update(odometry if has_wheels else None, scan)
        errors.append(math.degrees(separation(estimate.pose, compose(ROBOT, odometry))[1]))
        if has_wheels:
            assert localizer.odometry == odometry
    return errors


@pytest.mark.parametrize("driver", DRIVERS)
def test_the_order_and_the_stamp_are_learned(driver):
    assert max(heading_errors(driver)[50:]) < 2


@pytest.mark.parametrize(("driver", "degrees"), [("as defined", 2), ("backwards, stamped at the end", 9)])
def test_without_wheels_the_order_is_learned_and_the_stamp_is_guessed(driver, degrees):
    assert max(heading_errors(driver, has_wheels=False)[50:]) < degrees


def test_a_sweep_is_found_in_scans_that_have_no_time_increment():
    assert max(heading_errors("as defined", is_timed=False)[50:]) < 2


@pytest.mark.parametrize("driver", ["as defined", "backwards, stamped at the end"])
def test_a_robot_may_be_spinning_at_the_first_scan(driver):
    errors = heading_errors(driver, lambda seconds: 1.5 * seconds, scans=40)
    assert max(errors[20:]) < (2 if driver == "as defined" else 10)
