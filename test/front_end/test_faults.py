"""Simulated faults of scans and wheels: the pose holds or is doubted, and the fault is named."""

import dataclasses
import functools
import logging
import math
import re

import numpy as np
import pytest

from niching_mcl import Localizer
from niching_mcl.core.estimate import MISDESCRIBED
from niching_mcl.core.poses import separation
from niching_mcl.sim.faults.injector import Episode, Injector, Moment
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.robots import Lidar, Robot
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import World

POSTS = [(x, y, x + 0.5, y + 0.5) for x, y in [(5, 2), (9, 7.5), (14, 2.5), (19, 8), (22, 2), (12, 11)]]
HALL = World(draw((26, 14), 0.05, [(0.1, 0.1, 25.9, 13.9)], [*POSTS, (0, 11, 4, 14)]))
ROBOT = Robot(Lidar(360, 0.1, 15.0, 0.01), 0.1, 0.2, 1.0, 1.5, 2.0, (0.001, 0.002), 0.01)
ROUTE = [((0.6, 0), 240), ((0, 1.0), 16), ((0.6, 0), 70), ((0, 1.0), 15), ((0.6, 0), 150)]
INTO_THE_WALL = [((0, -1.0), 16), ((0.3, 0), 330)]


@functools.cache
def sound(route=tuple(ROUTE), robot=ROBOT):
    simulation = Simulation(HALL, robot, seed=0, pose=(2.0, 5.0, 0.0))
    return [step for command, count in route for step in simulation.run(count, command)]


def drive(steps, *episodes, has_wheels=True, **parameters):
    """For each scan whether it was localized, and its two errors. Then the texts of the faults, by kind."""
    localizer, injector = Localizer(HALL.grid, seed=0, **parameters), Injector(episodes, seed=1)
    localizer.set_pose(steps[0].truth)
    rows, faults = [], {}
    for step in steps:
        odom, scan, _ = injector.spoil(Moment(step.time, step.odom, step.scan, step.truth, step.stalled))
        estimate = localizer.update(odom if has_wheels else None, scan)
        rows.append((estimate.state == "localized", *separation(estimate.pose, step.truth)))
        faults = localizer.robot_faults | faults
    return *np.transpose(rows), faults


def figure(text):
    return float(re.search(r"-?\d+\.?\d*", text)[0])


@pytest.mark.parametrize(
    "names",
    [
        *(["floor"], ["cart_ahead"], ["truck"], ["oncoming_train"], ["towed_cart"], ["sunlight"]),
        *(["dead_encoders"], ["wheel_scale"], ["skid"], ["two_publishers"], ["frozen_scan"]),
        *(["floor", "cart_ahead"], ["floor", "wheel_scale"]),
    ],
    ids="+".join,
)
def test_the_robot_stays_localized_and_right(names):
    end = 14.0 if "frozen_scan" in names else math.inf
    is_localized, distances, angles, _ = drive(
        sound(), *(Episode(name, 0.5, 0.0 if name == "floor" else 8.0, end) for name in names)
    )
    assert is_localized.mean() > 0.95
    assert distances.max() < 0.5 and angles.max() < 0.15


@pytest.mark.parametrize("name", ["floor", "cart_ahead", "dead_encoders"])
def test_a_particle_strategy_is_served_as_well(name):
    _, distances, _, _ = drive(sound(), Episode(name, 0.5, 8.0), niching_strategy="standard")
    assert distances.max() < 0.5


@pytest.mark.parametrize("has_wheels", [True, False])
def test_a_sound_robot_is_told_of_no_fault(has_wheels):
    *_, faults = drive(sound(), has_wheels=has_wheels)
    assert faults == {}


def test_wheels_that_spin_against_a_wall_do_not_take_the_pose_through_it():
    steps = sound(tuple(INTO_THE_WALL))
    assert steps[-1].stalled > 4
    _, distances, _, faults = drive(steps, Episode("spinning_wheels"))
    assert distances.max() < 0.3 and list(faults) == ["spinning_wheels"]


@pytest.mark.parametrize("scale", [0.3, 0.5, 2.0, 3.0])
def test_wheels_of_the_wrong_size_are_named_with_their_scale(scale):
    steps = [dataclasses.replace(s, odom=(scale * s.odom[0], scale * s.odom[1], s.odom[2])) for s in sound()]
    _, distances, _, faults = drive(steps[:100])
    assert distances.max() < 0.3
    assert figure(faults["wheel_scale"]) == pytest.approx(scale, rel=0.06)


@pytest.mark.parametrize("degrees", [180, 90, -90])
def test_a_turned_lidar_is_named_with_its_angle_and_is_not_localized(degrees, caplog):
    steps = [
        dataclasses.replace(s, scan=dataclasses.replace(s.scan, ranges=np.roll(s.scan.ranges, -degrees)))
        for s in sound()
    ]
    with caplog.at_level(logging.WARNING):
        is_localized, _, _, faults = drive(steps)
    assert not is_localized[20:].any()
    assert figure(faults["turned_lidar"]) == pytest.approx(degrees, abs=4)
    assert caplog.messages == [faults["turned_lidar"]]


def test_a_lidar_that_is_a_little_askew_is_named_and_still_localized():
    steps = [
        dataclasses.replace(s, scan=dataclasses.replace(s.scan, ranges=np.roll(s.scan.ranges, -9)))
        for s in sound()
    ]
    is_localized, _, _, faults = drive(steps)
    assert is_localized.all() and figure(faults["askew_lidar"]) == pytest.approx(9, abs=2)


def test_a_mirrored_scan_is_named_in_the_first_turn_and_gives_the_reason():
    localizer = Localizer(HALL.grid, seed=0)
    for step in sound(tuple(INTO_THE_WALL))[:16]:
        estimate = localizer.update(step.odom, dataclasses.replace(step.scan, ranges=step.scan.ranges[::-1]))
    assert list(localizer.robot_faults) == ["mirrored_scan"]
    assert (estimate.state != "localized", estimate.reason) == (True, MISDESCRIBED)
    assert estimate.confidence <= 0.5


def test_the_floor_is_named_with_its_distance_and_side():
    def dipping(scan):
        bearings = scan.angle_min + scan.angle_increment * np.arange(360)
        return dataclasses.replace(scan, ranges=np.minimum(scan.ranges, 4.9 / np.cos(bearings).clip(1e-9)))

    *_, faults = drive([dataclasses.replace(step, scan=dipping(step.scan)) for step in sound()[:70]])
    assert faults == {"floor": "the lidar meets the floor 4.9 m ahead"}


@pytest.mark.parametrize(
    ("name", "kind"),
    [("sunlight", "specks"), ("frozen_scan", "frozen_scan"), ("dead_encoders", "unreported_motion")],
)
def test_other_faults_are_named_within_five_metres(name, kind):
    *_, faults = drive(sound()[:100], Episode(name, 0.8, 2.0))
    assert list(faults) == [kind]


@pytest.mark.parametrize("reading", [0.2, 0.0, math.inf])
def test_a_covered_lidar_is_named_however_it_reads(reading):
    rng, steps = np.random.default_rng(0), sound((((0, -1.0), 16), ((0.3, 0), 150)))
    covered = [
        dataclasses.replace(s, scan=dataclasses.replace(s.scan, ranges=reading * rng.normal(1, 0.02, 360)))
        for s in steps[60:]
    ]
    *_, faults = drive(steps[:60] + covered)
    assert "covered_lidar" in faults


@pytest.mark.parametrize("offset", [-0.2, 0.2])
def test_an_offset_between_the_clocks_is_named(offset):
    robot = dataclasses.replace(ROBOT, lidar=dataclasses.replace(ROBOT.lidar, clock_offset=offset))
    *_, faults = drive(sound(tuple(((0.2, 1.2 * math.sin(k / 8)), 1) for k in range(250)), robot))
    assert figure(faults["clock_offset"]) == pytest.approx(0.2, abs=0.04)
    assert ("behind" in faults["clock_offset"]) == (offset > 0)


def test_a_fault_that_has_ended_is_no_longer_listed():
    localizer, injector = Localizer(HALL.grid, seed=0), Injector([Episode("dead_encoders", 0.5, 2, 8)], 1)
    localizer.set_pose(sound()[0].truth)
    listed = []
    for step in sound()[:120]:
        localizer.update(*injector.spoil(Moment(step.time, step.odom, step.scan, step.truth))[:2])
        listed.append(bool(localizer.robot_faults))
    assert (listed[15], listed[75], listed[-1]) == (False, True, False)


def test_while_the_map_cannot_decide_the_covariance_and_the_state_show_it():
    corridor = World(draw((80, 2.2), 0.05, [(0.1, 0.1, 79.9, 2.1)]))
    robot = dataclasses.replace(ROBOT, lidar=Lidar(360, 0.1, 4.0, 0.003))
    localizer, injector = Localizer(corridor.grid, seed=0), Injector([Episode("cart_ahead", 1.0)], 1)
    localizer.set_pose((10.0, 1.1, 0.0))
    for step in Simulation(corridor, robot, seed=0, pose=(10.0, 1.1, 0.0)).run(120, (0.6, 0)):
        estimate = localizer.update(*injector.spoil(Moment(step.time, step.odom, step.scan, step.truth))[:2])
        assert abs(estimate.pose[0] - step.truth[0]) < 0.3 + 3 * math.sqrt(estimate.covariance[0, 0])
    assert estimate.state == "ambiguous"  # a cart, or a new wall and wheels that spin?


def test_a_robot_without_wheels_that_is_blind_from_rest_soon_doubts_its_pose():
    steps = sound((((0, 0), 20), ((0.25, 0), 100)))
    blind = [dataclasses.replace(step.scan, ranges=0 * step.scan.ranges) for step in steps[20:]]
    steps = steps[:20] + [
        dataclasses.replace(step, scan=scan) for step, scan in zip(steps[20:], blind, strict=True)
    ]
    is_localized, metres, _, _ = drive(steps, has_wheels=False)
    assert is_localized[:20].all() and metres[-1] > 2
    assert (metres * is_localized).max() < 1
