"""Suggested paths, and a robot that follows them."""

import dataclasses
import math

import numpy as np
import pytest

from niching_mcl import Localizer, Scan
from niching_mcl.core.estimate import LOOK_ALIKES, SYMMETRIC
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import compose_all
from niching_mcl.evaluation.trials.relocalizing import wake
from niching_mcl.sim import worlds
from niching_mcl.sim.obstacles import Obstacles
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation

CORNER = 13.4, 1.6, math.pi / 2


def woken(world, pose=CORNER, spoil=lambda ranges: ranges):
    seen, localizer = (
        Simulation(world, TURTLEBOT3, seed=0, pose=pose).step((0, 0)),
        Localizer(world.grid, seed=0),
    )
    scan = dataclasses.replace(seen.scan, ranges=spoil(seen.scan.ranges))
    return localizer, lambda: localizer.update(seen.odom, scan), scan


def seen_from(pose, path):
    return compose_all(pose, np.pad(path, ((0, 0), (0, 1))))


def test_the_path_is_clear_under_every_hypothesis_and_leads_to_where_one_would_see_the_landmark():
    world = worlds.ring_landmark()
    localizer, update, _ = woken(world)
    hypotheses, path = update().hypotheses, localizer.suggest_path()
    assert path[0].tolist() == [0, 0] and np.hypot(*np.diff(path, axis=0).T).max() < 0.15
    obstacles, around = Obstacles(world.grid, ~world.grid.free, walled=True), np.radians(np.arange(0, 360, 5))
    routes = [seen_from(each.pose, path) for each in hypotheses if each.probability > 0.01]
    assert min(obstacles.ranges(pose, around, 1.0).min() for route in routes for pose in route) > 0.22
    assert min(math.dist(route[-1, :2], (0.6, 7.5)) for route in routes) < 3.5
    assert len(path) < 60


def test_the_path_goes_round_what_only_the_lidar_shows():
    def crate(ranges):
        return np.where(abs((np.arange(360) + 180) % 360 - 180) < 20, 0.8, ranges)

    localizer, update, scan = woken(worlds.warehouse(), (11.5, 10.0, math.pi / 2), crate)
    update()
    path = localizer.suggest_path()
    assert np.hypot(*(path[:, None] - scan.endpoints()).T).min() > 0.22


def test_on_a_symmetric_map_there_is_no_path_and_the_reason_says_why():
    localizer, update, _ = woken(worlds.ring())
    assert update().reason == LOOK_ALIKES
    assert localizer.suggest_path() is None
    assert update().reason == SYMMETRIC
    localizer.set_map(worlds.ring_landmark().grid)
    assert update().reason != SYMMETRIC


def test_a_plan_that_ends_after_the_map_has_changed_is_forgotten():
    localizer, update, _ = woken(worlds.ring())
    update()
    planner = localizer.path_planner()
    localizer.set_map(worlds.ring_landmark().grid)
    update()
    assert planner() is None
    assert update().reason == LOOK_ALIKES


def test_people_who_hem_the_robot_in_are_no_symmetry():
    localizer, update, scan = woken(worlds.ring_landmark())
    update()
    localizer.update((0, 0, 0), dataclasses.replace(scan, ranges=np.full(360, 0.4)))
    assert localizer.suggest_path() is None
    assert update().reason != SYMMETRIC


def test_a_localized_robot_needs_no_path_and_a_lost_one_gets_a_new_view():
    localizer, update, _ = woken(worlds.ring())
    assert localizer.suggest_path() is None
    localizer.set_pose(CORNER)
    assert update().state == "localized" and localizer.suggest_path() is None
    localizer.search()
    assert localizer.update((0, 0, 0), Scan([math.inf] * 360, 0, math.tau / 360, 0.1, 3.5)).state == "lost"
    assert math.hypot(*localizer.suggest_path()[-1]) > 1


def test_asking_for_paths_changes_no_estimate():
    world = worlds.ring_landmark()
    asked, left_alone = Localizer(world.grid, seed=0), Localizer(world.grid, seed=0)
    for seen in Simulation(world, TURTLEBOT3, seed=0).run(20):
        assert asked.update(seen.odom, seen.scan).pose == left_alone.update(seen.odom, seen.scan).pose
        asked.suggest_path()


@pytest.mark.parametrize(
    ("name", "people"), [("ring_landmark", 0.0), ("ring_landmark", 0.1), ("warehouse", 0.0)]
)
def test_following_the_paths_ends_the_ambiguity_without_a_collision(name, people):
    world = worlds.WORLDS[name]()
    for seed in range(3):
        result = wake(world, MapFields(world.grid), seed, True, people)
        assert result["found"] and not result["collisions"]
