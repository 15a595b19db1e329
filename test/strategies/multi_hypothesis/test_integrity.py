"""`localized` must be true, and must not be withheld for nothing."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from scipy import ndimage

from niching_mcl import Localizer, Scan
from niching_mcl.core.estimate import NOT_FIXED
from niching_mcl.core.poses import compose, separation
from niching_mcl.sim import worlds
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation

WORLD = worlds.asymmetric()
UNIQUE, OTHER = (11.5, 5.0, 0.0), (10.0, 9.6, 1.0)


def last(localizer, steps, spoil=lambda ranges: ranges):
    """The last state, and its error."""
    for step in steps:
        estimate = localizer.update(step.odom, dataclasses.replace(step.scan, ranges=spoil(step.scan.ranges)))
    return estimate.state, pytest.approx(separation(estimate.pose, step.truth)[0], abs=0.1)


def parked(pose=UNIQUE):
    return Simulation(WORLD, TURTLEBOT3, seed=0, pose=pose), Localizer(WORLD.grid, seed=0)


def test_a_standing_robot_overcomes_a_wrong_first_pose():
    simulation, localizer = parked()
    localizer.set_pose((1.5, 2.0, 0.0), np.zeros((3, 3)))
    assert last(localizer, simulation.run(10, (0, 0))) == ("localized", 0)


def test_a_parked_robot_that_is_carried_elsewhere_is_localized_there():
    simulation, localizer = parked(OTHER)
    localizer.set_pose(OTHER)
    last(localizer, simulation.run(10, (0, 0)))
    simulation.kidnap(UNIQUE)
    assert last(localizer, simulation.run(10, (0, 0))) == ("localized", 0)


def test_a_robot_wakes_with_a_quarter_of_its_beams_lost():
    (simulation, localizer), rng = parked(), np.random.default_rng(0)
    steps = simulation.run(10, (0, 0))
    assert last(localizer, steps, lambda r: np.where(rng.random(360) < 0.25, np.inf, r)) == ("localized", 0)


def test_a_scan_with_three_returns_is_no_kidnap():
    simulation, localizer = parked()
    localizer.set_pose(UNIQUE)
    last(localizer, simulation.run(30))
    assert (
        last(localizer, simulation.run(1), lambda r: np.where(np.arange(360) < 3, 0.4, 0))[0] == "localized"
    )
    assert last(localizer, simulation.run(1)) == ("localized", 0)


def test_a_tight_heading_chooses_between_twins():
    world = worlds.rectangle()
    localizer = Localizer(world.grid, seed=0)
    localizer.set_pose((6, 3, 0), np.diag([10, 10, 0.1]) ** 2)
    simulation = Simulation(world, TURTLEBOT3, seed=0, pose=(2.0, 2.0, 0.0))
    assert last(localizer, simulation.run(20)) == ("localized", 0)


def test_a_long_bare_corridor_ends_in_doubt_before_the_pose_is_a_metre_off():
    localizer = Localizer(draw((80, 2.2), 0.05, [(0.1, 0.1, 79.9, 2.1)]), seed=0)
    localizer.set_pose((5, 1.1, 0))
    ranges, rng = 1 / np.maximum(abs(np.sin(np.radians(np.arange(360)))), 1e-9), np.random.default_rng(0)
    for step in range(600):
        scan = Scan(ranges + rng.normal(0, 0.01, 360), 0, math.tau / 360, 0, 3.5)
        estimate = localizer.update((0.1 * 1.05 * step, 0, 0), scan)
        assert estimate.state != "localized" or abs(estimate.pose[0] - 5 - 0.1 * step) < 1
    assert (estimate.state, estimate.reason) == ("ambiguous", NOT_FIXED)


def test_the_far_end_of_a_bare_corridor_fixes_the_pose_while_it_is_a_small_part_of_the_scan():
    localizer = Localizer(draw((45.2, 3.2), 0.05, [(0.1, 0.1, 45.1, 3.1)]), seed=0)
    localizer.set_pose((2, 1.6, 0))
    angles, rng = np.radians(np.arange(-90, 90, 0.25) + 0.125), np.random.default_rng(0)
    for x in np.arange(2, 30, 0.25):  # the end is in range from 25 m on
        ranges = np.minimum(1.5 / abs(np.sin(angles)), (45.1 - x) / np.cos(angles))
        scan = Scan(ranges + rng.normal(0, 0.01, len(angles)), angles[0], angles[1] - angles[0], 0, 20)
        estimate = localizer.update((0.965 * x, 0, 0), scan)
    assert (estimate.state, estimate.pose[0]) == ("localized", pytest.approx(x, abs=0.1))


@pytest.mark.parametrize("strategy", ["multi_hypothesis", "standard"])
def test_another_buildings_map_is_never_localized(strategy):
    localizer = Localizer(worlds.warehouse().grid, seed=0, niching_strategy=strategy)
    steps = Simulation(WORLD, TURTLEBOT3, seed=0).run(500)
    assert "localized" not in {localizer.update(step.odom, step.scan).state for step in steps}


@pytest.mark.parametrize("strategy", ["multi_hypothesis", "standard"])
def test_a_parked_robot_doubts_its_pose_on_a_map_with_a_shifted_frame(strategy):
    simulation, _ = parked()
    localizer = Localizer(WORLD.grid, seed=0, niching_strategy=strategy)
    localizer.set_pose(UNIQUE)
    assert last(localizer, simulation.run(20, (0, 0))) == ("localized", 0)
    shift = 3.5, 3.0, 0.0
    localizer.set_map(dataclasses.replace(WORLD.grid, origin=compose(shift, WORLD.grid.origin)))
    estimates = [localizer.update(step.odom, step.scan) for step in simulation.run(30, (0, 0))]
    errors = [
        separation(each.pose, compose(shift, UNIQUE))[0] for each in estimates if each.state == "localized"
    ]
    assert max(errors, default=0) < 0.3
    assert errors or strategy == "standard"  # particles search only while they move


@pytest.mark.parametrize("command", [(0, 0), (0.2, 0.3)])
def test_a_kidnap_behind_a_covered_lidar_is_mended(command):
    simulation, localizer = parked(OTHER)
    localizer.set_pose(OTHER)
    last(localizer, simulation.run(20, (0.1, 0.3)))
    last(localizer, simulation.run(40, (0, 1.0)), lambda ranges: 0 * ranges)
    simulation.kidnap(UNIQUE)
    assert last(localizer, simulation.run(30, command)) == ("localized", 0)


def thickened(grid):
    behind_walls = ndimage.binary_dilation(grid.occupied) & (grid.cells != 0)
    return dataclasses.replace(grid, cells=np.where(behind_walls, 100, grid.cells))


def redrawn_askew(grid, degrees=27):
    cells = ndimage.rotate(grid.cells, degrees, order=0, cval=-1)
    (width, height), half = grid.size, -np.array(cells.shape[::-1]) * grid.resolution / 2
    centre = compose(grid.origin, (width / 2, height / 2, math.radians(degrees)))
    return dataclasses.replace(grid, cells=cells, origin=compose(centre, (*half, 0.0)))


@pytest.mark.parametrize("redrawn", [thickened, redrawn_askew])
@pytest.mark.parametrize("seed", range(3))
def test_a_wake_ends_within_the_same_metre_however_the_map_is_drawn(redrawn, seed):
    steps = list(Simulation(WORLD, TURTLEBOT3, seed=seed).run(400))

    def metres_until_localized(grid):
        localizer = Localizer(grid, seed=0)
        for count, step in enumerate(steps):
            if (estimate := localizer.update(step.odom, step.scan)).state == "localized":
                assert separation(estimate.pose, step.truth)[0] < 0.2
                return math.fsum(
                    math.dist(a.truth[:2], b.truth[:2]) for a, b in itertools.pairwise(steps[: count + 1])
                )
        pytest.fail("it was never localized")

    other = redrawn(WORLD.grid)
    assert other != WORLD.grid
    assert metres_until_localized(other) == pytest.approx(metres_until_localized(WORLD.grid), abs=1)
