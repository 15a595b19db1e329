"""What holds for every strategy, whatever the input."""

import gc
import itertools
import math
import mmap
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from bag_builder import drive

from niching_mcl import Localizer, OccupancyGrid, Scan
from niching_mcl.core.poses import compose, compose_all, separation
from niching_mcl.integrity.constants import LOYALTY
from niching_mcl.parameters import DECLARATIONS
from niching_mcl.sim.worlds import asymmetric
from niching_mcl.strategies import STRATEGIES
from niching_mcl.upkeep.placing import Placer
from niching_mcl.upkeep.tally import Tally

GRID, STEPS = asymmetric().grid, drive()
ODD_READINGS = 0, -1, math.nan, math.inf, -math.inf, 1e-30, 3e38
SMALL = {"max_particles": 150, "first_population": 2, "max_hypotheses": 40, "test_samples": 2000}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
every_strategy = pytest.mark.parametrize("strategy", STRATEGIES)


def any_scan(rng):
    count = rng.choice([0, 1, 2, 5, 59, 360, 2000])
    ranges = rng.choice(
        [rng.uniform(0, 6, count), np.full(count, rng.uniform(0, 3)), rng.lognormal(0, 5, count)]
    )
    odd = rng.choice(ODD_READINGS, rng.choice([1, count]))
    ranges = np.where(rng.random(count) < rng.choice([0, 0.3, 1]), odd, ranges)
    increment = rng.choice([0, 1e-9, -0.02, 0.0175, 7])
    limits = rng.choice([0, 0, 0.1, -1, 5]), rng.choice([3.5, 3.5, 30, math.inf, 0])
    mount = rng.normal(0, rng.choice([0, 0.3, 100]), 3)
    return Scan(ranges, rng.uniform(-7, 7), increment, *limits, mount, rng.choice(["a", "b"]))


def check(localizer, estimate):
    probabilities = [hypothesis.probability for hypothesis in estimate.hypotheses]
    assert 0 <= estimate.quality <= 1
    assert np.isfinite(localizer.particles).all()
    assert len(localizer.weights) == len(localizer.particles)
    for item in (estimate, *estimate.hypotheses):
        assert np.isfinite(item.covariance).all()
        assert np.allclose(item.covariance, item.covariance.T)
        assert np.linalg.eigvalsh(item.covariance)[0] >= -1e-6 * (1 + np.trace(item.covariance))
    if estimate.pose is None:
        assert (estimate.state, probabilities) == ("lost", [])
        return
    assert estimate.pose == estimate.hypotheses[0].pose
    assert all(np.isfinite(item.pose).all() and abs(item.pose[2]) <= math.pi for item in estimate.hypotheses)
    assert min(probabilities) >= 0 <= localizer.weights.min()
    assert (sum(probabilities), localizer.weights.sum()) == pytest.approx((1, 1), abs=1e-5)
    loyalty = LOYALTY if localizer.parameters["niching_strategy"] == "multi_hypothesis" else 1
    assert loyalty * probabilities[0] >= max(probabilities) - 1e-5
    assert 0 <= estimate.confidence <= 1
    assert bool(estimate.reason) == (estimate.state != "localized")


@every_strategy
@pytest.mark.parametrize("seed", range(4))
def test_any_scan_gives_finite_output_and_probabilities_that_sum_to_one(strategy, seed):
    rng, odometry = np.random.default_rng(seed), (0, 0, 0)
    models = {name: DECLARATIONS[name].choices[seed % 4] for name in ("laser_model_type", "robot_model_type")}
    localizer = Localizer(GRID, niching_strategy=strategy, seed=seed, do_beamskip=True, **SMALL, **models)
    for turn in range(60):
        if turn % 20 == 10:
            localizer.set_pose(rng.uniform(-5, 20, 3), np.diag(rng.choice([0, 0.05, 1e12], 3)))
        odometry = compose(odometry, rng.normal(0, rng.choice([0, 0.01, 0.3, 0.3, 30]), 3))
        check(
            localizer, localizer.update(odometry, any_scan(rng) if rng.random() < 0.8 else STEPS[turn].scan)
        )


@every_strategy
def test_the_least_and_greatest_parameters_give_finite_output(strategy):
    rng = np.random.default_rng(0)
    costly = {"threads", "min_particles", "niche_particles", *SMALL}
    numbers = [
        item for item in DECLARATIONS.values() if math.isfinite(item.maximum) and item.name not in costly
    ]
    for _ in range(12):
        values = {
            item.name: rng.choice([item.minimum, item.maximum, *[item.default] * 3]) for item in numbers
        }
        values |= {name: rng.choice(item.choices) for name, item in DECLARATIONS.items() if item.choices}
        values |= SMALL | {"max_particles": rng.choice([1, 2, 50]), "niching_strategy": strategy}
        localizer = Localizer(GRID, seed=0, **values)
        for turn, step in enumerate(STEPS[::10]):
            if turn == 5:
                localizer.set_pose(step.truth)
            check(localizer, localizer.update(step.odom, step.scan))


@every_strategy
@pytest.mark.parametrize("cells", [[[0]], [[0] * 40] * 30, [[100, 0, -1]]], ids=["one", "no walls", "sliver"])
def test_a_degenerate_map_gives_finite_output(strategy, cells):
    localizer = Localizer(OccupancyGrid(cells, 0.05), niching_strategy=strategy, seed=0, **SMALL)
    for step in STEPS[::10]:
        estimate = localizer.update(step.odom, step.scan)
        check(localizer, estimate)
        assert estimate.state != "localized"


@every_strategy
@pytest.mark.parametrize("is_given", [False, True])
@pytest.mark.parametrize("move", [(-3, 7, 2.5), (5e5, 4e6, 0), (5e5, 4e6, -0.8)])
def test_moving_map_and_poses_together_moves_the_result(strategy, is_given, move):
    def run(frame):
        grid = OccupancyGrid(GRID.cells, GRID.resolution, frame)
        localizer = Localizer(grid, niching_strategy=strategy, seed=0, **SMALL)
        if is_given:
            localizer.set_pose(compose(frame, STEPS[0].truth))
        return [localizer.update(step.odom, step.scan) for step in STEPS[:40:2]], localizer.particles

    (here, particles), (there, moved_particles) = run((0, 0, 0)), run(move)
    rotation = np.array(
        [[math.cos(move[2]), -math.sin(move[2]), 0], [math.sin(move[2]), math.cos(move[2]), 0], [0, 0, 1]]
    )
    for first, second in zip(here, there, strict=True):
        assert max(separation(compose(move, first.pose), second.pose)) < 1e-4
        assert second.covariance == pytest.approx(
            rotation @ first.covariance @ rotation.T, rel=1e-3, abs=1e-6
        )
        assert (second.state, len(second.hypotheses)) == (first.state, len(first.hypotheses))
    assert moved_particles[:, :2] == pytest.approx(compose_all(move, particles)[:, :2], abs=1e-4)


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE


def test_a_hundred_thousand_updates_leave_memory_flat():
    localizer, lap = Localizer(GRID, seed=0), STEPS[:-1:3] + STEPS[:0:-3]
    steps, placer, tally = itertools.cycle(lap), Placer(GRID.origin), Tally(GRID)

    def run(updates):
        for step in itertools.islice(steps, updates):
            localizer.request_update()
            estimate = localizer.update(step.odom, step.scan)
            for view in placer.place(localizer.view, estimate):  # as the node tracks the map's changes
                tally.add(*view)
        assert (estimate.updated, estimate.state) == (True, "localized")
        assert separation(estimate.pose, step.truth)[0] < 0.1
        gc.collect()
        return resident_bytes(), tracemalloc.get_traced_memory()[0]

    early, _ = run(10_000)
    late, _ = run(75_000)
    tracemalloc.start()  # exact to the byte, but too slow for the whole run
    try:
        (_, traced), (_, traced_later) = run(3000), run(12_000)
    finally:
        tracemalloc.stop()
    assert tally.views > 10_000
    assert late - early < 1e6
    assert traced_later - traced < 50_000
