"""The whole posterior: the hypotheses, and two null hypotheses for "none of these"."""

import math

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.gaussians.gaussian_sum import GaussianSum, log_sum
from niching_mcl.integrity.verdict import RIGHT_DISTANCE, is_right

_NEGLIGIBLE = 14.0  # nats behind the best. A search can bring such a hypothesis back.
_AS_GOOD = 2.0  # nats
_CERTAIN = 1 - 1e-12


class Posterior:
    """Masses are logarithms, and sum to 1 after `normalize`.

    After Jensfelt and Kristensen, "Active global localization for a mobile robot using multiple hypothesis
    tracking".
    """

    def __init__(self, hypotheses: GaussianSum, limit: int) -> None:
        self.hypotheses = hypotheses
        self.elsewhere = -math.inf
        """The robot is off the map, or it is another building's. Every view has a likelihood ratio of 1."""
        self.unsearched = 0.0
        """The odds of a place that no search has found, and that fits as well as the hypotheses."""
        self._limit = limit

    @property
    def doubts(self) -> tuple[float, float]:
        """The probabilities of the two null hypotheses."""
        known = -math.expm1(self.elsewhere) if self.elsewhere < 0 else 0.0
        total = 1 + self.unsearched * known
        return (1 - known) / total, self.unsearched * known / total

    @property
    def rivals(self) -> float:
        """The probability, among the hypotheses, of those at other places than the leader."""
        if self.hypotheses.size <= 1:
            return 0.0
        return float(
            self.hypotheses.probabilities @ ~is_right(self.hypotheses.poses, self.hypotheses.poses[0])
        )

    def level(self, found: GaussianSum) -> None:
        """If the leader's double is among the best of a search's finds, raise those to the leader's weight.

        Its lead over its double is luck in tracking, which would in the end decide between equal places.
        """
        if self.hypotheses.size and found.size and math.isfinite(best := found.log_weights.max()):
            is_double = is_right(found.poses, self.hypotheses.poses[0])
            if (found.log_weights[is_double] > best - _AS_GOOD).any():
                found.log_weights[:] += max(self.hypotheses.log_weights[0] - best, 0.0)

    def leak(self, probability: float) -> float:
        """The robot has gone elsewhere with this probability. Gives the mass that has moved."""
        self.elsewhere, moved = _leak(self.hypotheses.log_weights, self.elsewhere, probability)
        return moved

    def normalize(self, newcomers: GaussianSum, loyalty: float) -> float:
        """Take in the newcomers, merge, prune and sort. Gives the mass by which all were divided.

        A distant hypothesis takes the lead only if it is `loyalty` times as likely as the leader.
        """
        hypotheses = self.hypotheses.joined(newcomers) if newcomers.size else self.hypotheses
        if hypotheses.size > 1:
            hypotheses = self._survivors(hypotheses, math.log(loyalty))
        total = _normalize(hypotheses.log_weights, self.elsewhere)
        self.hypotheses, self.elsewhere = hypotheses, self.elsewhere - total
        return total

    def _survivors(self, hypotheses: GaussianSum, bonus: float) -> GaussianSum:
        """Best first. Those for which there is no room remain a doubt."""
        x, y, _ = hypotheses.poses.T
        behind = hypotheses.log_weights.max() - hypotheses.log_weights
        is_near = np.hypot(x - x[0], y - y[0]) < 2 * RIGHT_DISTANCE
        order = hypotheses.unmerged((behind - bonus * is_near).argsort(kind="stable"))
        order = order[behind[order] < _NEGLIGIBLE]
        if len(order) > self._limit:
            weights = np.exp(-behind[order])
            self.unsearched += weights[self._limit :].sum() / weights[: self._limit].sum()
        return hypotheses.take(order[: self._limit])


@kernel
def _leak(log_weights: Floats, elsewhere: float, probability: float) -> tuple[float, float]:
    probability = min(probability + 1e-30, _CERTAIN)
    moved = math.log(probability) + math.log1p(-min(math.exp(elsewhere), _CERTAIN))
    _divide(log_weights, -math.log1p(-probability))
    return max(elsewhere, moved) + math.log1p(math.exp(-abs(elsewhere - moved))), moved


@kernel
def _normalize(log_weights: Floats, elsewhere: float) -> float:
    total = log_sum(log_weights, elsewhere)
    _divide(log_weights, total)
    return total


@inline
def _divide(log_weights: Floats, log_divisor: float) -> None:
    for k in range(len(log_weights)):
        log_weights[k] -= log_divisor
