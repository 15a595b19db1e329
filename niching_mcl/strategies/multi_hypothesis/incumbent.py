"""The record of a leader that was given or has been localized: when to challenge it, and when to drop it."""

import math

from niching_mcl.core.view import View
from niching_mcl.gaussians.gaussian_sum import GAIN, GaussianSum
from niching_mcl.integrity import constants
from niching_mcl.integrity.classes import APPEARED, UNCHARTED, VANISHED
from niching_mcl.integrity.evidence import Weighing


class Incumbent:
    """A poor fit may be the map's fault or the pose's. Only a search for a better place can tell.

    Buildings repeat themselves, so what the map lacks here may well be a copy of what it has there.
    """

    def __init__(self) -> None:
        self._challenge = -math.inf
        self._usual_gain, self._patches = constants.USUAL_SLACK * constants.HIT_GAIN, constants.REGIME_LENGTH
        self._appeared = self._uncharted = 0.0
        """Patches that the map lacks, in its free space and on unknown ground."""
        self._continuity = 1.0
        """From 0 to 1: how surely the robot has come here with no kidnap on the way."""
        self._latest, self._has_been_localized = (0.0, 0.0), False
        """The last view's patches that it owed a fit for, and their log ratio."""

    @property
    def challenge(self) -> float:
        """The odds that an unfound place would beat it, had that fitted as is usual on this map."""
        return math.exp(min(self._challenge, 0.0))

    @property
    def _is_off_the_map(self) -> bool:
        return self._uncharted > 1

    def alibi(self, hypotheses: GaussianSum) -> float:
        """The nats by which a distant rival must be ahead, to take the lead. Until then both are in doubt.

        Off the map, the pose goes on by odometry until a rival has fitted for as long, or for a whole room.
        """
        rivals_gain = (
            hypotheses.records[hypotheses.log_weights.argmax(), GAIN] if hypotheses.size > 1 else 0.0
        )
        if self._is_off_the_map and rivals_gain < constants.HIT_GAIN * min(self._uncharted, constants.ROOM):
            return math.inf
        return math.log(constants.LOYALTY) + constants.HIT_GAIN * self._appeared * (1 - hypotheses.dissolved)

    def note_view(
        self, view: View, patches: float, weighing: Weighing, entered: float, dissolved: float
    ) -> float:
        """So many new patches, and what they said. Gives the nats that the leader is excused for.

        `entered` is the log mass that may have gone to any one other pose.
        """
        jump = view.travel.jump if view.beams.returns else constants.CARRIED  # nobody feels a kidnap blind
        self._continuity *= max(1 - jump / constants.CARRIED, 0.0)
        kept = max(1 - view.travel.jump / constants.BREAK, 0.0)
        uncharted = _in_the_open(weighing, UNCHARTED) * self._has_been_localized
        self._uncharted *= kept
        # Only a robot that has driven off the map has a claim there. One that was put down there has none.
        self._uncharted += uncharted * (1.0 if self._is_off_the_map else self._continuity)
        self._appeared = kept * self._appeared + _in_the_open(weighing, APPEARED) * self._continuity
        # Where the map admits that it knows nothing, a robot that has driven there owes no fit.
        excused = uncharted * self._continuity * (1 - dissolved)
        owed, gain = self._latest = patches - excused, weighing.log_ratios.item(0)
        before = max(self._challenge, entered) + math.log1p(math.exp(-abs(self._challenge - entered)))
        self._challenge = before + constants.USUAL_SLACK * self._usual_gain * owed - gain
        return constants.HIT_GAIN * excused

    def note_localized(self) -> None:
        """That view has left it `localized`."""
        patches, gain = self._latest
        self._patches = min(self._patches + patches, constants.MEMORY)
        self._usual_gain += (gain - self._usual_gain * patches) / self._patches
        doubt = (1 - self._continuity) * self._has_been_localized
        self._continuity = 1 - doubt * math.exp(-patches / constants.ROOM)
        self._appeared *= math.exp(-patches / constants.MEMORY)
        self._uncharted *= math.exp(-patches / constants.ROOM)
        self._has_been_localized = True

    def note_search(self) -> None:
        self._challenge = -math.inf

    def note_new_leader(self) -> None:
        self._appeared = self._uncharted = 0.0
        self._continuity, self._has_been_localized = 1.0, False


def _in_the_open(weighing: Weighing, kind: int) -> float:
    """The leader's patches of a class, less those that beams have reached through a mapped wall."""
    # Such a beam also ends off the map, so it takes its own return and one more.
    return max(weighing.counts.item(0, kind) - 2 * weighing.counts.item(0, VANISHED), 0.0)
