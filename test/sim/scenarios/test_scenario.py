"""Generated scenarios are what they say, so that a failure in one is the localizer's."""

import dataclasses
import functools
import math

import numpy as np
import pytest

from niching_mcl import MapError, OccupancyGrid
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import compose, relative, separation
from niching_mcl.sim import worlds
from niching_mcl.sim.obstacles import Obstacles
from niching_mcl.sim.robots import Lidar
from niching_mcl.sim.scenarios import routes
from niching_mcl.sim.scenarios.buildings import BUILDINGS, offices
from niching_mcl.sim.scenarios.maps import FLAWS, draw_map
from niching_mcl.sim.scenarios.paths import Paths
from niching_mcl.sim.scenarios.scenario import Scenario
from niching_mcl.sim.scenarios.vehicles import DRIVERS, DRIVES, Vehicle
from niching_mcl.sim.scenarios.walls import Walls

LIDAR = Lidar(360, 0.1, 12.0, 0.0, -math.pi, mount=(0.1, 0.02, 0.3), sweep_time=0.2)
scenario = functools.cache(Scenario)


def test_a_seed_gives_the_same_scans_whichever_part_is_asked_for():
    whole, part = list(Scenario(1).steps(0, 12)), list(Scenario(1).steps(10, 12))
    assert len(part) > 5
    for one, other in zip(whole[-len(part) :], part, strict=True):
        assert one.truth == other.truth and np.array_equal(one.moment.scan.ranges, other.moment.scan.ranges)
    assert separation(part[0].order.pose, part[0].truth)[0] < 0.2


def test_a_few_dozen_seeds_bring_every_kind():
    def kinds(label):
        return {scenario(seed).labels[label] for seed in range(40)}

    assert kinds("building") == set(BUILDINGS) and kinds("map") == set(FLAWS)
    assert kinds("robot") == {*DRIVES, "no wheels"} and kinds("driver") == set(DRIVERS)
    assert kinds("start") == {"given", "none", "wrong", "heading only"}
    assert {len(scenario(seed).episodes) for seed in range(40)} == {0, 1, 2, 3}


@pytest.mark.parametrize("seed", range(20))
def test_the_robot_stays_clear_of_walls_and_its_sound_odometry_is_good(seed):
    made, around = scenario(seed), Lidar(72, 0.0, 1.0, 0.0)
    poses, odometry, _ = made.route
    moved, felt = (np.hypot(*np.diff(rows[:, :2], axis=0).T) for rows in (poses, odometry))
    assert min(made.walls.ranges(around, pose).min() for pose in poses[1::10][felt[::10] > 0]) > 0.13
    assert felt.sum() == pytest.approx(moved[felt > 0].sum(), rel=0.1)
    assert moved[felt > 0].max() / routes.TICK < 1.1 * max(made.vehicle.speed, 0.25)
    assert np.abs(np.diff(poses[:, 2]))[felt > 0].max() / routes.TICK < 2 * made.vehicle.turn_rate
    for tick in range(0, len(poses) - 100, 200):
        if np.all((felt[tick : tick + 100] > 0) | (moved[tick : tick + 100] == 0)):
            true, measured = (relative(rows[tick], rows[tick + 100]) for rows in (poses, odometry))
            assert separation(true, measured)[0] < 0.1 + 0.1 * math.hypot(*true[:2])


def test_ranges_agree_with_a_march_through_the_cells_also_while_the_robot_moves():
    grid = dataclasses.replace(worlds.asymmetric().grid, origin=(3.0, -2.0, 0.7))
    cells, walls = Obstacles(grid, grid.occupied, walled=False), Walls(grid)
    bearings = LIDAR.angle_min + LIDAR.angle_increment * np.arange(LIDAR.beams)
    for place in (5.03, 1.62, 0.1), (7.01, 9.02, 2.0), (13.52, 12.01, -3.1):
        for motion in (0, 0, 0), (0.4, -0.2, 0.6):
            poses = compose(grid.origin, place) + np.linspace(0, 1, LIDAR.beams)[:, None] * motion
            marched = [
                cells.ranges(compose(pose, LIDAR.mount), bearings[i : i + 1], 12.0)[0]
                for i, pose in enumerate(poses)
            ]
            assert walls.ranges(LIDAR, poses) == pytest.approx(marched, abs=1e-6)


def test_places_look_alike_until_something_tells_them_apart():
    world, short = worlds.ring_landmark(), dataclasses.replace(LIDAR, range_max=3.5)
    walls = Walls(world.grid)
    here, *twins = world.symmetric_poses((13.4, 2.0, 1.5))
    assert all(walls.look_alike(short, here, compose(twin, (0.05, 0.03, 0.02))) for twin in twins)
    assert not walls.look_alike(short, here, (13.4, 3.5, 1.5))
    here, *twins = world.symmetric_poses((13.4, 7.5, 1.5))
    assert sorted(walls.look_alike(short, here, twin) for twin in twins) == [False, True, True]


@pytest.mark.parametrize(
    ("flaw", "least", "most"),
    [
        ("exact", 0.99, 1),
        ("bare", 0.6, 0.95),
        ("stale", 0.6, 0.98),
        ("partial", 0.4, 0.9),
        ("bent", 0.7, 1),
        ("scaled", 0.7, 1),
    ],
)
def test_true_scans_fit_each_map_as_its_flaw_allows(flaw, least, most):
    rng = np.random.default_rng(0)
    building = offices(rng)
    reality, drawn = building.grid(building.movables), draw_map(building, flaw, 0.5, rng)
    walls, paths, fields = Walls(reality), Paths(reality, rng), MapFields(drawn.grid)
    poses = np.array([(place.real, place.imag, 1.0) for place in (paths.place() for _ in range(30))])
    on_map, lidar, fits = drawn.warp.poses_on_map(poses), Lidar(360, 0.1, 12.0, 0.0), []
    assert drawn.warp.poses_in_building(on_map) == pytest.approx(poses, abs=0.01)
    for pose, truth in zip(poses, on_map, strict=True):
        ranges, bearings = walls.ranges(lidar, pose), np.radians(np.arange(360))
        points = (ranges.clip(0, 99) * [np.cos(bearings), np.sin(bearings)])[:, ranges < 12]
        fits.append(fields.fit(relative(drawn.grid.origin, truth), np.ascontiguousarray(points, np.float32)))
    assert least <= np.mean(fits) <= most
    on_paper, in_truth = (np.hypot(*(each[1:, :2] - each[0, :2]).T) for each in (on_map, poses))
    assert (np.abs(on_paper / in_truth - 1).max() > 0.005) == (flaw in ("bent", "scaled"))


@pytest.mark.parametrize(
    ("driver", "first", "last", "increment"),
    [
        ("as_defined", 0, 0.2, 0.2 / 360),
        ("rplidar", 0.2, 0, 0.2 / 360),
        ("lds", 0, -0.2, 0.2 / 360),
        ("merger", 0, 0.2, 0),
        ("gazebo", 0, 0, 0),
    ],
)
def test_beams_are_timed_as_each_driver_does_it(driver, first, last, increment):
    vehicle = Vehicle("differential", 1.0, 1.0, True, (LIDAR,), driver)
    assert vehicle.beam_times(LIDAR)[[0, -1]] == pytest.approx([first, last], abs=1e-3)
    assert vehicle.time_increment(LIDAR) == pytest.approx(increment)


def test_a_push_ends_at_a_wall_with_the_wheels_stalled():
    grid, rng = worlds.rectangle().grid, np.random.default_rng(0)
    vehicle, walls = Vehicle("differential", 1.0, 1.0, True, (LIDAR,), "gazebo"), Walls(grid)
    builder = routes.RouteBuilder(Paths(grid, rng), walls, vehicle, rng)
    builder.push(8.0)
    poses, _, stalled = builder.route()
    assert stalled[-1] == pytest.approx(2.0)
    assert walls.ranges(Lidar(1, 0.0, 5.0, 0.0), poses[np.searchsorted(stalled, 1)]) == pytest.approx(
        0.17, abs=0.01
    )


def test_on_a_users_site_the_localizer_gets_that_map():
    grid = dataclasses.replace(worlds.asymmetric().grid, origin=(30.0, -20.0, 0.7))
    made = next(each for each in (Scenario(seed, grid) for seed in range(9)) if each.labels["map"] == "exact")
    first = next(made.steps(0, 1))
    points = np.ascontiguousarray(first.moment.scan.endpoints().T, np.float32)
    assert first.order.grid == grid
    assert MapFields(grid).fit(relative(grid.origin, first.truth), points) > 0.99
    with pytest.raises(MapError, match=r"no free space 0\.7 m across"):
        Scenario(0, OccupancyGrid(np.zeros((8, 80), np.int8), 0.05))
