"""Operations within groups of particles. `groups` holds each particle's, numbered from 0 with no gaps."""

import numpy as np

from niching_mcl.core.arrays import Floats, Integers
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.particles.resampling import stochastic_universal_sampling

_FAINTEST = -60.0
_DENSE = 4  # possible values for each key, below which counting beats sorting


def renumbered(groups: Integers) -> Integers:
    """Any numbers from 0, made free of gaps. Their order is kept."""
    return (np.cumsum(np.bincount(groups) > 0) - 1)[groups]


def unique_keys(keys: Integers) -> tuple[Integers, Integers]:
    """The distinct keys in rising order, and each key's place among them. None may be negative."""
    if keys.max() < _DENSE * len(keys):
        return np.flatnonzero(np.bincount(keys)), renumbered(keys)
    return np.unique(keys, return_inverse=True)


def in_group_order(groups: Integers) -> Integers:
    """All indices, in the groups' order."""
    return _by_group(groups, np.arange(len(groups)), int(groups.max()) + 1)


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
    order, (weights, _) = in_group_order(groups), relative_weights(groups, log_weights)
    expected = _expected_copies(groups, weights, quotas, order)
    return order[stochastic_universal_sampling(expected, int(quotas.sum()), rng)]


def shuffled_within(groups: Integers, rng: np.random.Generator) -> Integers:
    """All indices, in the groups' order and in random order within each."""
    return _by_group(groups, rng.permutation(len(groups)), int(groups.max(initial=0)) + 1)


def worst_within(groups: Integers, log_weights: Floats, quotas: Integers) -> Integers:
    """Each group's quota of its lowest weights, in the groups' order."""
    order = _by_group(groups, np.argsort(log_weights), len(quotas))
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


@kernel
def _by_group(groups: Integers, indices: Integers, count: int) -> Integers:
    """`indices` in the groups' order, and otherwise in their own: a counting sort."""
    places = np.zeros(count + 1, np.int64)
    for group in groups:
        places[group + 1] += 1
    for group in range(count):
        places[group + 1] += places[group]
    ordered = np.empty(len(indices), np.int64)
    for i in indices:
        ordered[places[groups[i]]] = i
        places[groups[i]] += 1
    return ordered


@kernel
def _expected_copies(groups: Integers, weights: Floats, quotas: Integers, order: Integers) -> Floats:
    totals, expected = np.zeros(len(quotas)), np.empty(len(order))
    for i in range(len(groups)):
        totals[groups[i]] += weights[i]
    for place, i in enumerate(order):
        expected[place] = weights[i] * quotas[groups[i]] / totals[groups[i]]
    return expected
