import math

import numpy as np
import pytest
from scenes import ROBOT, beams_of, obstacle_distances, seen_from, swept_scan

from niching_mcl import Scan
from niching_mcl.core.beams import Beams
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.front_end.matching.deskewing import NO_SKEW, Skew, Sweep, deskewed

VELOCITY = 1.0, 0.2, 2.0


def timed(increment, time_increment, mount=(0.0, 0.0, 0.0)):
    return Scan(np.full(100, 2.0), 1.0, increment, 0, 10, mount, time_increment=time_increment)


@pytest.mark.parametrize("time_increment", [0.0, -1e-3, 1.0], ids=["none", "negative", "in milliseconds"])
def test_an_unusable_time_increment_gives_no_sweep(time_increment):
    assert Sweep.of(timed(math.tau / 100, time_increment)) is None


@pytest.mark.parametrize("increment", [math.tau / 100, -math.tau / 100, 0.03])
def test_a_points_bearing_tells_when_it_was_taken(increment):
    scan = timed(increment, 1e-3, mount=(0.3, -0.1, 2.5))
    beams = Beams.from_scan(scan, SensorParameters())
    assert Sweep.of(scan).times(beams.points, beams.origin) == pytest.approx(
        (np.arange(100) + 0.5) * 1e-3, abs=1e-5
    )


def test_points_move_along_the_robots_arc_and_normals_only_turn():
    rng = np.random.default_rng(0)
    surfels, times = rng.normal(size=(4, 50)).astype(np.float32), rng.uniform(0, 0.1, 50).astype(np.float32)
    turns = np.exp(1j * VELOCITY[2] * times)
    way = complex(*VELOCITY[:2]) * (turns - 1) / (1j * VELOCITY[2])
    x, y, normal_x, normal_y = deskewed(surfels, times, VELOCITY)
    assert x + 1j * y == pytest.approx(way + turns * (surfels[0] + 1j * surfels[1]), abs=3e-4)
    assert normal_x + 1j * normal_y == pytest.approx(turns * (surfels[2] + 1j * surfels[3]), abs=1e-5)


def test_the_returns_of_a_spinning_robot_come_to_lie_on_the_walls():
    scan = swept_scan(ROBOT, turn_rate=2.0)
    skewed = beams_of(scan.ranges)
    straight = Sweep.of(scan).deskewed(skewed, (0.0, 0.0, 2.0))
    assert np.median(obstacle_distances(*seen_from(np.vstack(ROBOT), skewed.points))) > 0.1
    assert obstacle_distances(*seen_from(np.vstack(ROBOT), straight.points)).max() < 0.08


def test_a_miss_stays_a_miss():
    scan = Scan([np.inf, 2.9] * 50, 0, math.tau / 100, 0, 3.0, time_increment=2e-3)
    beams = Sweep.of(scan).deskewed(beams_of(scan.ranges, reach=3.0), (2.0, 0.0, 0.0))
    assert (beams.rays[2] == 3.0).tolist() == [True, False] * 50


def test_a_skew_is_removed_at_its_corrected_turn_rate():
    surfels, skew = (
        np.array([[1], [0], [-1], [0]], np.float32),
        Skew(np.ones(1, np.float32), (0.0, 0.0, 1.0), 0.1),
    )
    assert skew.turning_faster(math.pi / 2 - 1).removed_from(surfels).ravel() == pytest.approx(
        [0, 1, 0, -1], abs=1e-5
    )
    assert NO_SKEW.removed_from(surfels) is surfels
