"""The whole posterior: the hypotheses, and two null hypotheses for "none of these"."""

import math

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.view import View
from niching_mcl.gaussians.gaussian_sum import NO_HYPOTHESES, GaussianSum, log_sum
from niching_mcl.integrity import constants
from niching_mcl.integrity.evidence import Weighing
from niching_mcl.integrity.verdict import RIGHT_ANGLE, RIGHT_DISTANCE, is_right
from niching_mcl.posterior.log import MeasurementLog
from niching_mcl.posterior.measurements import Measurement
from niching_mcl.posterior.odds import FITTED

_NEGLIGIBLE = 14.0  # nats behind the best. A search can bring such a hypothesis back.
_AS_GOOD = 2.0  # nats
_UNBEATABLE = 1e4  # nats
_CERTAIN = 1 - 1e-12


class Posterior:
    """For each view: `advance`, `weigh` each measurement, `normalize`. Masses are logarithms.

    After Jensfelt and Kristensen, "Active global localization for a mobile robot using multiple hypothesis
    tracking".
    """

    def __init__(self, hypotheses: GaussianSum, limit: int) -> None:
        self.hypotheses = hypotheses
        self.elsewhere = -math.inf
        """The robot is off the map, or it is another building's. Every view has a likelihood ratio of 1."""
        self.unsearched = 0.0
        """The odds of a place that no search has found, and that fits as well as the hypotheses."""
        self.log = MeasurementLog()
        self._limit = limit

    @property
    def doubts(self) -> tuple[float, float]:
        """The probabilities of the two null hypotheses."""
        known, hypotheses = -math.expm1(self.elsewhere) if self.elsewhere < 0 else 0.0, self.hypotheses
        if known > 0.5 and hypotheses.size and not hypotheses.is_trusted[0]:  # there is a lead to calibrate
            log_odds = float(FITTED.of_elsewhere(hypotheses.log_priors, hypotheses.records[0]))
            known = 1 / (1 + self.probabilities[0] * math.exp(min(log_odds, 50.0)))
        total = 1 + self.unsearched * known
        return (1 - known) / total, self.unsearched * known / total

    @property
    def probabilities(self) -> Floats:
        """Of the hypotheses, calibrated, given that one of them is right."""
        if self.hypotheses.size <= 1:
            return np.ones(self.hypotheses.size)
        log_odds = _log_odds(self.hypotheses)
        odds = np.exp(log_odds - log_odds.max())
        return odds / odds.sum()

    @property
    def rivals(self) -> float:
        """The probability, among the hypotheses, of those at other places than the leader."""
        if self.hypotheses.size <= 1:
            return 0.0
        return float(self.probabilities @ ~is_right(self.hypotheses.poses, self.hypotheses.poses[0]))

    def advance(self, view: View, jump: float) -> float:
        """The hypotheses have been carried to this view, unless the robot has made a `jump` or lost them.

        Gives the mass that has gone elsewhere.
        """
        unchecked = constants.HAZARD_PER_UNMATCHED_VIEW * (not view.is_matched or bool(view.clues))
        hazard = constants.HAZARD_PER_METRE + constants.DISSOLVING_RATE * self.hypotheses.dissolved
        entered = self.leak(jump + max(hazard * view.travel.path, unchecked))
        if view.travel.jump > constants.CARRIED:
            self.hypotheses.start_afresh()
        self.log.open(view, entered, self.elsewhere)
        return entered

    def weigh(self, measurement: Measurement) -> Weighing:
        """Bayes' rule. Newcomers will be weighed by the same measurement."""
        weighing = measurement.weigh(self.hypotheses)
        self.hypotheses.log_weights[:] += weighing.log_ratios
        self.log.add(measurement)
        return weighing

    def level(self, found: GaussianSum) -> None:
        """If the leader's double is among the best of a search's finds, raise those to the leader's weight.

        Its lead over its double is luck in tracking, which would in the end decide between equal places.
        """
        if self.hypotheses.size and found.size and math.isfinite(best := found.log_weights.max()):
            is_double = is_right(found.poses, self.hypotheses.poses[0])
            if (found.log_weights[is_double] > best - _AS_GOOD).any():
                found.log_weights[:] += max(self.hypotheses.log_weights[0] - best, 0.0)

    def trust_leader(self) -> None:
        """It has become `localized`. From here on it answers for its fit like a pose that was given."""
        if not self.hypotheses.is_trusted[0]:
            self.elsewhere = min(self.elsewhere, math.log(self.doubts[0] + 1e-300))
            self.hypotheses.is_trusted[0] = True

    def excuse_leader(self, nats: float) -> None:
        """So much that the other places have gained says nothing against the leader."""
        if nats:
            self.hypotheses.log_weights[0] += nats
            self.elsewhere += nats

    def leak(self, probability: float) -> float:
        """The robot has gone elsewhere with this probability. Gives the mass that has moved."""
        self.elsewhere, moved = _leak(self.hypotheses.log_weights, self.elsewhere, probability)
        return moved

    def normalize(self, newcomers: GaussianSum = NO_HYPOTHESES, loyalty: float = 0.0) -> None:
        """Take in the newcomers, merge, prune and sort. The masses then sum to 1.

        A distant hypothesis takes the lead only if it is `loyalty` nats ahead of the leader.
        """
        hypotheses = self.hypotheses.joined(newcomers) if newcomers.size else self.hypotheses
        if hypotheses.size > 1:
            hypotheses = self._survivors(hypotheses, loyalty)
        total = _normalize(hypotheses.log_weights, self.elsewhere)
        self.hypotheses, self.elsewhere = hypotheses, self.elsewhere - total
        self.log.divide(total)

    def _survivors(self, hypotheses: GaussianSum, bonus: float) -> GaussianSum:
        """Best first. Those for which there is no room remain a doubt."""
        x, y, yaw = (hypotheses.poses - hypotheses.poses[0]).T
        behind = hypotheses.log_weights.max() - hypotheses.log_weights
        is_near = (np.hypot(x, y) < 2 * RIGHT_DISTANCE) & (np.cos(yaw) > math.cos(RIGHT_ANGLE))
        order = hypotheses.unmerged((behind - min(bonus, _UNBEATABLE) * is_near).argsort(kind="stable"))
        ranked = hypotheses.take(order)
        behind = np.minimum(behind[order], -2 * _log_odds(ranked))
        kept = np.flatnonzero((behind < _NEGLIGIBLE) | (order == order[0]))
        if len(kept) > self._limit:
            weights = np.exp(ranked.log_weights[kept] - ranked.log_weights.max())
            self.unsearched += weights[self._limit :].sum() / weights[: self._limit].sum()
        return ranked.take(kept[: self._limit])


def _log_odds(hypotheses: GaussianSum) -> Floats:
    return FITTED.of_rivals(hypotheses.log_weights, hypotheses.log_priors, hypotheses.records[0])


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
