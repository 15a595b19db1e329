import numpy as np
import pytest

from niching_mcl import Localizer, Scan, State
from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import cluster
from niching_mcl.core.particles.ghosts import add_slip, ghost_particles
from niching_mcl.core.particles.resampling import SAMPLERS, effective_share
from niching_mcl.evaluation.experiments.protocol import PAPER_MOTION, PAPER_SENSOR, follow
from niching_mcl.parameters import DECLARATIONS
from niching_mcl.posterior.reliability import Reliability
from niching_mcl.sim import worlds
from niching_mcl.sim.robots import PIONEER, TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.strategies.particle_strategy import ParticleStrategy


def explore(world, strategy, steps, seed=0, **parameters):
    route = Simulation(world, seed=seed).run(steps)
    return list(
        follow(world, route, seed, niching_strategy=strategy, **PAPER_MOTION, **PAPER_SENSOR, **parameters)
    )


def tracking(strategy, **parameters):
    world = worlds.asymmetric()
    localizer = Localizer(world.grid, seed=0, niching_strategy=strategy, **parameters)
    localizer.set_pose(world.start)
    return localizer, Simulation(world, PIONEER, seed=0, pose=world.start)


def drive(localizer, simulation, steps):
    return [(localizer.update(step.odom, step.scan), step.truth) for step in simulation.run(steps)]


@pytest.mark.parametrize("strategy", ["crowding", "sharing", "genetic", "clustered_evolution"])
def test_a_large_first_population_shrinks_and_finds_the_modes_that_a_small_one_misses(strategy):
    small, large = (
        explore(worlds.ring(), strategy, 60, max_particles=200, first_population=n) for n in (1, 50)
    )
    assert len(large[0].weights) >= 8000
    assert len(large[-1].weights) == 200
    assert all(large[5].held())
    assert not all(small[5].held())


@pytest.mark.parametrize(("energy", "lifetime"), [(1, 5), (3, 15)])
def test_starting_energy_sets_how_long_an_unfed_particle_lives(energy, lifetime):
    options = {"min_particles": 0, "energy_threshold": 1000, "starting_energy": energy}
    sizes = [len(moment.weights) for moment in explore(worlds.ring(), "local_selection", 20, **options)]
    assert sizes[lifetime - 2] == 2000
    assert sizes[lifetime] == 1


def test_local_selection_keeps_to_its_bounds():
    for threshold, size in ((0.01, 300), (100, 50)):
        options = {"min_particles": 50, "max_particles": 300, "energy_threshold": threshold}
        assert len(explore(worlds.ring(), "local_selection", 30, **options)[-1].weights) == size


def test_repositioning_gathers_crowdings_free_particles_and_keeps_the_modes():
    free, gathered = (
        explore(worlds.ring(), "crowding", 150, reposition_free_particles=on)[-1] for on in (False, True)
    )
    assert np.mean(free.distances().min(axis=0) > 4) > 0.2
    assert np.mean(gathered.distances().min(axis=0) > 4) < 0.05
    assert all(gathered.held())


@pytest.mark.parametrize(("first_step", "ghosts"), [(0.8, [False, True]), (0.2, [False, False])])
def test_a_mode_that_lags_behind_odometry_is_a_ghost_unless_all_do(first_step, ghosts):
    particles, weights = np.float32([[0, 30], [0, 0], [0, 0]]), np.float32([0.4, 0.6])
    slips = np.zeros_like(particles)
    for _ in range(5):
        before = particles.copy()
        particles[0] += [first_step, 0.2]
        add_slip(slips, before, particles, 0.8, 0.0, 0.0)
    assert (
        ghost_particles(slips, weights, np.float32([-1, -2]), cluster(particles, weights)).tolist() == ghosts
    )


def test_rejecting_ghosts_spares_the_true_modes_of_the_ring():
    assert all(explore(worlds.ring(), "sharing", 200, reject_ghosts=True, first_population=5)[-1].held())


def test_rejecting_ghosts_leaves_fewer_particles_on_false_modes():
    def astray(is_on):
        options = {"max_particles": 1000, "first_population": 10, "reject_ghosts": is_on}
        runs = (explore(worlds.asymmetric(), "sharing", 150, seed, **options)[50:] for seed in range(60))
        return np.median([np.mean([moment.distances() > 3 for moment in run]) for run in runs])

    assert astray(True) < 0.6 * astray(False)


def share_far_from(localizer, pose):
    return np.mean(np.linalg.norm(localizer.particles[:, :2] - pose[:2], axis=1) > 2)


@pytest.mark.parametrize("always", [False, True])
def test_random_particles_spare_a_localized_pose_unless_asked_for_and_return_when_it_is_lost(always):
    options = {"inject_when_localized": always, "degeneracy_threshold": 1, "restart_after": 0}
    localizer, simulation = tracking("clustered_evolution", update_min_d=0, **options)
    estimate, _ = drive(localizer, simulation, 10)[-1]
    assert estimate.state == "localized"
    share = share_far_from(localizer, estimate.pose)
    assert share > 0.08 if always else share == 0
    # After a mere kidnap, a random particle could find the robot before it is lost.
    rng = np.random.default_rng(0)
    nowhere = rng.uniform(0.3, 8, 180) + rng.normal(
        0, 0.01, (10, 180)
    )  # exact repeats would be a frozen lidar
    scans = [Scan(ranges, 0, 0.017, 0.1, 10) for ranges in nowhere]
    estimates = [
        localizer.update(step.odom, scan) for step, scan in zip(simulation.run(10), scans, strict=True)
    ]
    assert estimates[-1].state == "lost"
    assert share_far_from(localizer, estimates[-1].pose) > 0.08


def test_a_kidnap_brings_back_the_random_particles_that_a_localized_pose_was_spared():
    options = {"inject_when_localized": False, "degeneracy_threshold": 1, "restart_after": 0}
    localizer, simulation = tracking("clustered_evolution", update_min_d=0, **options)
    drive(localizer, simulation, 10)
    simulation.kidnap((9.5, 9.3, 2.5))
    run = drive(localizer, simulation, 10)
    assert "lost" in [estimate.state for estimate, _ in run]
    assert share_far_from(localizer, run[-1][0].pose) > 0.08


def test_resampling_waits_until_the_weights_have_spread():
    localizer, simulation = tracking("standard", resample_threshold=0.3, independent_beams=1, update_min_d=0)
    shares = [drive(localizer, simulation, 1) and effective_share(localizer.weights) for _ in range(40)]
    assert 0.3 <= min(shares) < 0.5
    assert 0 < np.isclose(shares, 1).sum() < 20


def test_the_multinomial_sampler_is_unbiased_but_varies_more():
    rng, weights = np.random.default_rng(0), np.float32([0, 3, 1, 0])
    counts = {
        name: [np.sum(draw(weights, 20, rng) == 1) for _ in range(2000)] for name, draw in SAMPLERS.items()
    }
    assert set(counts["low_variance"]) == {15}
    assert np.mean(counts["multinomial"]) == pytest.approx(15, abs=0.2)
    assert np.var(counts["multinomial"]) == pytest.approx(20 * 0.75 * 0.25, rel=0.15)


@pytest.mark.parametrize("recovery", [True, False])
@pytest.mark.parametrize("strategy", ["crowding", "coevolution"])
def test_a_lost_population_searches_anew_if_recovery_is_on(strategy, recovery):
    localizer, simulation = tracking(strategy, recovery=recovery, restart_after=3, test_samples=200_000)
    assert drive(localizer, simulation, 10)[-1][0].state == "localized"
    simulation.kidnap((9.5, 9.3, 2.5))
    run = drive(localizer, simulation, 60)
    estimate, truth = run[-1]
    assert (estimate.pose[:2] == pytest.approx(truth[:2], abs=0.3)) == recovery
    assert "lost" in [estimate.state for estimate, _ in run[:10]]


@pytest.mark.parametrize(("states", "restarts"), [("LLL", 1), ("LL-L", 0), ("LL-LL", 1), ("LL--------LL", 0)])
def test_restart_after_counts_as_the_reference_says(monkeypatch, states, restarts):
    localizer, simulation = tracking("crowding", restart_after=3)
    beliefs = iter(Belief(state=State.LOST if each == "L" else State.AMBIGUOUS) for each in states + "-")
    monkeypatch.setattr(Reliability, "judge", lambda *_: next(beliefs))
    searches, step = [], simulation.step()
    monkeypatch.setattr(ParticleStrategy, "start_anywhere", lambda self: searches.append(self))
    for _ in states + "-":
        localizer.request_update()
        localizer.update(step.odom, step.scan)
    assert len(searches) == restarts
    assert "takes off 0.25" in DECLARATIONS["restart_after"].description


@pytest.mark.parametrize("kernel", ["triangular", "gaussian"])
@pytest.mark.parametrize("rule", ["constant", "deb", "silverman"])
def test_every_kernel_and_bandwidth_rule_tracks(kernel, rule):
    options = {"sharing_kernel": kernel, "bandwidth_rule": rule, "max_particles": 300}
    estimate, truth = drive(*tracking("kernel_sharing", **options), 60)[-1]
    assert estimate.pose[:2] == pytest.approx(truth[:2], abs=0.25)


@pytest.mark.parametrize("seed", range(5))
def test_a_crowd_lowers_the_quality_but_is_not_taken_for_a_kidnap(seed):
    localizer, alone = tracking("standard")
    run = drive(localizer, Simulation(alone.world, TURTLEBOT3, seed=seed, pose=alone.truth, people=0.4), 400)
    assert np.median([estimate.quality for estimate, _ in run]) < 0.7
    assert "lost" not in [estimate.state for estimate, _ in run]
