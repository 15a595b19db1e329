"""The record of a leader that was given or has been localized: when to challenge it, and when to drop it."""

import math

from niching_mcl.gaussians.gaussian_sum import GAIN, GaussianSum
from niching_mcl.integrity import constants
from niching_mcl.integrity.classes import APPEARED, UNCHARTED, VANISHED
from niching_mcl.integrity.evidence import Weighing


def in_the_open(weighing: Weighing, kind: int) -> float:
    """The leader's patches of a class, less those that beams have reached through a mapped wall."""
    # Such a beam also ends off the map, so it takes its own return and one more.
    return max(weighing.counts.item(0, kind) - 2 * weighing.counts.item(0, VANISHED), 0.0)


class Incumbent:
    """A poor fit may be the map's fault or the pose's. Only a search for a better place can tell."""

    def __init__(self) -> None:
        self._challenge = -math.inf
        self._usual_gain, self._patches = constants.USUAL_SLACK * constants.HIT_GAIN, constants.REGIME_LENGTH
        self._unmapped, self._is_unbroken, self._has_been_localized = 0.0, True, False

    @property
    def challenge(self) -> float:
        """The odds that an unfound place would beat it, had that fitted as is usual on this map."""
        return math.exp(min(self._challenge, 0.0))

    def alibi(self, hypotheses: GaussianSum) -> float:
        """The nats by which a distant rival must be ahead, to take the lead. Until then both are in doubt.

        Buildings repeat themselves, so what the map lacks here may well be a copy of what it has there.
        But a leader that has dissolved gives way to a place that has fitted for longer than a room.
        """
        unmapped = self._unmapped
        if unmapped and hypotheses.size > 1:
            gain = hypotheses.records[hypotheses.log_weights.argmax(), GAIN]
            unmapped *= 1 - hypotheses.dissolved * (gain > constants.HIT_GAIN * constants.ROOM)
        return math.log(constants.LOYALTY) + constants.HIT_GAIN * unmapped

    def note_view(
        self, patches: float, weighing: Weighing, excused: float, entered: float, jump: float
    ) -> None:
        """New patches, what they said, and for how many of them the leader owes no fit.

        `entered` is the log mass that may have gone to any one other pose, with the probability of a `jump`.
        """
        gain, uncharted = weighing.log_ratios.item(0), in_the_open(weighing, UNCHARTED) - excused
        before = max(self._challenge, entered) + math.log1p(math.exp(-abs(self._challenge - entered)))
        self._challenge = before + constants.USUAL_SLACK * self._usual_gain * (patches - excused) - gain
        self._is_unbroken &= jump < constants.UNBROKEN
        self._has_been_localized &= jump < constants.BREAK
        self._unmapped *= max(1 - jump / constants.BREAK, 0.0)
        self._unmapped += (
            in_the_open(weighing, APPEARED) * self._is_unbroken + uncharted * self._has_been_localized
        )

    def note_localized(self, patches: float, gain: float) -> None:
        """After a view that has left it `localized`."""
        self._patches = min(self._patches + patches, constants.MEMORY)
        self._usual_gain += (gain - self._usual_gain * patches) / self._patches
        self._unmapped *= math.exp(-patches / constants.MEMORY)
        self._is_unbroken = self._has_been_localized = True

    def note_search(self) -> None:
        self._challenge = -math.inf

    def note_new_leader(self) -> None:
        self._unmapped, self._is_unbroken, self._has_been_localized = 0.0, False, False
