"""Where new niches come from: a search of the whole map, whose finds are followed back in time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.jit import kernel
from niching_mcl.core.map_fields import MapFields
from niching_mcl.core.search import MapSearch, Region
from niching_mcl.strategies.multi_hypothesis.calibration import Calibration
from niching_mcl.strategies.multi_hypothesis.evidence import KIDNAP, MISFIT, debts, loss
from niching_mcl.strategies.multi_hypothesis.history import History, Travel
from niching_mcl.strategies.multi_hypothesis.niches import NO_NICHES, Niches, distinct
from niching_mcl.strategies.multi_hypothesis.tracker import Tracker

_CANDIDATES = 600, 4000  # between these, one for each square metre of free space
_GRID_COVARIANCE = np.diag([0.12, 0.12, 0.04]) ** 2
_POOR = 0.3  # a misfit that counts against a find even if nothing does better


class Query(NamedTuple):
    """A snapshot of all that a search needs, so that it can run while the filter goes on."""

    history: History
    known: Floats
    """The poses of the present niches."""
    calibration: Calibration
    typical_misfit: float
    prior: float
    region: Region | None
    noise: NDArray[np.float32]


class Finds(NamedTuple):
    niches: Niches
    view: int
    """The number of the view that they stand at."""
    is_complete: bool


class Finder:
    def __init__(self, fields: MapFields, tracker: Tracker, threads: int) -> None:
        self._search, self._tracker, self._threads = fields.table(MapSearch), tracker, threads
        self._limit = int(np.clip(fields.free_area, *_CANDIDATES))

    def find(self, query: Query) -> Finds:
        """The places, other than the known ones, that may explain the history."""
        latest = query.history.views[-1]
        poses, is_complete = self._search.candidates(
            latest.beams.points, self._limit, query.region, self._threads
        )
        if not len(poses):
            return Finds(NO_NICHES, latest.number, is_complete)
        priors = (
            query.prior
            if query.region is None
            else np.minimum(sum(query.region.squared_sigmas(poses)), KIDNAP) / 2
        )
        niches = Niches.born_at(poses, _GRID_COVARIANCE, priors)
        self._tracker.follow(
            niches.poses,
            niches.covariances,
            Travel(),
            latest.beams,
            query.calibration,
            query.noise[:, :1].copy(),
        )
        known = len(query.known)
        new = distinct(np.concatenate([query.known, niches.poses]), np.arange(known + niches.size)) - known
        niches = niches.take(new[new >= 0])
        self._look_back(niches, query)
        owed = debts(niches.priors, niches.misfits, query.history.record, query.typical_misfit)
        return Finds(niches.take(np.flatnonzero(owed < KIDNAP)), latest.number, is_complete)

    def catch_up(
        self, finds: Finds, history: History, calibration: Calibration, noise: NDArray[np.float32]
    ) -> Niches:
        """The finds, carried through the views that were added while they were being sought."""
        niches = finds.niches
        if not niches.size or finds.view < history.views[0].number - 1:
            return NO_NICHES
        for view in history.views:
            if view.number > finds.view:
                self._tracker.follow(
                    niches.poses, niches.covariances, view.travel, view.beams, calibration, noise
                )
                niches.note(self._tracker.classify(niches.poses, view.beams, calibration) @ MISFIT)
        return niches

    def _look_back(self, niches: Niches, query: Query) -> None:
        """Fill in the misfits, going back until a kidnap explains a find better than its own past does."""
        views, record = query.history.views, query.history.record
        active, lost = np.arange(niches.size), np.zeros(niches.size)
        poses, covariances = niches.poses.copy(), niches.covariances.copy()
        for age in range(1, len(views) + 1):
            if not len(active):
                return
            beams = views[-age].beams
            if age > 1:
                back = views[1 - age].travel.reversed()
                self._tracker.follow(poses, covariances, back, beams, query.calibration, query.noise)
            niches.misfits[active, -age] = misfits = (
                self._tracker.classify(poses, beams, query.calibration) @ MISFIT
            )
            best = min(misfits.min(), record[1, -age], _POOR)
            lost += record[0, -age] * _losses(misfits, best, query.typical_misfit)
            going = lost < KIDNAP
            active, lost, poses, covariances = active[going], lost[going], poses[going], covariances[going]


@kernel
def _losses(misfits: Floats, best: float, typical: float) -> Floats:
    losses = np.empty(len(misfits))
    for k in range(len(misfits)):
        losses[k] = loss(misfits[k], best, typical)
    return losses
