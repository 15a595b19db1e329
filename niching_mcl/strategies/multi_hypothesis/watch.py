"""Watching how well the leader fits: what state that allows, and when it calls for a search."""

import math

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.strategies.multi_hypothesis.agreement import Agreement
from niching_mcl.strategies.multi_hypothesis.evidence import CONTRADICTION, MISFIT

_UNEXPLAINED = np.array([0.6, 1.0, 1.0])  # short, through and unmapped beams
_LOST = 0.5  # recent share of unexplained beams
_CONTRADICTED = 0.25, 0.4  # recently, or in the latest view
_UNFIT, _FIT = 0.3, 0.6  # qualities
_SHOCK = 0.5  # a fall of quality from one scan to the next
_MEMORY = 2.5  # weight of views that counts as recent
_UNUSUAL = 2.5  # times the typical misfit
_NEVER_USUAL = 0.15  # a misfit; or a wrong leader's own misfits would become typical
_SUSPICIOUS = 0.1
_CALM = 8.0  # weight of unsuspicious views after which trouble is new trouble
_FIRST_PAUSE, _PAUSE_GROWTH, _LONGEST_PAUSE = 0.8, 1.3, 40.0  # weight of views between searches
_CHECKING_PAUSE = 1.5
_SURPRISE, _SURPRISE_SCANS = 0.3, 3  # a change of quality, and for how long
_FIRST_PATIENCE = 20  # scans


class Watch:
    def __init__(self, agreement: Agreement) -> None:
        self._agreement = agreement
        self.misfit = 1.0
        """Of the leader, recently."""
        self._unexplained, self._contradiction, self._latest = 1.0, 0.0, 0.0
        self._is_fresh = True
        self._recent_quality = self._last_quality = 1.0
        self.is_shocked = False
        """The fit ended from one scan to the next. Driving off the map is gradual, so this was a kidnap."""
        self._suspicion = self._calm = 0.0
        self._pause, self._waited = _FIRST_PAUSE, math.inf
        self._quality, self._surprises = 0.0, 0
        self._patience, self._idle_scans = _FIRST_PATIENCE, 0

    @property
    def is_lost(self) -> bool:
        return self._unexplained > _LOST

    @property
    def fits_nowhere(self) -> bool:
        """Which a crowd in an open hall can also cause."""
        return self._recent_quality < _UNFIT / 2

    @property
    def is_contradicted(self) -> bool:
        is_unfit = self._recent_quality < _UNFIT or self.is_shocked
        return is_unfit or self._contradiction > _CONTRADICTED[0] or self._latest > _CONTRADICTED[1]

    @property
    def fits_worse_than_usual(self) -> bool:
        return self.misfit > self._tolerated + _SUSPICIOUS

    @property
    def is_suspicious(self) -> bool:
        return self._suspicion > _SUSPICIOUS

    @property
    def is_troubled(self) -> bool:
        return self.is_suspicious or self.is_lost or self.is_contradicted

    @property
    def _tolerated(self) -> float:
        return min(_UNUSUAL * self._agreement.typical_misfit + 0.01, _NEVER_USUAL)

    def note_wait(self, weight: float) -> None:
        """A view has passed, whether or not any niche was there to see it."""
        self._waited += weight
        self._surprises = self._idle_scans = 0

    def note_leader(self, weight: float, classes: Floats, quality: float, is_new: bool) -> None:
        """The leader's beams in the latest view. A new leader owes nothing to the old one's past."""
        rate = 1.0 if is_new or self._is_fresh else 1 - math.exp(-weight / _MEMORY)
        misfit, self._latest = float(classes @ MISFIT), float(classes @ CONTRADICTION)
        self.misfit += rate * (misfit - self.misfit)
        self._unexplained += rate * (float(classes @ _UNEXPLAINED) - self._unexplained)
        self._contradiction += rate * (self._latest - self._contradiction)
        self._recent_quality += rate * (quality - self._recent_quality)
        self._quality, self._is_fresh = quality, False
        self.is_shocked &= not is_new
        self._suspicion = max(self._suspicion + weight * (misfit - self._tolerated), 0.0)
        if self.is_troubled and self._calm > _CALM:
            self._pause, self._patience = _FIRST_PAUSE, _FIRST_PATIENCE
        self._calm = 0.0 if self.is_troubled else self._calm + weight

    def note_scan(self, quality: float) -> None:
        """The leader's quality in any scan, view or not."""
        if quality < min(_UNFIT, self._last_quality - _SHOCK):
            self.is_shocked = True
        elif min(quality, self._recent_quality) > _FIT:
            self.is_shocked = False
        self._last_quality = quality

    def is_surprised(self, quality: float) -> bool:
        """Told of each scan that is no new view: whether the scene has changed all the same."""
        self._surprises = self._surprises + 1 if abs(quality - self._quality) > _SURPRISE else 0
        self._idle_scans += 1
        if self.is_lost and self._idle_scans > self._patience:  # a lost leader's quality shows no change
            self._patience *= 2
            return True
        return self._surprises >= _SURPRISE_SCANS

    def may_search(self, is_checking: bool) -> bool:
        """Searches grow rarer while trouble lasts. Checking a clear leader waits less."""
        return self._waited >= (min(self._pause, _CHECKING_PAUSE) if is_checking else self._pause)

    def note_search(self) -> None:
        self._waited = self._suspicion = 0.0
        self._pause = min(self._pause * _PAUSE_GROWTH, _LONGEST_PAUSE)
