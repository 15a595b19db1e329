"""The follower on single scans, and in the simulator with a lidar whose beams fail."""

import dataclasses
import math

import numpy as np
import pytest

from niching_mcl import Hypothesis, Scan
from niching_mcl.core.poses import IDENTITY, compose_all, wrap_angles
from niching_mcl.guidance.expected_scan import expected_scan
from niching_mcl.guidance.path_follower import NO_PROOF, NO_RETURN, STOP, TOO_NEAR, PathFollower
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.robots import PAPER_ROBOT, PIONEER, TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import World

AHEAD = np.column_stack([np.linspace(0, 2, 21), np.zeros(21)])
MISSES = [0.0, math.nan, math.inf, 3.5, 3.49, -1.0, 0.019]
TOO_CLOSE = [-math.inf, 0.1]


def lidar(ahead=2.0, elsewhere=2.0, half_width=45, first=-180):
    bearings = np.arange(first, 180)
    ranges = np.where(abs(bearings) <= half_width, ahead, elsewhere)
    return Scan(ranges, math.radians(first), math.radians(1), 0.12, 3.5)


def answer(*scans, path=AHEAD):
    """The speed after these scans, and the trouble."""
    follower = PathFollower(0.2, 0.2, 0.8)
    return [follower.command(IDENTITY, scan, path) for scan in scans][-1][0], follower.trouble


def test_it_drives_where_returns_prove_the_way_and_waits_before_an_obstacle():
    assert answer(lidar()) == (0.2, "")
    assert answer(lidar(ahead=0.3)) == (0, "")
    assert answer(lidar(first=60))[0] == 0


@pytest.mark.parametrize("code", MISSES + TOO_CLOSE)
@pytest.mark.parametrize("half_width", [8, 45, 90, 179, 180])
def test_it_stops_at_once_for_beams_that_fail_and_goes_on_when_they_return(code, half_width):
    good, bad = lidar(), lidar(code, half_width=half_width)
    for scans in [bad], [good, bad], [good, bad, bad], [good, bad, good, bad]:
        assert answer(*scans)[0] == 0
    assert answer(good, bad, good) == (0.2, "")


def test_it_says_why_it_stands():
    assert answer(lidar(0.0, 0.0)) == (0, NO_RETURN)
    assert answer(lidar(), lidar(-math.inf, half_width=8)) == (0, TOO_NEAR)


@pytest.mark.parametrize("code", [0.0, -math.inf])
def test_lost_beams_and_the_robots_own_posts_do_not_stop_it(code):
    ranges = lidar().ranges
    ranges[1::2] = 0
    for post in 180 + 35, 180 - 70, 20:
        ranges[post : post + 3] = code
    scan = dataclasses.replace(lidar(), ranges=ranges)
    follower = PathFollower(0.2, 0.2, 0.8)
    for yaw in 0.0, 0.15, 0.3, 0.15:  # which shows it what the posts hide
        follower.command((0, 0, yaw), scan, AHEAD)
    assert follower.command(IDENTITY, scan, AHEAD) == (0.2, 0)


def test_it_turns_before_it_goes_back_and_stops_at_the_end():
    follower = PathFollower(0.2, 0.2, 0.8)
    assert np.abs(follower.command(IDENTITY, lidar(), -AHEAD)).tolist() == [0, 0.8]
    assert follower.command((2, 0, 0), lidar(), AHEAD) == follower.command(IDENTITY, lidar(), None) == STOP


def room(width, depth, solids=()):
    return draw((width + 0.2, depth + 0.2), 0.05, [(0.1, 0.1, width + 0.1, depth + 0.1)], solids)


class Run:
    """A robot whose path leads straight to a goal, through whatever is there."""

    def __init__(self, world, start, goal, miss=0.0, robot=TURTLEBOT3, seed=0, people=0.0, knows_map=False):
        self.simulation = Simulation(world, robot, seed=seed, pose=start, people=people)
        self.follower = PathFollower(robot.radius, 0.2, 0.8)
        self.goal, self.miss, self.knows_map = goal, miss, knows_map
        self.command, self.touches, self.mapped = STOP, 0, np.empty((0, 2))

    def step(self, fault=lambda bearings, ranges: ranges):
        simulation, before = self.simulation, self.simulation.truth
        self.seen = seen = simulation.step(self.command)
        self.touches += (
            math.dist(before[:2], simulation.truth[:2]) < self.command[0] * simulation.robot.period - 1e-6
        )
        scan = seen.scan
        self.bearings = wrap_angles(scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges)))
        ranges = fault(self.bearings, np.where(np.isinf(scan.ranges), self.miss, scan.ranges))
        x, y, yaw = seen.truth
        to_goal = complex(self.goal[0] - x, self.goal[1] - y) * np.exp(-1j * yaw)
        path = compose_all(seen.odom, np.linspace(IDENTITY, (to_goal.real, to_goal.imag, 0), 100))[:, :2]
        if self.knows_map and round(seen.time / simulation.robot.period) % 5 == 0:
            hypothesis = Hypothesis(seen.truth, 0.05**2 * np.diag([1, 1, 0.1]), 1.0)
            self.mapped = expected_scan(simulation.world.grid, [hypothesis]).endpoints(seen.odom)
        self.command = self.follower.command(
            seen.odom, dataclasses.replace(scan, ranges=ranges), path, self.mapped
        )

    def arrives(self, seconds, *fault):
        for _ in range(round(seconds / self.simulation.robot.period)):
            self.step(*fault)
            if math.dist(self.simulation.truth[:2], self.goal) < 0.3:
                return not self.touches
        return False


def random_run(seed):
    """Boxes and chair legs on the way, and a sector that fails, for a while or for good."""
    rng = np.random.default_rng(seed)
    width, depth = rng.uniform(5, 14), rng.uniform(2, 12)
    start, goal = (rng.uniform(0.6, 2), depth / 2, rng.uniform(-3, 3)), (width + 2, rng.uniform(0, depth))
    solids = []
    for _ in range(rng.integers(0, 4)):
        share, side = rng.uniform(0.2, 0.75), rng.choice([0.05, 0.1, 0.3, 0.8])
        x, y = np.add(start[:2], share * np.subtract(goal, start[:2])) + rng.uniform(-0.2, 0.1, 2)
        solids.append((x, y - side / 2, x + side, y + side / 2))
    robot = rng.choice([TURTLEBOT3, dataclasses.replace(PIONEER, period=0.2)], p=[0.8, 0.2])
    mounted = dataclasses.replace(robot.lidar, sweep_time=rng.choice([0, 0.2]), range_max=3.5, range_min=0.12)
    world = World(room(width, depth, solids))
    run = Run(world, start, goal, rng.choice(MISSES), dataclasses.replace(robot, lidar=mounted), seed)
    middle, half_width = rng.normal(0, 0.7), math.radians(rng.choice([4, 8, 20, 45, 90, 175, 180]))
    onset = rng.choice([0, rng.integers(1, 200)], p=[0.15, 0.85])
    end, code = onset + rng.choice([rng.integers(1, 50), 1000]), rng.choice(MISSES + TOO_CLOSE)
    return run, lambda bearings: np.abs(wrap_angles(bearings - middle)) <= half_width, code, range(onset, end)


def check_random_run(seed):
    """Returns whether the fault struck a robot that was driving at something."""
    run, is_dead, code, faulty = random_run(seed)
    was_tested = False
    for count in range(450):
        was_driving_straight = run.command[0] > 0 and abs(run.command[1]) < 0.05
        if count not in faulty:
            run.step()
            continue
        run.step(lambda bearings, ranges: np.where(is_dead(bearings), code, ranges))
        if count == faulty.start:
            ranges = run.seen.scan.ranges
            if is_dead(run.bearings).all() and not (ranges < 2.5).any():
                return False  # nothing can show a whole lidar's death far from everything, but the map
            is_lost = is_dead(run.bearings) & (np.abs(run.bearings) < 0.6) & (ranges < 2)
            if was_driving_straight and is_lost.sum() >= 16:
                assert run.command[0] == 0, seed
                was_tested = True
    assert not run.touches, seed
    return was_tested


def test_whichever_beams_fail_it_touches_nothing_and_stops_at_once_where_it_saw_something():
    assert sum(map(check_random_run, range(100, 150))) >= 3


@pytest.mark.parametrize("miss", [0.0, math.nan, math.inf])
def test_it_crosses_an_open_hall_that_is_far_wider_than_its_lidar_reaches(miss):
    assert Run(World(room(20, 20)), (2, 10, 0), (19, 10), miss).arrives(180)


@pytest.mark.parametrize(
    ("robot", "people"), [(TURTLEBOT3, 0), (TURTLEBOT3, 0.1), (PIONEER, 0), (PAPER_ROBOT, 0)]
)
def test_it_drives_down_a_corridor_whose_end_it_cannot_see(robot, people):
    assert Run(World(room(14, 2.4)), (1, 1.3, 0), (12, 1.3), 0.0, robot, people=people).arrives(150)


def test_a_lidar_that_loses_many_of_its_far_returns_still_gets_it_there():
    run, rng = Run(World(room(14, 3, [(6, 2.2, 6.3, 2.5)])), (1, 1.3, 0), (12, 1.3)), np.random.default_rng(0)
    assert run.arrives(150, lambda _, ranges: np.where(rng.uniform(1, 4, len(ranges)) < ranges, 0, ranges))


def test_an_obstacle_that_is_only_on_the_map_delays_it_but_no_more():
    world = World(room(12, 5, [(5, 2, 7, 3)]), changed=room(12, 5))
    assert Run(world, (1, 2.5, 0), (11, 2.5), knows_map=True).arrives(180)


def test_when_the_whole_lidar_dies_far_from_everything_the_map_stops_it_before_the_wall():
    run = Run(World(room(12, 12)), (2, 6, 0), (14, 6), knows_map=True)
    while run.simulation.truth[0] < 6:
        run.step()
    for _ in range(400):
        run.step(lambda _, ranges: 0 * ranges)
    assert (run.command, run.follower.trouble) == (STOP, NO_RETURN)
    assert run.simulation.truth[0] < 10.5


def test_it_gives_up_turning_when_that_proves_nothing():
    run = Run(World(room(4, 4)), (1, 2, 0), (3.5, 2))
    for _ in range(200):
        run.step(lambda bearings, ranges: np.where(np.abs(bearings) < 0.5, 0.0, ranges))
    assert (run.command, run.follower.trouble) == (STOP, NO_PROOF)
    assert run.simulation.truth[:2] == (1, 2)
    assert run.arrives(30)
