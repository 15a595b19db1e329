"""Weights, and drawing a new population from them."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Integers
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.parameters import PopulationParameters


def normalized(log_weights: Floats) -> NDArray[np.float32]:
    """Weights that sum to 1, however small their logarithms."""
    weights = np.maximum(log_weights - log_weights.max(), -60, dtype=np.float32)  # denormal numbers are slow
    np.exp(weights, out=weights)
    weights /= weights.sum()
    return weights


def effective_share(weights: Floats) -> float:
    """The effective sample size as a share of the population. `weights` sum to 1."""
    return 1 / (len(weights) * float(np.square(weights).sum()))


def stochastic_universal_sampling(weights: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Ascending indices, drawn with one random number (Baker): the low-variance sampler.

    Each appears its expected number of times, rounded up or down. The weights need not sum to 1.
    """
    return _comb(weights, count, rng.random())


def multinomial_sampling(weights: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Indices drawn independently: the roulette wheel. Its variance makes modes drift far faster."""
    totals = np.cumsum(weights, dtype=np.float64)
    return np.searchsorted(totals[:-1], totals[-1] * rng.random(count), side="right")


SAMPLERS = {"low_variance": stochastic_universal_sampling, "multinomial": multinomial_sampling}
"""By the name that the parameter `sampler` takes."""


def kld_population(occupied_bins: float, population: PopulationParameters) -> int:
    """The particles needed for a belief that covers this many bins (Fox, KLD sampling)."""
    needed = 0.0
    if occupied_bins > 1:
        freedom = occupied_bins - 1
        spread = 2 / (9 * max(freedom, 1))
        needed = (
            freedom
            / (2 * population.kld_error)
            * (1 - spread + math.sqrt(spread) * population.kld_quantile) ** 3
        )
    return max(min(math.ceil(needed), population.max_particles), population.min_particles, 1)


@kernel
def _comb(weights: Floats, count: int, offset: float) -> Integers:
    """Marks where each index's run of copies ends, then sums the marks. No branch depends on the weights."""
    total = 0.0
    for weight in weights:
        total += weight
    teeth_per_weight = count / total if total > 0 else 0.0
    indices = np.zeros(count + 1, np.int64)
    passed = offset
    for i in range(len(weights) - 1):
        passed += weights[i] * teeth_per_weight
        indices[min(np.uint64(passed), np.uint64(count))] = i + 1
    latest = 0
    for i in range(count):
        indices[i] = latest = max(latest, indices[i])
    return indices[:count]
