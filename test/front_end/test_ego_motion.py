import math

import numpy as np
import pytest
from scenes import ROBOT, true_ranges

from niching_mcl import Scan
from niching_mcl.core.compiled.symmetric import AA, XX
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import IDENTITY, compose
from niching_mcl.front_end.ego_motion import EgoMotion
from niching_mcl.front_end.lidar import Lidar

STEP, BLIND, CLOSET = (0.06, 0.0, 0.0), np.full(360, np.nan), np.full(360, 0.7)


class Robot:
    """It has taken one scan at ROBOT."""

    def __init__(self, wheels=IDENTITY):
        self.motion, self.lidar, self.truth = EgoMotion(), Lidar(IDENTITY, IDENTITY), IDENTITY
        self.move(IDENTITY, wheels)

    def move(self, step, wheels, ranges=None):
        self.truth = compose(self.truth, step)
        ranges = true_ranges(compose(ROBOT, self.truth), 360) if ranges is None else ranges
        beams = self.lidar.read(Scan(ranges, 0, math.tau / 360, 0, 10), SensorParameters())
        self.motion.follow(self.lidar, beams, wheels)


def test_scans_correct_the_wheels_and_the_travel_adds_up():
    robot = Robot()
    for _ in range(5):
        robot.move(STEP, wheels=(0.05, 0.0, 0.01))
    travel = robot.motion.arbiter.travel
    assert robot.motion.is_matched and robot.motion.pose == pytest.approx(robot.truth, abs=0.01)
    assert (*travel.motion, travel.path, travel.jump) == pytest.approx((*robot.truth, 0.3, 0), abs=0.01)
    assert travel.covariance[XX] < 0.02**2


def test_a_blind_robot_goes_by_its_wheels_and_grows_unsure():
    robot = Robot()
    for _ in range(5):
        robot.move(STEP, wheels=(0.05, 0.0, 0.0), ranges=BLIND)
    assert not robot.motion.is_matched and robot.motion.pose == pytest.approx((0.25, 0, 0))
    assert robot.motion.arbiter.travel.covariance[XX] == pytest.approx(0.25 * 0.1**2, rel=0.05)


def test_a_blind_robot_without_wheels_goes_on_as_it_last_did():
    robot = Robot(wheels=None)
    robot.move(STEP, wheels=None)
    robot.move(STEP, wheels=None, ranges=BLIND)
    assert robot.motion.step == pytest.approx(STEP, abs=0.005)


def test_a_break_is_a_jump_after_which_scans_are_counted_anew():
    robot = Robot()
    robot.move(STEP, STEP)
    robot.move(STEP, STEP, ranges=CLOSET)
    assert robot.motion.arbiter.travel.jump == 0.5
    assert robot.motion.first_scan == robot.motion.scans == 3
    assert robot.motion.step == pytest.approx(STEP)


def test_a_sudden_turn_leaves_an_untimed_scans_heading_unsure():
    robot, turn = Robot(), (0.0, 0.0, 0.2)
    robot.move(turn, turn)
    assert robot.motion.arbiter.travel.covariance[AA] == pytest.approx(0.2**2, rel=0.05)


@pytest.mark.parametrize(("offset", "heading"), [(-0.1, 0.2), (0.1, 0.3)])
def test_odometry_is_read_back_in_time_and_never_extrapolated(offset, heading, monkeypatch):
    motion, lidar = EgoMotion(), Lidar(IDENTITY, IDENTITY)
    monkeypatch.setattr(lidar.timing.clock, "or_else", lambda _: offset)
    for count in range(4):
        beams = lidar.read(Scan(BLIND, 0, 0.01, 0, 10, stamp=0.1 * count), SensorParameters())
        motion.follow(lidar, beams, (0.0, 0.0, 0.1 if count else 0.0))
    assert motion.pose == pytest.approx((0, 0, heading))


def test_a_scan_that_repeats_while_the_wheels_turn_is_not_matched():
    robot = Robot()
    robot.move(IDENTITY, IDENTITY)
    assert robot.motion.is_matched
    robot.move(IDENTITY, STEP)
    assert not robot.motion.is_matched and robot.motion.pose == pytest.approx(STEP, abs=1e-3)
