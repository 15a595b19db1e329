"""Which witness is wrong about one part of the motion: a hidden Markov chain over the views.

After Blom and Bar-Shalom, "The interacting multiple model algorithm for systems with Markovian switching
coefficients".
"""

import math

from niching_mcl.front_end.witnesses.votes import Votes

_ONSET, _END = 0.02, 0.4  # rates at which a fault begins and ends, for each metre or radian
# Wheels that have just failed are so much likelier to fail again. That halves after _TRIAL metres or radians
# without a fault, of which a new robot is credited with _FIRST_RECORD, and none with over _LONGEST_RECORD.
_RELAPSE, _TRIAL, _FIRST_RECORD, _LONGEST_RECORD = 8.0, 3.0, 20.0, 100.0
_VEHICLE = 7.0  # votes of a cart's end. So many are as likely to move as wheels are to fail.
_UNMAPPED = 0.3  # of a vote. Two faults may agree: what rides along stands still if the wheels say so.
_BY_CHANCE = 1.3  # votes that a wrong motion gets
_NATS = 3.0  # for the root of the votes: the surfels of one surface are not independent
_DEGREES = 6.0  # of freedom of Student's t, for the errors of sound wheels
_FAILED = 0.8  # the probability from which the wheels no longer guide the matching
_SETTLED = 0.03  # the probability below which the other explanation is given up


class Suspicion:
    """Of the distance driven, or of the turn. Sizes are in metres, or radians."""

    def __init__(self) -> None:
        self.wheels_wrong = self.scans_wrong = 0.0
        self._sound_for = _FIRST_RECORD
        self.unsettled = 0.0
        """The disagreement that has added up since the evidence last chose."""

    @property
    def follows_wheels(self) -> bool:
        return self.scans_wrong > 0.5

    @property
    def have_wheels_failed(self) -> bool:
        return self.wheels_wrong > _FAILED

    @property
    def is_settled_for_scans(self) -> bool:
        return self.scans_wrong < _SETTLED

    def weigh(self, disagreement: float, sigma: float, size: float, votes: Votes) -> float:
        """One view's evidence. Gives the variance that the doubt adds along the disagreement.

        Sound witnesses differ by about `sigma`, and a wrong one by about the `size` of the motion.
        """
        followed_wheels, onset, lasting = self.follows_wheels, _ONSET * size, math.exp(-_END * size)
        sound = 1 - lasting * (self.wheels_wrong + self.scans_wrong)
        # Weak evidence of the same unmapped thing must not add up, so its size only sets the onset.
        wheels = lasting * self.wheels_wrong + onset * _RELAPSE * _TRIAL / (_TRIAL + self._sound_for)
        scans = lasting * self.scans_wrong + onset * 4 / (1 + (votes.unmapped_for_scans / _VEHICLE) ** 2)

        if_wrong = _density(disagreement, math.hypot(sigma, size / 2))
        for_wheels = _nats(votes.mapped_for_wheels + _UNMAPPED * votes.unmapped_for_wheels)
        sound *= _density(disagreement, sigma)
        wheels *= if_wrong
        scans *= if_wrong * math.exp(for_wheels - _nats(votes.mapped_for_scans))
        total = sound + wheels + scans
        self.wheels_wrong, self.scans_wrong = wheels / total, scans / total
        self._sound_for = min(self._sound_for + size, _LONGEST_RECORD) * math.exp(-size * self.wheels_wrong)

        # A wrong witness stays wrong, so its errors add up, and not their variances.
        doubt, before = min(self.scans_wrong, 1 - self.scans_wrong), self.unsettled
        after = before + abs(disagreement)
        variance = doubt * (after**2 - before**2)
        if self.follows_wheels != followed_wheels:
            variance, after = variance + before**2, abs(disagreement)
        self.unsettled = after if doubt > _SETTLED else 0.0
        return variance


def _density(error: float, scale: float) -> float:
    return (1 + (error / scale) ** 2 / _DEGREES) ** (-(_DEGREES + 1) / 2) / scale


def _nats(votes: float) -> float:
    return _NATS * (math.sqrt(max(votes, _BY_CHANCE) / _BY_CHANCE) - 1)
