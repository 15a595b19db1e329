"""Finding the robot, finding it again, and not being lured away."""

import dataclasses
import math
import threading

import numpy as np
import pytest

from niching_mcl import Localizer, OccupancyGrid, Scan
from niching_mcl.core.grid import UNKNOWN
from niching_mcl.core.poses import separation
from niching_mcl.sim import worlds
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.robots import PIONEER, TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.strategies.multi_hypothesis.global_search import GlobalSearch

CORNER = 13.4, 1.6, math.pi / 2
ELSEWHERE = 6.5, 9.0, 1.0


def play(localizer, observations):
    """Each estimate, and its error."""
    pairs = [(localizer.update(seen.odom, seen.scan), seen.truth) for seen in observations]
    return [e for e, _ in pairs], [separation(e.pose, truth)[0] if e.pose else math.inf for e, truth in pairs]


def placed(world, robot=PIONEER, pose=None, **parameters):
    simulation = Simulation(world, robot, seed=0, pose=pose or world.start)
    localizer = Localizer(world.grid, seed=0, **parameters)
    localizer.set_pose(simulation.truth)
    return localizer, simulation


@pytest.fixture
def searches(monkeypatch):
    """The thread of each search so far."""
    threads, find = [], GlobalSearch.find
    monkeypatch.setattr(
        GlobalSearch,
        "find",
        lambda *arguments: threads.append(threading.current_thread()) or find(*arguments),
    )
    return threads


def test_a_standing_robot_is_found_from_its_first_scan():
    world, states = worlds.asymmetric(), set()
    for seed in range(10):
        seen = Simulation(world, TURTLEBOT3, seed=seed).step((0, 0))
        estimate = Localizer(world.grid, seed=0).update(seen.odom, seen.scan)
        errors = [max(separation(hypothesis.pose, seen.truth)) for hypothesis in estimate.hypotheses]
        assert min(errors[:1] if estimate.state == "localized" else errors) < 0.3
        states.add(estimate.state)
    assert states == {"localized", "ambiguous"}  # some places are plain, and some look like others


def test_a_search_gives_the_same_with_any_number_of_threads():
    world = worlds.warehouse()
    drive = list(Simulation(world, TURTLEBOT3, seed=0, pose=world.start).run(150))
    one, three = (play(Localizer(world.grid, seed=0, threads=n), drive)[0] for n in (1, 3))
    assert max(len(estimate.hypotheses) for estimate in one) > 5
    assert [[(h.pose, h.probability) for h in e.hypotheses] for e in one] == [
        [(h.pose, h.probability) for h in e.hypotheses] for e in three
    ]


def test_look_alikes_share_the_probability_and_the_covariance_spans_them():
    world = worlds.ring()
    simulation = Simulation(world, TURTLEBOT3, seed=0, pose=CORNER)
    estimate = play(Localizer(world.grid, seed=0), simulation.run(40))[0][-1]
    for twin in world.symmetric_poses(simulation.truth):
        beside = [h.probability for h in estimate.hypotheses if max(separation(h.pose, twin)) < 0.2]
        assert sum(beside) == pytest.approx(0.25, abs=0.05)
    assert estimate.state == "ambiguous"
    assert np.trace(estimate.covariance[:2, :2]) > 50


def test_a_given_pose_is_trusted_in_a_symmetric_building(searches):
    localizer, simulation = placed(worlds.ring(), TURTLEBOT3, CORNER)
    estimates, errors = play(localizer, simulation.run(400))
    assert {estimate.state for estimate in estimates} == {"localized"}
    assert max(errors) < 0.3
    assert not searches


def test_a_wide_pose_restricts_the_search():
    world = worlds.ring()
    localizer = Localizer(world.grid, seed=0)
    localizer.set_pose((12.0, 2.5, 1.0), np.diag([1.5, 1.5, 0.6]) ** 2)
    estimates, errors = play(localizer, Simulation(world, TURTLEBOT3, seed=0, pose=CORNER).run(40))
    assert estimates[-1].state == "localized"
    assert errors[-1] < 0.1


@pytest.mark.parametrize("recovery", [True, False])
def test_a_kidnap_is_noticed_and_mended_unless_recovery_is_off(recovery):
    localizer, simulation = placed(worlds.asymmetric(), recovery=recovery)
    play(localizer, simulation.run(20))
    simulation.kidnap(ELSEWHERE)
    estimates, errors = play(localizer, simulation.run(30))
    assert not any(
        e.state == "localized" and error > 1 for e, error in zip(estimates[2:], errors[2:], strict=True)
    )
    assert (estimates[-1].state == "localized") == (errors[-1] < 0.1) == recovery


def test_a_kidnap_is_mended_while_the_robot_stands():
    localizer, simulation = placed(worlds.asymmetric(), TURTLEBOT3)
    play(localizer, simulation.run(20))
    simulation.kidnap(ELSEWHERE)
    assert play(localizer, simulation.run(30, (0, 0)))[1][-1] < 0.1


def test_a_covered_lidar_is_no_kidnap():
    localizer, simulation = placed(worlds.asymmetric(), TURTLEBOT3)
    play(localizer, simulation.run(20))
    seen = simulation.step((0, 0))
    covered = dataclasses.replace(seen.scan, ranges=np.full(360, 0.2))
    estimates = [localizer.update(seen.odom, scan) for scan in (seen.scan, covered, seen.scan)]
    assert [estimate.state for estimate in estimates] == ["localized"] * 3
    assert separation(estimates[-1].pose, seen.truth)[0] < 0.1


def test_a_wrong_initial_pose_is_left():
    localizer, simulation = placed(worlds.asymmetric())
    localizer.set_pose(ELSEWHERE)
    estimates, errors = play(localizer, simulation.run(30))
    assert not any(e.state == "localized" and error > 0.1 for e, error in zip(estimates, errors, strict=True))
    assert estimates[-1].state == "localized"
    assert errors[-1] < 0.1


def test_an_unmapped_room_does_not_pass_for_its_mapped_twins():
    rooms = worlds.four_rooms()
    cells = rooms.grid.cells.copy()
    cells[:63, :63] = UNKNOWN
    world = worlds.World(dataclasses.replace(rooms.grid, cells=cells), changed=rooms.grid)
    localizer, simulation = placed(world, TURTLEBOT3, (7.5, 7.5, -math.pi / 2))
    route = (7.5, 4.4), (4.0, 4.4), (1.5, 4.4), (1.5, 1.5), (4.5, 1.5), (4.5, 4.4), (7.5, 4.4), (7.5, 9.0)
    estimates, errors = play(localizer, simulation.follow(route))
    assert math.dist(simulation.truth[:2], route[-1]) < 0.1
    assert max(errors) < 0.3
    assert errors[-1] < 0.1
    assert estimates[-1].state == "localized"


def test_a_kidnap_is_mended_though_the_old_pose_drives_off_the_map():
    world = worlds.asymmetric()
    cells = world.grid.cells.copy()
    cells[:, 130:] = UNKNOWN
    grid = dataclasses.replace(world.grid, cells=np.pad(cells, ((0, 0), (0, 150)), constant_values=UNKNOWN))
    localizer, simulation = placed(worlds.World(grid), TURTLEBOT3, (11.5, 5.0, 0.0))
    play(localizer, simulation.run(30, (0.2, 0)))
    simulation.kidnap((5.5, 7.0, 1.0))
    estimates, errors = play(localizer, simulation.run(100, (0.2, 0)))
    assert not any(
        e.state == "localized" and error > 1 for e, error in zip(estimates[5:], errors[5:], strict=True)
    )
    assert errors[-1] < 0.1


def test_searches_grow_rare_on_a_map_where_nothing_fits(searches):
    # Among random scans, lidar odometry would report a jump now and then, and each rightly starts a search.
    localizer = Localizer(worlds.asymmetric().grid, seed=0, lidar_odometry=False)
    rng = np.random.default_rng(0)
    counts, states = [], set()
    for step in range(500):
        scan = Scan(rng.uniform(0.3, 8, 90), 0, math.tau / 90, 0.1, 10)
        states.add(localizer.update((0.3 * step, 0, 0), scan).state)
        counts.append(len(searches))
    assert "localized" not in states
    assert counts[20] >= 5
    assert 0 < counts[-1] - counts[249] <= 5


def test_a_search_in_the_background_holds_up_no_update(monkeypatch):
    release, find = threading.Event(), GlobalSearch.find
    monkeypatch.setattr(GlobalSearch, "find", lambda *arguments: release.wait(60) and find(*arguments))
    world = worlds.asymmetric()
    simulation, localizer = (
        Simulation(world, PIONEER, seed=0),
        Localizer(world.grid, seed=0, background_search=True),
    )
    assert {estimate.state for estimate in play(localizer, simulation.run(10))[0]} == {"lost"}
    release.set()
    localizer._strategy._schedule.pending.result(60)
    assert play(localizer, simulation.run(1))[1][0] < 0.2  # the finds have caught up with the robot
    localizer.close()


@pytest.mark.parametrize("slant", [0.0, 0.1, 0.8])
def test_a_bare_corridor_says_nothing_of_the_place_along_it(slant):
    y, x = (np.mgrid[:600, :600] + 0.5) * 0.05 - 5
    across = abs(y * math.cos(slant) - x * math.sin(slant))
    localizer = Localizer(OccupancyGrid(np.select([across < 1, across < 1.1], [0, 100], -1), 0.05), seed=0)
    localizer.set_pose((5, 5, slant))
    ranges, rng = 1 / np.maximum(abs(np.sin(np.radians(np.arange(360)))), 1e-9), np.random.default_rng(0)
    for step in range(301):
        scan = Scan(ranges + rng.normal(0, 0.01, 360), 0, math.tau / 360, 0, 3.5)
        estimate = localizer.update((0.05 * 1.03 * step, 0, 0), scan)
    along = np.array([math.cos(slant), math.sin(slant)])
    error = along @ np.subtract(estimate.pose[:2], 5) - 15
    assert abs(error) < 2 * math.sqrt(along @ estimate.covariance[:2, :2] @ along)


def test_a_failed_search_in_the_background_raises_once_and_is_tried_again(monkeypatch):
    world, raised = worlds.asymmetric(), 0
    simulation = Simulation(world, PIONEER, seed=0)
    localizer = Localizer(world.grid, seed=0, background_search=True)
    monkeypatch.setattr(GlobalSearch, "find", lambda *_: monkeypatch.undo() or 1 / 0)
    for seen in simulation.run(60):
        try:
            estimate = localizer.update(seen.odom, seen.scan)
        except ZeroDivisionError:
            raised += 1
        if search := localizer._strategy._schedule.pending:
            search.exception(60)
    assert raised == 1
    assert separation(estimate.pose, seen.truth)[0] < 0.1


def test_new_furniture_does_not_move_a_given_pose_to_the_room_that_has_the_same():
    rooms, table = [(0.1, 0.1, 7.9, 5), (8.1, 0.1, 15.9, 5)], (13, 3, 15.9, 4.2)
    mapped, real = (draw((16, 5.1), 0.05, rooms, boxes) for boxes in ([table], [table, (5, 3, 7.9, 4.2)]))
    localizer, simulation = placed(worlds.World(mapped, changed=real), PIONEER, (2.0, 2.0, 0.0))
    _, errors = play(localizer, simulation.follow([(6, 1.5), (2, 2)] * 8))
    assert max(errors) < 0.3
