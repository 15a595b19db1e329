import numpy as np
import pytest
from scipy import special, stats

from niching_mcl.core.parameters import PopulationParameters
from niching_mcl.core.particles import resampling


@pytest.mark.parametrize("offset", [0, -1e4, 1e4])
def test_weights_are_the_softmax_of_their_logarithms(offset):
    logs = np.array([0, -1, -5, -20, -1e30, -np.inf], np.float32) + np.float32(offset)
    assert resampling.normalized(logs) == pytest.approx(special.softmax(logs.astype(float)), rel=1e-5)


def test_the_effective_share_counts_the_particles_that_matter():
    assert resampling.effective_share(np.array([0.5, 0.5, 0, 0, 0])) == pytest.approx(0.4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("size", "count"), [(1, 5), (50, 0), (50, 1), (50, 1000), (3000, 200)])
def test_universal_sampling_is_a_comb_over_the_summed_weights(size, count, dtype):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        weights = (rng.exponential(7, size) * (rng.random(size) < 0.7)).astype(dtype)
        weights[size // 2] = 3
        edges = np.cumsum(weights, dtype=float)
        teeth = (np.arange(count) + 1 - np.random.default_rng(seed).random()) / max(count, 1) * edges[-1]
        drawn = resampling.stochastic_universal_sampling(weights, count, np.random.default_rng(seed))
        assert np.array_equal(drawn, np.searchsorted(edges, teeth))


def test_the_roulette_wheel_draws_in_proportion():
    drawn = resampling.multinomial_sampling(np.array([0, 1, 0, 3, 6, 0.0]), 50_000, np.random.default_rng(0))
    assert set(drawn) == {1, 3, 4}
    assert np.bincount(drawn) / 50_000 == pytest.approx([0, 0.1, 0, 0.3, 0.6], abs=0.007)


@pytest.mark.parametrize("bins", [5, 30, 400])
@pytest.mark.parametrize(("error", "quantile"), [(0.05, 0.99), (0.01, 2.33)])
def test_the_kld_population_is_the_chi_square_bound(bins, error, quantile):
    population = PopulationParameters(0, 10**6, error, quantile)
    bound = stats.chi2.ppf(stats.norm.cdf(quantile), bins - 1) / (2 * error)
    assert resampling.kld_population(bins, population) == pytest.approx(bound, rel=0.015)


@pytest.mark.parametrize(
    ("bins", "least", "size"), [(0, 500, 500), (1, 0, 1), (1.01, 500, 500), (1e6, 500, 2000)]
)
def test_the_kld_population_keeps_within_its_limits(bins, least, size):
    assert resampling.kld_population(bins, PopulationParameters(least, 2000)) == size
