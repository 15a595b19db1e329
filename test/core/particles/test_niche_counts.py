import math

import numpy as np
import pytest

from niching_mcl.core.compiled.pose_space import distances_to, interpolated
from niching_mcl.core.particles.neighbour_samples import NEAREST, crowd_out, distance_sums
from niching_mcl.core.particles.niche_counts import debs_bandwidth, niche_counts, silvermans_bandwidth


def scattered(count=150):
    return np.random.default_rng(0).uniform(-math.pi, math.pi, (3, count)).astype(np.float32)


def on_a_line(x):
    return np.array([x, np.zeros(len(x)), np.zeros(len(x))], np.float32)


def pairwise(particles):
    dx, dy, turn = particles[:, :, None].astype(float) - particles[:, None]
    return np.sqrt(dx**2 + dy**2 + (5 / math.pi * np.angle(np.exp(1j * turn))) ** 2)


def test_half_a_turn_counts_as_five_metres():
    particles = scattered()
    assert distances_to(particles, particles.T.astype(float)) == pytest.approx(pairwise(particles), abs=1e-4)


def test_headings_blend_the_short_way_round():
    first, second = np.float32([[0], [0], [3.0]]), np.float32([[4], [8], [-3.0]])
    assert interpolated(first, second, np.float32([0.75])).ravel() == pytest.approx(
        [3, 6, -3 - (math.tau - 6) / 4]
    )


@pytest.mark.parametrize("power", [1, -1])
def test_a_whole_sample_sums_over_every_particle(power):
    particles = scattered()
    sums = distance_sums(particles, 150, np.random.default_rng(1), inverse=power < 0)
    assert sums == pytest.approx((np.maximum(pairwise(particles), NEAREST) ** power).sum(axis=1), rel=1e-4)


def test_a_small_sample_is_unbiased():
    particles, rng = scattered(20), np.random.default_rng(1)
    means = np.mean([distance_sums(particles, 2, rng, inverse=False) for _ in range(2000)], axis=0) / 2
    assert means == pytest.approx(pairwise(particles).mean(axis=1), rel=0.05)


def test_a_copy_replaces_the_nearest_member_of_the_pool():
    particles = on_a_line([0, 0.1, 0.5, 9, 9.3, 20])
    sources = crowd_out(particles, np.array([0, 3]), np.array([2, 4, 5]), 3, np.random.default_rng(0))
    assert sources.tolist() == [0, 1, 0, 3, 3, 5]


@pytest.mark.parametrize("bandwidth", [0.01, 0.7, 30.0])
def test_niche_counts_sum_the_kernel(bandwidth):
    particles = scattered()
    scaled = pairwise(particles) / bandwidth
    triangular, gaussian = np.maximum(1 - scaled, 0).sum(axis=1), np.exp(-0.5 * scaled**2).sum(axis=1)
    assert niche_counts(particles, bandwidth, gaussian=False) == pytest.approx(triangular, rel=1e-4)
    assert niche_counts(particles, bandwidth, gaussian=True) == pytest.approx(gaussian, rel=5e-3)


def test_debs_rule_is_the_least_ratio_of_distance_to_contrast():
    particles, fitness = scattered(), np.random.default_rng(1).random(150)
    ratios = np.minimum(fitness[:, None] / fitness, fitness / fitness[:, None])
    pairs = np.triu_indices(150, 1)
    assert debs_bandwidth(particles, fitness) == pytest.approx(
        min(pairwise(particles)[pairs] / (1 - ratios[pairs]))
    )


def test_debs_rule_skips_copies_and_equal_fitness():
    assert debs_bandwidth(on_a_line([0, 0, 0.25, 3]), np.array([1, 0.5, 0.5, 0.5])) == pytest.approx(0.5)
    assert debs_bandwidth(on_a_line([0, 1]), np.ones(2)) == 0
    assert niche_counts(on_a_line([0, 0, 1]), 0.0, gaussian=False).tolist() == [2, 2, 1]


@pytest.mark.parametrize("distribution", ["random", "standard_cauchy"])
def test_silvermans_rule_in_one_dimension(distribution):
    x = getattr(np.random.default_rng(0), distribution)(101)
    spread = min(x.std(ddof=1), np.subtract(*np.percentile(x, [75, 25])) / 1.34)
    assert silvermans_bandwidth(on_a_line(x)) == pytest.approx(0.9 * spread * 101**-0.2, rel=1e-4)


def test_silvermans_rule_is_the_same_for_headings_that_wrap():
    ahead = 0.03 * scattered()
    behind = np.array([*ahead[:2], ahead[2] - np.sign(ahead[2]) * math.pi])
    assert silvermans_bandwidth(behind) == pytest.approx(silvermans_bandwidth(ahead), rel=1e-3)
