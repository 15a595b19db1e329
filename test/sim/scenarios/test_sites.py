"""What a robot senses on a site agrees with the site file and with the truth."""

import functools
import math
from pathlib import Path

import numpy as np
import pytest

from niching_mcl import MapError, OccupancyGrid
from niching_mcl.core.poses import compose, relative, separation
from niching_mcl.core.site import Floor, Site
from niching_mcl.sim.faults import ALL_FAULTS, FAULTS
from niching_mcl.sim.faults.outside import UNMEASURED
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.lidar_3d import LIDARS_3D
from niching_mcl.sim.robots import Lidar
from niching_mcl.sim.scenarios import routes
from niching_mcl.sim.scenarios.sites.clouds import CloudLidar
from niching_mcl.sim.scenarios.sites.reflections import Receiver
from niching_mcl.sim.scenarios.sites.scenario import SiteScenario
from niching_mcl.sim.scenarios.sites.senders import detections
from niching_mcl.sim.scenarios.walls import Walls

ROOM = draw((10.2, 6.2), 0.05, [(0.1, 0.1, 10.1, 6.1)], [(5.0, 0.1, 5.2, 2.0)])
scenario = functools.cache(SiteScenario)


def test_the_seeds_draw_every_kind_of_site_and_the_manual_names_every_fault():
    kinds = {value for seed in range(28) for value in scenario(seed).labels.values()}
    assert kinds >= {"one floor", "identical floors", "floors that differ in furniture", *LIDARS_3D}
    assert kinds >= {
        "a listed lift",
        "an unlisted lift",
        "tags",
        "reflectors",
        "radio",
        "compass",
        "barometer",
    }
    drawn = {each.name for seed in range(28) for each in scenario(seed).episodes}
    assert drawn > ALL_FAULTS.keys() - FAULTS.keys()
    manual = (Path(__file__).parents[3] / "docs/stress.md").read_text(encoding="utf-8")
    assert [name for name in ALL_FAULTS if f"`{name}`" not in manual] == []


def test_a_part_of_a_scenario_has_the_scans_and_messages_of_the_whole():
    whole, part = list(scenario(26).steps(0, 12)), list(SiteScenario(26).steps(5, 12))
    assert any(step.moment.outside.fixes for step in part)
    for one, other in zip(whole[-len(part) :], part, strict=True):
        assert one.moment.outside == other.moment.outside
        assert np.array_equal(one.moment.scan.intensities, other.moment.scan.intensities)


@pytest.mark.parametrize("seed", [6, 22, 28])
def test_the_floor_changes_unfelt_in_the_listed_car_with_its_doors_shut(seed):
    site, ride = scenario(seed).premises.site, scenario(seed).journey.rides[0]
    steps = list(scenario(seed).steps(ride.entered, ride.opened + 1))
    assert steps[0].order.floor == steps[0].floor != steps[-1].floor == ride.floor
    assert [step.has_ridden for step in steps] == [step.floor == ride.floor for step in steps]
    assert max(separation(steps[0].moment.odom, steps[-1].moment.odom)) < 1e-6
    for step in steps:
        assert separation(step.truth, site.lifts["A"][step.floor])[0] < 0.5
        if ride.shut <= step.moment.time < ride.opened:
            assert np.hypot(*step.moment.scan.endpoints().T).max() < 1.6
    assert not any(step.has_ridden for step in scenario(seed).steps(ride.shut, ride.opened))


def test_another_floor_looks_alike_only_while_the_lidar_sees_no_difference():
    def verdicts(seed):
        floors = scenario(seed).premises.site.floors
        steps = list(scenario(seed).steps(0, 60))[::20]
        return {scenario(seed).looks_alike(step.truth, step, name) for step in steps for name in floors}

    assert (verdicts(22), verdicts(28)) == ({True}, {True, False})


def test_sound_tags_reflectors_and_fixes_lie_where_the_site_file_and_the_truth_say():
    site, tags, spots, errors = scenario(26).premises.site, [], [], []
    for step in scenario(26).steps(0, math.inf):
        floor, (fixes, seen), surfaces = site.floors[step.floor], step.moment.outside, step.moment.surfaces
        tags += [separation(compose(step.truth, pose), floor.landmarks[name]) for name, pose in seen]
        ends = scenario(26).premises.warp.on_map(surfaces.ends[surfaces.intensities > surfaces.dull])
        spots += [abs(floor.reflectors @ (1, 1j) - end).min() for end in ends]
        for fix in fixes:
            assert fix.floor == (step.floor if fix.source == "barometer" else None)
            is_measured = np.less(fix.variances, UNMEASURED)
            errors += (np.subtract(fix.pose, step.truth) / np.sqrt(fix.variances))[is_measured].tolist()
    assert min(len(tags), len(spots), len(errors)) > 50
    assert np.max(tags) < 0.3 and max(spots) < 0.15 and np.std(errors) == pytest.approx(1, abs=0.15)


def test_the_camera_sees_no_tag_behind_it_far_away_or_through_a_wall():
    tags = {"seen": (5, 1, 3), "behind": (0.1, 1, 0), "far": (8, 6.1, -1.5), "hidden": (5.2, 1, 0)}
    assert [each.name for each in detections(tags, Walls(ROOM), (2, 1, 0), np.random.default_rng(0))] == [
        "seen"
    ]


def test_a_reflector_on_a_pole_returns_a_bright_beam_unless_a_wall_hides_it():
    lidar, poses = Lidar(360, 0.1, 20.0, 0.0), np.tile([2.0, 1.0, 0.0], (360, 1))
    walls, poles = Walls(ROOM).ranges(lidar, poses), np.array([8 + 1j, 2 + 5j])
    distances, surfaces = Receiver(1, 4, 50).meet(lidar, poses, walls, poles, np.random.default_rng(0))
    assert (
        np.flatnonzero(surfaces.intensities > 2).tolist()
        == np.flatnonzero(distances != walls).tolist()
        == [90]
    )
    assert distances[90] == pytest.approx(4)


@pytest.mark.parametrize("name", LIDARS_3D)
def test_a_3d_lidars_scan_shows_the_walls_and_neither_floor_nor_ceiling(name):
    lidar, rng, pose = CloudLidar(name, 0.1), np.random.default_rng(0), (7.0, 3.0, 0.5)
    poses = np.tile(pose, (lidar.fan.beams, 1))
    met = Receiver(1, 4, 50).meet(lidar.fan, poses, Walls(ROOM).ranges(lidar.fan, poses), np.empty(0), rng)
    scan, surfaces = lidar.scan(0.0, *met, rng)
    errors = abs(scan.endpoints(pose) @ (1, 1j) - surfaces.ends[np.isfinite(scan.ranges)])
    assert len(errors) > 150 and np.percentile(errors, 95) < 0.06


def test_on_a_users_site_the_robot_keeps_its_pose_in_a_car_that_each_map_has_elsewhere():
    origin, car = (100.0, -50.0, 2.0), (1.0, 1.0, 0.3)
    floors = {"low": Floor(ROOM), "high": Floor(OccupancyGrid(ROOM.cells, ROOM.resolution, origin))}
    stops = {"low": car, "high": compose(origin, car)}
    journey = SiteScenario(3, Site(floors, {"A": stops})).journey
    times = journey.rides[0].changed + np.array([-1.0, 1.0])
    before, after = (
        relative(stops[journey.floor_at(time)], pose)
        for time, pose in zip(times, routes.at(journey.route.poses, times), strict=True)
    )
    assert journey.floor_at(times[0]) != journey.floor_at(times[1])
    assert before == pytest.approx(after) and math.hypot(*before[:2]) < 0.5


def test_a_car_that_cannot_be_reached_gives_no_ride_and_a_floor_without_room_is_named():
    floors, in_a_wall = {"low": Floor(ROOM), "high": Floor(ROOM)}, (5.1, 1.0, 0.0)
    assert SiteScenario(3, Site(floors, {"A": dict.fromkeys(floors, in_a_wall)})).labels["lift"] == "no ride"
    with pytest.raises(MapError, match=r"floor .attic.: the map has no free space"):
        SiteScenario(3, Site({"attic": Floor(draw((1, 1), 0.05, [(0.1, 0.1, 0.5, 0.5)]))}))
