"""Faults of lidars and wheels, which the front end has to mend ahead of every strategy."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

from niching_mcl import Localizer, Scan
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import compose, invert, relative, separation
from niching_mcl.front_end.front_end import FrontEnd
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.robots import PAPER_ROBOT, TURTLEBOT3, Lidar, Robot
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import World, asymmetric

WORLD = asymmetric()
SENSOR = SensorParameters()


def turtlebot(seed=0, **lidar):
    robot = dataclasses.replace(TURTLEBOT3, lidar=dataclasses.replace(TURTLEBOT3.lidar, **lidar))
    return Simulation(WORLD, robot, seed=seed, pose=(7.2, 4.6, 0.0))


def errors(steps, grid=WORLD.grid, odometry=lambda step: step.odom, **parameters):
    """Rows of distance and angle."""
    steps = list(steps)
    localizer = Localizer(grid, seed=0, **parameters)
    localizer.set_pose(steps[0].truth)
    estimates = [localizer.update(odometry(step), step.scan) for step in steps]
    return np.array([separation(each.pose, step.truth) for each, step in zip(estimates, steps, strict=True)])


def drift(steps, odometry=lambda step: step.odom):
    """How far the front end alone is off at the end."""
    front_end, steps = FrontEnd(), list(steps)
    for step in steps:
        front_end.add(odometry(step), step.scan, SENSOR)
    return separation(front_end.pose, relative(steps[0].truth, steps[-1].truth))


def spin(simulation):
    """Up to a TurtleBot3's fastest turn and back, at its acceleration limit of 3.2 rad/s²."""
    rates = [0] * 3 + [0.6, 1.2, 1.8, 2.4] + [2.84] * 30 + [2.4, 1.8, 1.2, 0.6] + [0] * 3
    return [simulation.step((0, rate)) for rate in rates]


def test_lidar_odometry_beats_wheels_that_run_long_and_veer():
    steps = list(turtlebot().run(400))
    wheels = [(0.0, 0.0, 0.0)]
    for before, after in itertools.pairwise(steps):
        x, y, yaw = relative(before.odom, after.odom)
        wheels.append(compose(wheels[-1], (1.08 * x, y, yaw + 0.05 * x)))
    assert separation(wheels[-1], relative(steps[0].truth, steps[-1].truth))[0] > 1
    steps = [dataclasses.replace(step, odom=odom) for step, odom in zip(steps, wheels, strict=True)]
    assert drift(steps)[0] < 0.2


def test_a_parked_robot_holds_its_heading_while_its_gyro_wanders():
    assert drift(turtlebot().run(1500, (0, 0)), lambda step: (0, 0, 0.005 * step.time))[1] < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_a_gross_error_of_odometry_is_taken_back(seed):
    steps = list(turtlebot(seed).run(120))
    shift = compose(compose(steps[60].odom, (0.47, 0, 1.49)), invert(steps[60].odom))
    steps[60:] = [dataclasses.replace(step, odom=compose(shift, step.odom)) for step in steps[60:]]
    assert errors(steps).max() < 0.1


def test_a_scan_from_elsewhere_is_reported_as_a_jump():
    simulation, front_end, jumps = turtlebot(), FrontEnd(), []
    for count in range(41):
        if count == 40:
            simulation.kidnap((2.0, 13.0, 1.0))
        step = simulation.step()
        front_end.add(step.odom, step.scan, SENSOR)
        jumps.append(front_end.take_view().travel.jump)
    assert max(jumps[:-1]) < 0.01 < jumps[-1]


def test_a_turtlebot_spinning_at_full_rate_is_de_skewed():
    steps = spin(turtlebot(sweep_time=0.2))
    distance, angle = errors(steps).max(axis=0)
    assert distance < 0.1 and angle < math.radians(2)
    untimed = [dataclasses.replace(s, scan=dataclasses.replace(s.scan, time_increment=0)) for s in steps]
    assert errors(untimed)[:, 1].max() > math.radians(5)


def test_a_car_at_five_metres_a_second_is_de_skewed():
    posts = [(x, y, x + 0.4, y + 0.4) for x, y in zip(range(4, 58, 5), [0.5, 5.0] * 6, strict=False)]
    world = World(draw((60, 6), 0.05, [(0.1, 0.1, 59.9, 5.9)], posts))
    car = Robot(Lidar(720, 0.1, 30.0, 0.01, sweep_time=0.2), 0.2, 0.3, 5.0, 1.0, 2.0, (0.001, 0.002), 0.02)
    simulation = Simulation(world, car, seed=0, pose=(2.0, 3.0, 0.0))
    steps = [simulation.step((min(0.4 * count, 5.0), 0)) for count in range(55)]
    distance, angle = errors(steps, world.grid).max(axis=0)
    assert distance < 0.1 and angle < math.radians(2)


@pytest.mark.parametrize("offset", [-0.2, -0.1, 0.1, 0.2])
def test_an_offset_between_the_clocks_is_learned(offset):
    simulation, front_end = turtlebot(clock_offset=offset), FrontEnd()
    for count in range(400):
        step = simulation.step((0, 1.2 * math.sin(count / 5)))
        front_end.add(step.odom, step.scan, SENSOR)
    assert front_end._lidars[""].timing.clock_offset == pytest.approx(offset, abs=0.04)


@pytest.mark.parametrize("distance", [0.15, 0.8], ids=["posts", "cart"])
def test_what_moves_with_the_robot_is_left_out(distance):
    front_end = FrontEnd()
    for step in turtlebot().run(100):
        ranges = step.scan.ranges.copy()
        ranges[160:200] = distance
        returns = front_end.add(step.odom, dataclasses.replace(step.scan, ranges=ranges), SENSOR).from_world
    is_behind = abs(np.arctan2(returns[1], returns[0])) > math.radians(162)
    assert returns.shape[1] > 100 and not is_behind.any()


@pytest.mark.parametrize("miss", [3.49, 3.5, 0.0, math.nan])
def test_however_a_miss_is_reported_it_is_no_return(miss):
    scan = turtlebot().step().scan
    reported = dataclasses.replace(scan, ranges=np.where(np.isinf(scan.ranges), miss, scan.ranges))
    clean, other = (FrontEnd().add((0, 0, 0), each, SENSOR).all for each in (scan, reported))
    assert 0 < clean.shape[1] < 360
    assert other.shape[1] == pytest.approx(clean.shape[1], abs=2)


def test_a_masked_sector_does_not_say_that_the_way_is_clear():
    front_end = FrontEnd()
    for step in turtlebot().run(30):
        ranges = np.where(np.arange(360) < 88, np.inf, step.scan.ranges)
        front_end.add(step.odom, dataclasses.replace(step.scan, ranges=ranges), SENSOR)
    cos, sin, _ = front_end.take_view().beams.rays
    assert len(cos) > 150 and not ((cos > 0.1) & (sin > 0.01)).any()


def test_two_lidars_with_the_same_stamps_make_one_view():
    whole, front_end = turtlebot().step().scan, FrontEnd()
    for first, name in (0, "front"), (180, "back"):
        half = whole.ranges[first : first + 180]
        scan = Scan(half, math.radians(first), whole.angle_increment, 0.1, 3.5, whole.mount, name, stamp=1.0)
        front_end.add((0, 0, 0), scan, SENSOR)
    assert pytest.approx(whole.endpoints(), abs=0.01) == front_end.take_view().beams.points.T


@pytest.mark.parametrize("strategy", ["multi_hypothesis", "standard"])
def test_a_robot_without_odometry_is_tracked(strategy):
    distances = errors(turtlebot().run(600), odometry=lambda _: None, niching_strategy=strategy)[:, 0]
    assert np.sqrt(np.mean(distances**2)) < 0.1


def test_a_sparse_scan_passes_the_wheels_motion_on():
    front_end = FrontEnd()
    for step in (steps := list(Simulation(WORLD, PAPER_ROBOT, seed=0).run(30))):
        front_end.add(step.odom, step.scan, SENSOR)
    assert front_end.pose == pytest.approx(relative(steps[0].odom, steps[-1].odom))


def test_along_a_bare_corridor_only_the_wheels_speak():
    front_end, rng = FrontEnd(), np.random.default_rng(0)
    ranges = 1 / np.maximum(abs(np.sin(np.radians(np.arange(360)))), 1e-9)
    for count in range(201):
        scan = Scan(ranges + rng.normal(0, 0.01, 360), 0, math.tau / 360, 0, 3.5)
        front_end.add((0.05 * count, 0, 0), scan, SENSOR)
    assert front_end.pose == pytest.approx((10, 0, 0), abs=0.05)
    assert front_end.travel.covariance[0] > 0.2**2


def halves(scan):
    for first, name in (270, "front"), (90, "rear"):
        ranges = np.roll(scan.ranges, -first)[:180]
        yield Scan(ranges, math.radians(first), scan.angle_increment, 0.1, 3.5, scan.mount, name)


def test_a_rear_lidar_that_sees_only_a_cart_does_not_undo_a_turn():
    front_end, steps = FrontEnd(), list(turtlebot().run(15, (0.05, 1.0)))
    for step in steps:
        step.scan.ranges[120:240] = 0.5 / abs(np.cos(np.radians(np.arange(120, 240))))
        for scan in halves(step.scan):
            front_end.add(step.odom, scan, SENSOR)
            assert separation(front_end.pose, relative(steps[0].truth, step.truth))[1] < 0.15


def test_two_lidars_still_report_a_kidnap():
    simulation, front_end = turtlebot(), FrontEnd()
    for count in range(21):
        if count == 20:
            assert front_end.take_view().travel.jump < 0.01
            simulation.kidnap((2.0, 13.0, 1.0))
        for scan in halves((step := simulation.step()).scan):
            front_end.add(step.odom, scan, SENSOR)
    assert front_end.take_view().travel.jump > 0.01
