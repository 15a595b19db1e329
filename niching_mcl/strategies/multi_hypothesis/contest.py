"""Which niches live, and which one leads.

A leader that the user gave, or that was once localized, is *trusted*. Doubting it is cheap, and makes the
state ambiguous. Replacing it makes the pose jump, and needs more than people or furniture can fake.
"""

import math

import numpy as np

from niching_mcl.core.arrays import Flags, Floats, Integers
from niching_mcl.core.poses import wrap_angles
from niching_mcl.strategies.multi_hypothesis.evidence import (
    CLEAR_LEAD,
    KIDNAP,
    case_against_leader,
    debts,
    loss,
)
from niching_mcl.strategies.multi_hypothesis.history import History
from niching_mcl.strategies.multi_hypothesis.niches import Niches

_RULED_OUT = KIDNAP - 1
_ADMITTED = KIDNAP - 4  # or every place in the building would be let in as a kidnap
_STEADINESS = 2.5  # nats that an untrusted leader may trail by
_CONVICTION = 10.0  # nats of gross contradiction that replace a trusted one
_SIGHT = 4.0  # metres. Two places twice as far apart cannot owe their misfits to the same object.
_BESIDE = 0.8, 0.4  # metres and radians
_CORRECTION = 1.5, 0.5  # metres and radians within which a rival is no look-alike, but a better fix
_SKID = 1.5, 1.2  # within which a successor is the same place still. Look-alikes begin at a quarter turn.
_NEAR_MISS = 0.03  # what such a rival weighs against a clear lead
_ALONE = np.ones(1)


class Contest:
    def __init__(self, niches: Niches, limit: int, is_trusted: bool) -> None:
        self.niches, self._limit = niches, limit
        self.is_trusted = is_trusted
        self.entry_debt = KIDNAP if is_trusted else 0.0
        """The prior debt of a newcomer."""
        self.has_room = True
        """Every contender was kept."""
        self.probabilities: Floats = np.exp(-niches.priors) / max(np.exp(-niches.priors).sum(), 1e-300)

    @property
    def has_clear_lead(self) -> bool:
        return self.niches.size == 1 or (
            self.niches.size > 1 and _stands_alone(self.niches.poses, self.probabilities, 0)
        )

    @property
    def contenders(self) -> Integers:
        """The niches that are about as probable as the leader, and the leader itself."""
        return np.flatnonzero(self.probabilities > self.probabilities[:1] * math.exp(-CLEAR_LEAD))

    def trust_leader(self) -> None:
        self.is_trusted, self.entry_debt = True, KIDNAP
        self.niches.priors[:] = KIDNAP
        self.niches.priors[0] = 0.0

    def note_view(self, misfits: Floats, weight: float, reach: float, leeway: float) -> None:
        """Add each niche's misfit in a new view."""
        niches = self.niches
        niches.note(misfits)
        if self.is_trusted and niches.size > 1:
            distances = np.hypot(*(niches.challenges[:, :2] - niches.poses[:, :2]).T)
            for rival in np.flatnonzero(distances > 2 * min(reach, _SIGHT)):
                won = loss(misfits[0], misfits[rival], leeway) - loss(misfits[rival], misfits[0], leeway)
                niches.challenges[rival, 2] = max(niches.challenges[rival, 2] + weight * won, 0.0)

    def settle(self, history: History, leeway: float, newcomers: int = 0) -> bool:
        """Drop the niches that are ruled out or have met, and choose the leader. `newcomers` come last.

        Gives whether the lead has gone to another place.
        """
        niches = self.niches
        if niches.size <= 1:
            self.probabilities = _ALONE[: niches.size]
            self.has_room = True
            return False
        owed = debts(niches.priors, niches.misfits, history.record, leeway)
        if self.is_trusted:
            self._admit_doubts(owed)
        order: Integers = np.argsort(owed, kind="stable")
        best = int(order[0])
        is_replaced = self._is_beaten(best, owed, history) if self.is_trusted else owed[0] > _STEADINESS
        leader = self._successor(owed) if is_replaced else 0
        has_jumped = leader != 0 and not _are_near(niches.poses[[leader]], niches.poses[0], _SKID)[0]
        if has_jumped:
            self.is_trusted = False
            if self.entry_debt and owed[0] > 0:
                self._forget_trust()
        # Only a view rules a niche out. A search may have found its successor's twins and not its successor.
        bar = np.where(order < niches.size - newcomers, math.inf, _ADMITTED) if newcomers else _RULED_OUT
        is_alive = owed[order] < bar
        order = niches.unmerged(np.append(leader, order[is_alive]))
        self.has_room = len(order) <= self._limit or owed[order[self._limit]] > CLEAR_LEAD
        order = order[: self._limit]
        self.niches = niches.take(order)
        odds = np.exp(-owed[order])
        odds[0] = odds.max()  # a leader kept for steadiness is reported as no worse than its best rival
        self.probabilities = odds / odds.sum()
        return has_jumped

    def _admit_doubts(self, owed: Floats) -> None:
        """A rival that comes close stays an equal until it is ruled out, even once the cause is forgotten."""
        niches = self.niches
        doubts = (owed < owed[0] + CLEAR_LEAD) & np.isnan(niches.challenges[:, 0])
        doubts[0] = False
        niches.priors[doubts] = 0.0
        niches.challenges[doubts, :2] = niches.poses[doubts, :2]

    def _is_beaten(self, rival: int, owed: Floats, history: History) -> bool:
        """By gross contradiction, by lesser evidence in two places for one rival, or by a better fix."""
        niches = self.niches
        is_gross = case_against_leader(niches.misfits[rival], history.record) >= _CONVICTION
        has_won_twice = niches.challenges[rival, 2] >= KIDNAP and _stands_alone(
            niches.poses, np.exp(-owed), rival
        )
        is_correction = _are_near(niches.poses[[rival]], niches.poses[0], _CORRECTION)[0]
        return rival != 0 and (is_gross or has_won_twice or is_correction)

    def _successor(self, owed: Floats) -> int:
        """Of the best rivals, the nearest: wheels slip more often than robots are carried."""
        poses, best = self.niches.poses, np.flatnonzero(owed[1:] <= _STEADINESS) + 1
        gaps = np.hypot(*(poses[best, :2] - poses[0, :2]).T) + abs(wrap_angles(poses[best, 2] - poses[0, 2]))
        return int(best[gaps.argmin()])

    def _forget_trust(self) -> None:
        self.entry_debt = self.niches.priors[:] = 0.0
        self.niches.challenges[:] = math.nan, math.nan, 0.0


def _stands_alone(poses: Floats, odds: Floats, niche: int) -> bool:
    """Whether nearly all the odds lie at this niche or right beside it."""
    is_beside, is_near = (_are_near(poses, poses[niche], radius) for radius in (_BESIDE, _CORRECTION))
    against = odds[~is_near].sum() + _NEAR_MISS * odds[is_near & ~is_beside].sum()
    return bool(against < math.exp(-CLEAR_LEAD) * odds.sum())


def _are_near(poses: Floats, pose: Floats, radius: tuple[float, float]) -> Flags:
    is_facing: Flags = np.cos(poses[:, 2] - pose[2]) > math.cos(radius[1])
    return is_facing & (np.hypot(*(poses[:, :2] - pose[:2]).T) < radius[0])
