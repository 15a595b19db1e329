"""Operations within groups of particles. `groups` holds each particle's, numbered from 0 with no gaps."""

import numpy as np

from niching_mcl.core.arrays import Floats, Integers
from niching_mcl.core.jit import kernel
from niching_mcl.core.resampling import stochastic_universal_sampling

_FAINTEST = -60.0


def renumbered(groups: Integers) -> Integers:
    """Any numbers from 0, made free of gaps. Their order is kept."""
    return (np.cumsum(np.bincount(groups) > 0) - 1)[groups]


def best_of_each(groups: Integers, scores: Floats) -> Integers:
    """The index of each group's highest score."""
    return _best_of_each(groups, scores, int(groups.max()) + 1)


def relative_weights(groups: Integers, log_weights: Floats) -> tuple[Floats, Floats]:
    """Each weight as a share of its group's largest, and the logarithms of those."""
    peaks = log_weights[best_of_each(groups, log_weights)]
    return np.exp(np.maximum(log_weights - peaks[groups], _FAINTEST)), peaks


def sample_within(
    groups: Integers, log_weights: Floats, quotas: Integers, rng: np.random.Generator
) -> Integers:
    """Stochastic universal sampling of each group's quota from its own members, in the groups' order."""
    weights = relative_weights(groups, log_weights)[0]
    expected = weights * (quotas / np.bincount(groups, weights))[groups]
    order = np.argsort(groups, kind="stable")
    return order[stochastic_universal_sampling(expected[order], int(quotas.sum()), rng)]


def shuffled_within(groups: Integers, rng: np.random.Generator) -> Integers:
    """All indices, in the groups' order and in random order within each."""
    return np.argsort(groups + rng.random(len(groups)))


def worst_within(groups: Integers, log_weights: Floats, quotas: Integers) -> Integers:
    """Each group's quota of its lowest weights, in the groups' order."""
    order = np.argsort(groups + 0.5 / (1 + log_weights.max() - log_weights.astype(np.float64)))
    sizes = np.bincount(groups)
    return order[np.arange(len(order)) < np.repeat(np.cumsum(sizes) - sizes + quotas, sizes)]


@kernel
def _best_of_each(groups: Integers, scores: Floats, count: int) -> Integers:
    best = np.empty(count, np.int64)
    for i in range(len(groups)):
        best[groups[i]] = i
    for i in range(len(groups)):
        if scores[i] > scores[best[groups[i]]]:
            best[groups[i]] = i
    return best
