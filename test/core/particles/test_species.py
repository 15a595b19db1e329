import math

import numpy as np
import pytest

from niching_mcl.core.parameters import PopulationParameters
from niching_mcl.core.particles.competition import Domains, compete, lotka_volterra
from niching_mcl.core.particles.genetic_operators import GeneticParameters, evolve
from niching_mcl.core.particles.groups import sample_within, unique_keys, worst_within
from niching_mcl.core.particles.speciation import SpeciesParameters, found_species, merge, split


def blobs(*centres, sigma=0.05):
    rng = np.random.default_rng(0)
    poses = [rng.normal([x, 0, 0], sigma, (100, 3)) for x in centres]
    return np.vstack(poses).T.astype(np.float32, order="C"), np.repeat(np.arange(len(centres)), 100)


def peaks(*centres, sigma=0.1):
    def score(particles):
        squared = np.min([(particles[0] - x) ** 2 for x in centres], axis=0) + particles[1] ** 2
        return (-0.5 * squared / sigma**2).astype(np.float32)

    return score


@pytest.mark.parametrize(
    ("on_first", "on_second", "start", "end"),
    [
        (0.5, 1.5, (10, 90), (100, 0)),
        (1.5, 0.5, (90, 10), (0, 100)),
        (1.5, 1.5, (55, 45), (100, 0)),
        (1.5, 1.5, (45, 55), (0, 100)),
        (0.5, 0.25, (5, 95), (400 / 7, 600 / 7)),
    ],
    ids=["first wins", "second wins", "the larger wins", "the other larger wins", "coexistence"],
)
def test_the_four_outcomes_of_competition(on_first, on_second, start, end):
    sizes, impacts = np.array(start, float), np.array([[1, on_first], [on_second, 1]])
    for _ in range(500):
        sizes = lotka_volterra(sizes, np.full(2, 100.0), impacts, 0.2)
    assert sizes == pytest.approx(end, abs=0.01)


def test_poor_species_die_while_good_ones_coexist():
    sizes = np.full(3, 300.0)
    for _ in range(100):
        sizes = compete(sizes, np.array([0.9, 0.85, 0.4]), 150.0, 0.2)
    assert sizes[0] > sizes[1] > 60
    assert sizes[2] < 0.1


def test_a_living_domain_is_the_ellipse_at_two_sigma():
    rng, covariance = np.random.default_rng(0), np.array([[4, 1.2], [1.2, 1]])
    positions, species = rng.multivariate_normal([3, 5], covariance, 20_000).T, np.zeros(20_000, int)
    domains = Domains.of(positions, species, np.ones(20_000))
    assert domains.areas[0] == pytest.approx(
        math.pi * np.prod(2 * np.linalg.eigvalsh(covariance) ** 0.5), rel=0.03
    )
    # A uniform ellipse has the covariance whose two-sigma ellipse it is.
    assert np.cov(domains.sample(species, rng)) == pytest.approx(covariance, rel=0.05)


def test_a_species_splits_where_its_cells_part():
    particles, _ = blobs(0, 0.1, 3, 3)
    pieces = split(particles, np.repeat([0, 0, 0, 1], 100), 0.2).reshape(4, 100)
    assert (pieces == pieces[:, :1]).all()
    assert pieces[0, 0] == pieces[1, 0]
    assert len(set(pieces[:, 0])) == 3


@pytest.mark.parametrize(
    ("centres", "score", "count"),
    [((0, 0.7), peaks(0.35), 1), ((0, 0.7), peaks(0, 0.7), 2), ((0, 3), peaks(1.5, sigma=9), 2)],
    ids=["one peak", "a valley", "apart"],
)
def test_species_merge_only_if_they_meet_with_no_valley_between(centres, score, count):
    particles, species = blobs(*centres)
    assert len(set(merge(particles, species, score(particles), score, 4, SpeciesParameters()))) == count


def test_each_peak_of_the_test_sample_founds_a_species():
    samples = np.random.default_rng(0).uniform(-3, 3, (3, 50_000)).astype(np.float32)
    scores = peaks(-2, 0, 2, sigma=0.2)(samples)
    founders, species = found_species(samples, scores, 16, SpeciesParameters(), PopulationParameters(0, 2000))
    assert np.array_equal(np.rint(samples[0, founders]), 2 * species - 2)
    seeds = 3 * math.pi * 0.2**2 * -2 * 16 * math.log(0.85) / 0.2**2
    assert len(founders) == pytest.approx(2 * seeds / 0.92, rel=0.25)


def test_crossover_stays_within_a_species_and_only_climbs():
    particles, species = blobs(0, 4, sigma=0.3)
    score = peaks(0, 2, 4)
    before = score(particles)
    after = evolve(particles, species, score, GeneticParameters(1.0, 0.0), np.random.default_rng(0))
    assert np.array_equal(after, score(particles))
    assert (after >= before).all()
    assert after.mean() > 0.6 * before.mean()
    assert np.abs(particles[0] - 4 * species).max() < 1.2


def test_mutation_keeps_the_fitter_of_parent_and_child():
    particles, species = blobs(1, sigma=0)
    evolve(particles, species, peaks(0), GeneticParameters(0.0, 1.0, 0.05), np.random.default_rng(0))
    assert particles[0].max() == 1
    assert np.mean(particles[0] < 1) == pytest.approx(0.5, abs=0.15)


def test_groups_are_sampled_and_culled_by_themselves():
    groups, log_weights = (
        np.array([1, 0, 1, 0, 1]),
        np.log([3e-90, 1, 1e-90, 1e-9, 1e-200]).astype(np.float32),
    )
    chosen = sample_within(groups, log_weights, np.array([2, 8]), np.random.default_rng(0))
    assert np.bincount(chosen, minlength=5).tolist() == [6, 2, 2, 0, 0]
    assert worst_within(groups, log_weights, np.array([1, 2])).tolist() == [3, 4, 2]


@pytest.mark.parametrize("largest", [1, 150, 10**15], ids=["one", "dense", "sparse"])
def test_distinct_keys_are_numpys(largest):
    keys = np.random.default_rng(0).integers(0, largest, 100)
    for ours, theirs in zip(unique_keys(keys), np.unique(keys, return_inverse=True), strict=True):
        assert np.array_equal(ours, theirs)
