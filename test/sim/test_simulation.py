import dataclasses
import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from niching_mcl.core.errors import MapError, PoseError
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import compose, relative
from niching_mcl.io.maps.map_file import load_map
from niching_mcl.sim import worlds
from niching_mcl.sim.disturbances import with_moved_obstacles
from niching_mcl.sim.robots import PAPER_ROBOT, TURTLEBOT3
from niching_mcl.sim.simulation import Simulation

EXACT = dataclasses.replace(TURTLEBOT3, lidar=dataclasses.replace(TURTLEBOT3.lidar, noise=0.0))
PARKED = (0.0, 0.0)


def first_ranges(world, pose):
    return Simulation(world, EXACT, seed=0, pose=pose).step(PARKED).scan.ranges


@pytest.mark.parametrize("name", worlds.WORLDS)
def test_each_map_file_is_its_worlds_map(name):
    grid = load_map(Path(__file__).parents[2] / "maps" / f"{name}.yaml")
    assert worlds.world_of(grid) == worlds.WORLDS[name]()


def test_ranges_are_the_distances_to_the_walls():
    ranges = first_ranges(worlds.rectangle(), (2.032, 1.0, 0.0))
    assert ranges[[180, 270, 225]] == pytest.approx([1.9, 0.9, 0.9 * math.sqrt(2)])
    assert ranges[0] == math.inf


def test_a_rotated_and_distant_origin_changes_nothing():
    world, origin = worlds.asymmetric(), (5e5, 4e6, 0.7)
    moved = worlds.World(dataclasses.replace(world.grid, origin=origin))
    pose = (5.03, 1.62, 0.3)
    assert first_ranges(moved, compose(origin, pose)) == pytest.approx(first_ranges(world, pose), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "count"), [("ring", 4), ("four_rooms", 4), ("rectangle", 2), ("warehouse", 12)]
)
def test_symmetric_poses_give_the_same_scan(name, count):
    world = worlds.WORLDS[name]()
    poses = world.symmetric_poses(compose(world.start, (0.013, 0.027, 0.1)))
    assert len(poses) == count
    for pose in poses[1:]:
        assert first_ranges(world, pose) == pytest.approx(first_ranges(world, poses[0]), abs=1e-4)


def test_the_ring_is_symmetric_cell_for_cell_and_the_landmark_breaks_that():
    ring, landmark = worlds.ring().grid.cells, worlds.ring_landmark().grid.cells
    assert np.array_equal(ring, np.rot90(ring))
    assert not any(np.array_equal(landmark, np.rot90(landmark, turns)) for turns in (1, 2, 3))


def test_the_explorer_goes_round_the_ring_with_the_papers_noise():
    run = list(Simulation(worlds.ring(), PAPER_ROBOT, seed=1).run(1000))
    truth = np.array([step.truth for step in run])
    assert abs(np.unwrap(np.arctan2(truth[:, 1] - 7.5, truth[:, 0] - 7.5))).max() > 3 * math.tau
    assert worlds.ring().grid.free[(truth[:, 1] * 10).astype(int), (truth[:, 0] * 10).astype(int)].all()
    true_steps = np.array([relative(a.truth, b.truth) for a, b in pairwise(run)])
    measured = np.array([step.velocity for step in run[1:]])
    assert np.std(measured[:, 0] - np.hypot(*true_steps[:, :2].T)) == pytest.approx(0.1, rel=0.1)
    assert np.std(measured[:, 1] - true_steps[:, 2]) == pytest.approx(0.04, rel=0.1)


def test_a_seed_repeats_and_another_differs():
    first, again, other = (list(Simulation(worlds.ring(), seed=seed).run(20))[-1] for seed in (3, 3, 4))
    assert (first.truth, first.odom) == (again.truth, again.odom) != (other.truth, other.odom)
    assert np.array_equal(first.scan.ranges, again.scan.ranges)


@pytest.mark.parametrize(("speed", "stop"), [(0.5, 11.9 - 0.11), (-0.5, 0.1 + 0.11), (1e9, 11.9 - 0.11)])
def test_commands_are_obeyed_up_to_the_wall(speed, stop):
    simulation = Simulation(worlds.rectangle(), TURTLEBOT3, seed=0, pose=(2.0, 3.0, 0.0))
    assert list(simulation.run(150, (speed, 0.0)))[-1].truth == pytest.approx((stop, 3.0, 0.0))


def test_waypoints_are_followed_until_a_wall_is_in_the_way():
    simulation = Simulation(worlds.rectangle(), TURTLEBOT3, seed=0, pose=(2.0, 3.0, 0.0))
    assert list(simulation.follow([(2, 4), (1, 4)]))[-1].truth[:2] == pytest.approx((1, 4), abs=0.01)
    assert list(simulation.follow([(-5, 4), (3, 3)]))[-1].truth[:2] == pytest.approx((0.21, 4), abs=0.02)


def test_odometry_notices_neither_parking_nor_a_kidnap():
    simulation = Simulation(worlds.ring(), seed=0)
    before = simulation.step()
    simulation.kidnap()
    after = simulation.step(PARKED)
    assert after.odom == before.odom
    assert after.truth != before.truth


def test_impossible_places_and_commands_are_refused():
    simulation = Simulation(worlds.ring(), seed=0)
    with pytest.raises(PoseError, match="not free space"):
        simulation.kidnap((7.5, 7.5, 0.0))
    with pytest.raises(PoseError, match="finite"):
        simulation.step((math.nan, 0.0))
    with pytest.raises(MapError, match="no free space"):
        Simulation(worlds.World(OccupancyGrid(np.full((9, 9), 100, np.int8), 0.1)))


def test_people_hide_their_share_of_the_beams():
    world = worlds.warehouse()
    alone, crowded = (Simulation(world, EXACT, seed=0, pose=world.start, people=share) for share in (0, 0.4))
    hidden = np.array([crowded.step().scan.ranges < alone.step().scan.ranges for _ in range(100)])
    assert hidden.mean(axis=1) == pytest.approx(0.4, abs=0.01)
    assert hidden.any(axis=0).mean() > 0.9


def test_moved_obstacles_change_the_world_but_not_the_map():
    world = with_moved_obstacles(worlds.warehouse(), 0.2)
    mapped = worlds.warehouse().grid
    assert world.grid == mapped
    assert 1 - world.reality.occupied[mapped.occupied].mean() == pytest.approx(0.2, abs=0.01)
    assert world.reality.occupied.sum() == pytest.approx(mapped.occupied.sum(), rel=0.02)


def test_beams_pass_through_glass_but_the_robot_does_not():
    simulation = Simulation(worlds.glass_t(), EXACT, seed=0, pose=(10.0, 12.0, math.pi / 2))
    last = list(simulation.run(60, (0.2, 0.0)))[-1]
    assert last.scan.ranges[0] == math.inf
    assert last.truth[1] == pytest.approx(13.9 - 0.11)


def test_running_into_a_wall_counts_once_until_the_robot_has_come_free():
    simulation = Simulation(worlds.rectangle(), TURTLEBOT3, seed=0, pose=(6.0, 3.0, 0.0))
    for command, steps, collisions in [
        ((0.2, 0), 20, 0),
        ((1, 0), 50, 1),
        ((0, 0), 3, 1),
        ((1, 0), 3, 1),
        ((-1, 0), 3, 1),
        ((1, 0), 9, 2),
    ]:
        list(simulation.run(steps, command))
        assert simulation.collisions == collisions
