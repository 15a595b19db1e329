import dataclasses
import math

import numpy as np
import pytest
from scenes import ROBOT, obstacle_distances, seen_from, swept_scan

from niching_mcl import Scan
from niching_mcl.core.compiled.symmetric import ZERO
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import IDENTITY
from niching_mcl.front_end.lidar import Lidar
from niching_mcl.front_end.matching.lidar_odometry import Outcome
from niching_mcl.front_end.matching.registration import Match
from niching_mcl.front_end.timing.deskewing import NO_SKEW

SPINNING = swept_scan(ROBOT, turn_rate=2.0)


def cleaned(lidar, scan, wheels=IDENTITY):
    beams = lidar.read(scan, SensorParameters())
    return lidar.clean(beams, wheels)


@pytest.mark.parametrize(
    ("stamps", "turn_rate"), [((None, None), 2.0), ((5.0, 5.4), 1.0), ((5.0, 5.0), 0.0), ((5.0, 9.0), 0.0)]
)
def test_the_speed_is_the_predicted_step_over_the_time_between_stamps_or_else_of_a_sweep(stamps, turn_rate):
    lidar = Lidar(IDENTITY, IDENTITY)
    for stamp, turn in zip(stamps, (0.0, 0.4), strict=True):
        scan = cleaned(lidar, dataclasses.replace(SPINNING, stamp=stamp), (0.0, 0.0, turn))
    assert scan.skew.velocity == pytest.approx((0, 0, turn_rate))


def test_beams_and_surfels_are_de_skewed_at_the_corrected_turn_rate():
    lidar = Lidar(IDENTITY, IDENTITY)
    _, scan = lidar.at_stamp(cleaned(lidar, SPINNING, (0.0, 0.0, 0.3)), (0.0, 0.0, 0.4), turn_rate_error=0.5)
    assert scan.raw is scan.solid is scan.world and scan.skew is NO_SKEW
    for points in scan.world.points, scan.surfels:
        assert obstacle_distances(*seen_from(np.vstack(ROBOT), points)).max() < 0.08


def test_a_passer_by_is_left_out_of_the_world_and_its_surfels_only():
    lidar, still = Lidar(IDENTITY, IDENTITY), swept_scan(ROBOT, turn_rate=0.0)
    lidar.passers_by.remember(IDENTITY, cleaned(lidar, still).world.rays)
    still.ranges[100:120] = 0.8
    _, scan = lidar.at_stamp(cleaned(lidar, still), IDENTITY, 0.0)
    assert (scan.raw.returns, scan.solid.returns, scan.world.returns) == (360, 360, 340)
    assert np.hypot(scan.surfels[0], scan.surfels[1]).min() > 1


def test_while_it_is_off_a_scan_is_taken_as_it_is():
    lidar, scan = Lidar(IDENTITY, IDENTITY), swept_scan(ROBOT, turn_rate=2.0)
    scan.ranges[::2] = math.inf
    assert cleaned(lidar, scan).world.rays.shape[1] == 180
    lidar.is_on = False
    taken = cleaned(lidar, scan, (0.0, 0.0, 0.4))
    assert taken.world.rays.shape[1] == 360 and taken.skew is NO_SKEW


def test_the_usual_overlap_is_a_running_mean_that_a_break_resets():
    lidar, usual = Lidar(IDENTITY, IDENTITY), []
    for overlap, is_break in (0.9, False), (0.5, False), (0.0, True), (0.6, False):
        lidar.learn(Outcome(Match(IDENTITY, 0.0, ZERO, ZERO, overlap), is_break=is_break), IDENTITY, True)
        usual.append(lidar.usual_overlap)
    assert usual == pytest.approx([0.9, 0.78, 0.0, 0.6])


def test_a_miss_stays_a_miss_when_it_is_de_skewed():
    lidar, scan = (
        Lidar(IDENTITY, IDENTITY),
        Scan([2.9] + [np.inf] * 39, 0, math.tau / 40, 0, 3.0, time_increment=5e-3),
    )
    _, scan = lidar.at_stamp(cleaned(lidar, scan, (0.4, 0.0, 0.0)), (0.4, 0.0, 0.0), 0.0)
    assert (scan.world.rays[2] == 3.0).tolist() == [False] + [True] * 39


@pytest.mark.parametrize(("sigma", "usual"), [(0.0, 0.1), (0.03, 0.055)])
def test_the_usual_step_follows_a_match_as_far_as_that_is_sure(sigma, usual):
    lidar, covariance = Lidar(IDENTITY, IDENTITY), (sigma**2, 0.0, 0.0, 0.0, 0.0, 0.0)
    lidar.last_scan, lidar.usual_step = 1, (0.05, 0.0, 0.0)
    lidar.learn(Outcome(Match(IDENTITY, 0.0, covariance, ZERO, 1.0)), (0.1, 0.0, 0.2), False)
    assert lidar.usual_step == pytest.approx((usual, 0.0, 0.2), abs=1e-3)
