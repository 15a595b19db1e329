"""How much one source's messages count. They repeat each other's errors, and a source may be broken."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.matching.search import Region
from niching_mcl.core.poses import Pose
from niching_mcl.gaussians.gaussian_sum import GaussianSum
from niching_mcl.integrity.evidence import Weighing
from niching_mcl.outside.fixes import Fix
from niching_mcl.outside.landmarks import Detection
from niching_mcl.outside.messages import Message

_INTERVAL = 0.9  # seconds, within which two messages have the same error. Just under 1, for jitter.
_ENCOUNTER = 10.0  # seconds of silence after which a source starts anew
_SUREST = 12.0  # nats of one message: less than an unfelt kidnap has against it, so one lie moves nothing
_BUDGET = 15.0  # nats beyond the map's number of poses that a run can give: a kidnap, and the odds to be sure
_LASTING = 5  # messages in a row that make a fault
_WAITING = 4  # detections kept, of which some may be of a tag's double
_AGREES = math.log(2)  # the log ratio from which a message is more likely true than false


class Report(NamedTuple):
    """A message on the log of measurements."""

    message: Fix | Detection
    most: float
    """The nats that it may give."""
    baseline: float
    """The log ratio of "elsewhere"."""
    support: float
    calls_for_search: bool

    def weigh(self, hypotheses: GaussianSum) -> Weighing:
        log_ratios = self.message.sighting.correct(hypotheses) + self.message.for_floors(hypotheses)
        return hypotheses.with_outside(np.minimum(log_ratios, self.most) - self.baseline)

    def places(self, search: Callable[[Region], Floats]) -> Floats:
        return self.message.places(search)


class Source:
    """One landmark, or one kind of fix from one sender."""

    def __init__(self, name: str, is_landmark: bool) -> None:
        self.name, self.is_landmark = name, is_landmark
        self.waiting: deque[tuple[Message, Pose | None]] = deque(maxlen=_WAITING if is_landmark else 1)
        """Each with the front end's pose when it came."""
        self.fault: tuple[str, str] | None = None
        self._time, self._spent, self._disagreements = -math.inf, 0.0, 0

    def is_due(self, now: float | None) -> bool:
        return bool(self.waiting) and (now is None or not 0 <= now - self._time < _INTERVAL)

    def start_afresh(self) -> None:
        """The robot may be anywhere, so all that the source says is news."""
        self._time, self._spent, self._disagreements = -math.inf, 0.0, 0

    def report(
        self,
        messages: list[Fix | Detection],
        held: GaussianSum,
        is_localized: bool,
        log_poses: float,
        now: float | None,
    ) -> Report:
        """Of the message that suits the hypotheses best. The first of those `held` is the leader."""
        scored = [(each, each.sighting.log_ratios(held), each.for_floors(held)) for each in messages]
        message, for_pose, for_floor = max(scored, key=lambda each: each[1].max(initial=0))
        is_first = math.isinf(self._time) or (now is not None and abs(now - self._time) > _ENCOUNTER)
        if is_first:
            self.start_afresh()
        self._time = now or 0.0

        ratios = for_pose + for_floor
        names_other_floor = isinstance(for_floor, np.ndarray) and not for_floor[:1].all()
        agrees = bool(held.size) and for_pose[0] > _AGREES and not names_other_floor
        self._disagreements = 0 if agrees else self._disagreements + 1
        if agrees and not self.is_landmark:  # only a run of disagreements could be a broken source
            self._spent = 0.0
        most = min(_SUREST, max(log_poses + _BUDGET - self._spent, 0.0))
        self._spent += min(most, ratios[0] if agrees else _peak(message))
        if agrees or (is_localized and self._disagreements >= _LASTING):
            self.fault = None if agrees else message.complaint(self.name, tuple(held.poses[0].tolist()))

        support = min(most, ratios[0]) if held.size else 0.0
        # A rough fix agrees with some wrong place on any map, so it says nothing against "elsewhere".
        baseline = 0.0 if self.is_landmark else support
        is_doubtful = self._disagreements > is_localized or (is_first and not is_localized)
        return Report(message, most, baseline, support * agrees, is_doubtful and most > 0)


def _peak(message: Fix | Detection) -> float:
    """The log ratio of a usual pose that it agrees with."""
    sighting = message.sighting
    held = GaussianSum.born_at(sighting.implied_poses(), 0.01 * np.eye(3))
    return float(np.max(sighting.log_ratios(held) + message.for_floors(held)))
