import math

import numpy as np
import pytest
from scenes import ROBOT, beams_of, surfels_of, swept_scan, true_ranges

from niching_mcl.core.poses import IDENTITY, compose, separation
from niching_mcl.front_end.matching.lidar_odometry import LidarOdometry
from niching_mcl.front_end.timing.deskewing import NO_SKEW, Skew, Sweep

PRIOR = 1e-3, 0.0, 0.0, 1e-3, 0.0, 1e-3
ROOM, CLOSET = true_ranges(count=360), np.full(360, 0.7)


@pytest.fixture
def odometry():
    odometry = LidarOdometry()
    surfels = surfels_of(ROOM)
    odometry.add_keyframe(surfels, IDENTITY, np.zeros(surfels.shape[1], bool))
    return odometry


def corrected(odometry, ranges, predicted=IDENTITY, usual=0.95, skew=NO_SKEW):
    return odometry.correct(surfels_of(ranges), skew, IDENTITY, predicted, PRIOR, usual)


def test_a_scan_that_follows_on_is_no_jump(odometry):
    outcome = corrected(odometry, true_ranges(compose(ROBOT, (0.1, 0.0, 0.0)), 360), (0.08, 0.0, 0.0))
    assert outcome.match.shift == pytest.approx((0.02, 0, 0), abs=0.005)
    assert (outcome.jump, outcome.is_break) == (0, False)


@pytest.mark.parametrize(
    ("step", "predicted"),
    [((0.0, 0.0, 1.2), IDENTITY), (IDENTITY, (0.8, 0.0, 1.5))],
    ids=["turned by hand", "wheels spinning"],
)
def test_a_gross_error_is_mended_and_leaves_a_little_doubt(odometry, step, predicted):
    outcome = corrected(odometry, true_ranges(compose(ROBOT, step), 360), predicted)
    assert max(separation(compose(predicted, outcome.match.shift), step)) < 0.02
    assert (outcome.jump, outcome.is_break) == (0.01, False)


def test_a_spin_that_starts_with_the_sweep_is_found(odometry):
    scan = swept_scan(ROBOT, turn_rate=2.8)
    skew = Skew(Sweep(math.pi, math.tau, 0.2).times(surfels_of(scan.ranges), (0.0, 0.0)), IDENTITY, 0.2)
    match = corrected(odometry, scan.ranges, skew=skew).match
    assert match.turn_rate_error == pytest.approx(2.8, abs=0.1)
    assert max(separation(match.shift, (0.0, 0.0, 0.28))) < 0.03


def test_a_scan_from_elsewhere_is_a_break_that_clears_the_local_map(odometry):
    assert odometry.overlap(beams_of(ROOM), IDENTITY) > 0.9
    outcome = corrected(odometry, CLOSET)
    assert (outcome.match.shift, outcome.jump, outcome.is_break) == (IDENTITY, 0.5, True)
    assert odometry.overlap(beams_of(ROOM), IDENTITY) == 0


def test_where_scans_never_follow_on_none_is_a_break(odometry):
    assert not corrected(odometry, CLOSET, usual=0.1).is_break


@pytest.mark.parametrize(
    ("pose", "overlap", "is_kept"),
    [
        ((0.15, 0, 0.25), 0.9, False),
        ((0.25, 0, 0), 0.9, True),
        ((0, 0, 0.35), 0.9, True),
        (IDENTITY, 0.6, True),
    ],
)
def test_a_scan_is_a_keyframe_after_some_motion_or_if_it_is_unfamiliar(odometry, pose, overlap, is_kept):
    assert odometry.wants_keyframe(tuple(map(float, pose)), overlap) == is_kept
