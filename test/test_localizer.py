"""The public interface."""

import dataclasses
import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
from bag_builder import drive

from niching_mcl import Localizer, MapError, OccupancyGrid, ParameterError, PoseError, Scan, ScanError, State
from niching_mcl.core.poses import compose, invert, separation
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import asymmetric, ring
from niching_mcl.strategies import STRATEGIES

GRID, STEPS = asymmetric().grid, drive()
BLIND = Scan([], 0, 0.1, 0, 5)

both_kinds = pytest.mark.parametrize("strategy", ["multi_hypothesis", "standard"])


def started(strategy="multi_hypothesis", seed=0, steps=0, **parameters):
    localizer = Localizer(GRID, niching_strategy=strategy, seed=seed, **parameters)
    localizer.set_pose(STEPS[0].truth)
    play(localizer, STEPS[:steps])
    return localizer


def play(localizer, steps):
    return [localizer.update(step.odom, step.scan) for step in steps]


def worst_error(estimates, steps):
    return max(
        separation(estimate.pose, step.truth)[0] for estimate, step in zip(estimates, steps, strict=True)
    )


def outcome(localizer, estimates):
    return [
        (each.pose, each.covariance.tolist(), each.state) for each in estimates
    ], localizer.particles.tolist()


def test_importing_the_package_loads_no_heavy_library():
    program = "import sys, niching_mcl; print(*{'numba', 'PIL', 'rclpy', 'rosbags'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "\n"


def test_by_default_the_robot_is_found_without_a_pose():
    localizer = Localizer(GRID, seed=0)
    estimate = play(localizer, STEPS)[-1]
    assert localizer.parameters["niching_strategy"] == "multi_hypothesis"
    assert max(separation(estimate.pose, STEPS[-1].truth)) < 0.1
    assert estimate.state == "localized" == str(estimate.state)
    assert estimate.quality > 0.9


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_seed_gives_the_same_output_whatever_else_draws_random_numbers(strategy):
    alone, first, second = (started(strategy, seed, max_particles=300) for seed in (7, 7, 8))
    expected, estimates = outcome(alone, play(alone, STEPS[:30])), []
    global_state = np.random.get_state()[1].tolist(), np.random.get_state()[2]  # noqa: NPY002
    for step in STEPS[:30]:
        play(second, [step])
        estimates += play(first, [step])
    assert outcome(first, estimates) == expected
    assert second.particles.tolist() != first.particles.tolist()
    assert (np.random.get_state()[1].tolist(), np.random.get_state()[2]) == global_state  # noqa: NPY002


def test_without_a_seed_each_localizer_differs():
    assert not np.array_equal(*(started("standard", seed=None).particles for _ in range(2)))


@both_kinds
def test_between_updates_the_pose_follows_odometry(strategy):
    localizer, scan = started(strategy, lidar_odometry=False), STEPS[0].scan
    first = localizer.update((5, 5, math.pi / 2), scan)
    particles = localizer.particles
    nudged = localizer.update((5, 5.03, math.pi / 2 + 0.01), scan)
    assert (first.updated, nudged.updated) == (True, False)
    assert nudged.pose == pytest.approx(compose(first.pose, (0.03, 0, 0.01)))
    assert np.array_equal(localizer.particles, particles)
    localizer.request_update()
    assert [localizer.update((5, 5.03, math.pi / 2), scan).updated for _ in range(2)] == [True, False]


@both_kinds
def test_a_blind_lidar_leaves_odometry_a_growing_covariance_and_one_warning(strategy, caplog):
    localizer = started(strategy, steps=20)
    estimates = [localizer.update(step.odom, BLIND) for step in STEPS[20:50]]
    assert worst_error(estimates, STEPS[20:50]) < 0.2
    assert not any(estimate.updated for estimate in estimates)
    assert np.trace(estimates[-1].covariance) > np.trace(estimates[0].covariance)
    assert caplog.text.count("no usable reading") == 1


def test_a_blind_lidar_beside_a_sound_one_gets_one_warning(caplog):
    localizer = started(steps=20)
    for step in STEPS[20:50]:
        localizer.update(step.odom, step.scan)
        localizer.update(step.odom, dataclasses.replace(BLIND, lidar="rear"))
    assert caplog.text.count("no usable reading") == 1


def test_with_nothing_to_go_by_there_is_no_pose():
    localizer = Localizer(GRID)
    estimate = localizer.update((0, 0, 0), BLIND)
    assert (estimate.pose, estimate.hypotheses, estimate.state) == (None, (), State.LOST)
    assert localizer.particles.shape == (0, 3)


def test_two_lidars_each_contribute_a_scan():
    localizer, whole = started(), STEPS[0].scan
    front, back = (
        Scan(
            whole.ranges[first : first + 180],
            math.radians(first),
            whole.angle_increment,
            0,
            3.5,
            whole.mount,
            name,
        )
        for first, name in ((0, "front"), (180, "back"))
    )
    estimates = [localizer.update((0, 0, 0), scan) for scan in (front, front, back, back, front)]
    assert [estimate.updated for estimate in estimates] == [True, False, True, False, False]
    assert min(estimate.quality for estimate in estimates) > 0.95


@both_kinds
@pytest.mark.parametrize("new_origin", [(0, 0, 0), (9, -4, 1), (3e4, 0, 0)])
def test_a_jump_in_odometry_does_not_move_the_pose(strategy, new_origin, caplog):
    localizer, shift = started(strategy, steps=30), compose(new_origin, invert(STEPS[30].odom))
    estimates = [localizer.update(compose(shift, step.odom), step.scan) for step in STEPS[30:]]
    assert worst_error(estimates, STEPS[30:]) < 0.2
    assert caplog.text.count("odometry jumped") == 1


@both_kinds
def test_the_origin_of_odometry_does_not_matter(strategy):
    localizer, far = started(strategy), (5e5, 4e6, -0.8)
    for step, expected in zip(STEPS[:40], play(started(strategy), STEPS[:40]), strict=True):
        assert localizer.update(compose(far, step.odom), step.scan).pose == pytest.approx(
            expected.pose, abs=1e-3
        )


def test_a_long_gap_between_scans_is_no_jump(caplog):
    assert separation(STEPS[0].odom, STEPS[-1].odom)[0] > 2
    assert worst_error(play(started(steps=1), STEPS[-1:]), STEPS[-1:]) < 0.2
    assert not caplog.text


def driven_along_a_corridor(seed):
    """A localizer at the start of a bare corridor, and the observations of the next three metres."""
    simulation = Simulation(ring(), seed=seed, pose=(6.0, 1.6, 0.0))
    localizer = Localizer(ring().grid, seed=0)
    localizer.set_pose(simulation.truth)
    play(localizer, [simulation.step((0, 0))])
    return localizer, list(simulation.follow([(9.0, 1.6)]))


def test_a_gap_in_a_corridor_is_no_jump_though_the_old_pose_still_fits(caplog):
    for seed in range(20):
        localizer, steps = driven_along_a_corridor(seed)
        assert math.dist(play(localizer, steps[-1:])[0].pose[:2], steps[-1].truth[:2]) < 1
    assert not caplog.text


def test_a_reset_to_zero_in_a_corridor_is_a_jump_though_the_new_pose_fits_too():
    localizer, steps = driven_along_a_corridor(0)
    before = play(localizer, steps)[-1]
    assert math.dist(localizer.update((0, 0, 0), steps[-1].scan).pose[:2], before.pose[:2]) < 0.2


def test_an_announced_reset_of_odometry_is_not_motion():
    localizer = started(lidar_odometry=False)
    (before,) = play(localizer, STEPS[:1])
    localizer.reset_odometry()
    assert localizer.update(compose(STEPS[0].odom, (0.2, 0, 0)), STEPS[0].scan).pose == before.pose


@both_kinds
def test_a_given_pose_replaces_the_old_one_and_a_search_forgets_it(strategy):
    localizer, covariance = started(strategy, steps=10), np.diag([0.3, 0.15, 0.1]) ** 2
    localizer.set_pose((12, 9, 1), covariance)
    estimate = localizer.update((7, 7, 7), BLIND)
    assert estimate.pose == pytest.approx((12, 9, 1))
    assert estimate.covariance == pytest.approx(covariance)
    assert localizer.particles.mean(axis=0) == pytest.approx((12, 9, 1), abs=0.05)
    localizer.search()
    assert localizer.update((7, 7, 7), BLIND).pose is None


@pytest.mark.parametrize("strategy", list(STRATEGIES)[1:])
def test_changing_the_strategy_keeps_the_pose(strategy):
    localizer = started(steps=30)
    for name, steps in (strategy, STEPS[30:45]), ("multi_hypothesis", STEPS[45:60]):
        localizer.set_parameters(niching_strategy=name)
        estimates = play(localizer, steps)
        assert localizer.parameters["niching_strategy"] == name
        assert worst_error(estimates, steps) < 0.25
        assert {estimate.state for estimate in estimates} == {State.LOCALIZED}


@pytest.mark.parametrize("steps", [0, 30])
def test_changed_parameters_take_effect_and_keep_the_pose(steps):
    localizer = started("standard", steps=steps)
    localizer.set_parameters(min_particles=700, max_particles=700, laser_model_type="beam", update_min_d=0.0)
    estimates = play(localizer, STEPS[steps : steps + 10])
    assert worst_error(estimates, STEPS[steps : steps + 10]) < 0.15
    assert all(estimate.updated for estimate in estimates)
    assert localizer.particles.shape == (700, 3)


@both_kinds
def test_another_map_keeps_the_pose_in_the_map_frame(strategy):
    localizer = started(strategy, steps=30)
    turned_and_cut = OccupancyGrid(np.rot90(GRID.cells)[:, :100], GRID.resolution, (15, 0, math.pi / 2))
    localizer.set_map(turned_and_cut)
    estimates = play(localizer, STEPS[30:60])
    assert localizer.grid is turned_and_cut
    assert worst_error(estimates, STEPS[30:60]) < 0.15
    assert min(estimate.quality for estimate in estimates) > 0.9


@both_kinds
def test_refused_and_idle_calls_change_nothing(strategy):
    localizer, untouched = started(strategy, steps=20), started(strategy, steps=20)
    walls, scan = OccupancyGrid(np.full((5, 5), 100), 0.1), STEPS[20].scan
    refusals = [
        (PoseError, "odometry must be finite", lambda: localizer.update((math.nan, 0, 0), scan)),
        (PoseError, "odometry must be three numbers", lambda: localizer.update((0, 0), scan)),
        (ScanError, "must be a Scan", lambda: localizer.update((0, 0, 0), scan.ranges)),
        (PoseError, "pose must be finite", lambda: localizer.set_pose((1e300, 0, 0))),
        (PoseError, "885 m off the map", lambda: localizer.set_pose((900, 1, 0))),
        (PoseError, "negative variance", lambda: localizer.set_pose((1, 1, 0), -np.eye(3))),
        (MapError, "no free cell", lambda: localizer.set_map(walls)),
        (MapError, "load_map", lambda: localizer.set_map(GRID.cells)),
        (ParameterError, "sigma_hit", lambda: localizer.set_parameters(max_beams=5, sigma_hit=-1)),
        (ParameterError, "exceeds", lambda: localizer.set_parameters(min_particles=9000)),
    ]
    for kind, cause, call in refusals:
        with pytest.raises(kind, match=cause):
            call()
    localizer.set_map(OccupancyGrid(GRID.cells.copy(), GRID.resolution))
    localizer.set_parameters(**localizer.parameters)
    localizer.parameters.clear()
    localizer.particles.fill(0)
    assert outcome(localizer, play(localizer, STEPS[20:40])) == outcome(
        untouched, play(untouched, STEPS[20:40])
    )


def test_a_bad_map_or_parameter_is_refused_at_construction():
    with pytest.raises(MapError, match="as load_map returns, not a str"):
        Localizer("map.yaml")
    with pytest.raises(ParameterError, match="did you mean niching_strategy"):
        Localizer(GRID, nicheing_strategy="standard")


def test_a_search_in_the_background_finds_the_robot_too():
    localizer = Localizer(GRID, seed=0, background_search=True)
    parked = (play(localizer, STEPS[:1])[0] for _ in range(10**7))
    next(itertools.dropwhile(lambda estimate: estimate.pose is None, parked))
    assert worst_error(play(localizer, STEPS)[-1:], STEPS[-1:]) < 0.1
    localizer.close()
