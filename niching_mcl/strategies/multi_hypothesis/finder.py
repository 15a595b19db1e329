"""Where new niches come from: a search of the whole map, whose finds are followed back in time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Integers
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.matching.search import MapSearch, Region
from niching_mcl.core.poses import wrap_angles
from niching_mcl.strategies.multi_hypothesis.calibration import Calibration
from niching_mcl.strategies.multi_hypothesis.evidence import KIDNAP, MISFIT, debts, loss, strained
from niching_mcl.strategies.multi_hypothesis.history import History, Travel
from niching_mcl.strategies.multi_hypothesis.niches import NO_NICHES, Niches, owners
from niching_mcl.strategies.multi_hypothesis.tracker import Tracker

_CANDIDATES = 600, 3000  # between these, one for every two square metres of free space
_GRID_COVARIANCE = np.diag([0.18, 0.18, 0.05]) ** 2
_AGAINST_TRUST = 24, 4.0  # views to look back, and nats to lose on the way
_CONTROL_LAG = 2 * KIDNAP
_TRAILING = 3.0  # nats that a find may lose however many others do better
_RETRIED = 12  # known niches
_IMPROVEMENT = 1.0  # nats by which a fresh find must beat the known niche whose past it shares
_SLID = 2.5  # times the leeway
_POOR = 0.3  # a misfit that counts against a find even if nothing does better


class Query(NamedTuple):
    """A snapshot of all that a search needs, so that it can run while the filter goes on."""

    history: History
    known: Niches
    calibration: Calibration
    leeway: float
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
        self._limit = int(np.clip(fields.free_area / 2, *_CANDIDATES))

    def find(self, query: Query) -> Finds:
        """The places that may explain the history, unless a known niche there explains it as well."""
        latest = query.history.views[-1]
        poses, is_complete = self._search.candidates(
            latest.beams.points, self._limit, query.region, self._threads
        )
        if not len(poses):
            return Finds(NO_NICHES, latest.number, is_complete)
        finds = Niches.born_at(poses, _GRID_COVARIANCE, _priors(poses, query))
        still = query.noise[:, :1].copy()
        self._tracker.follow(finds.poses, finds.covariances, Travel(), latest.beams, query.calibration, still)
        known, places = query.known, _places(finds.poses, query)
        new = finds.unmerged(np.flatnonzero(places < 0))
        # Known places are tried afresh. The leader's is a control: a search that misses it proves nothing.
        retried, again = _nearest_at_each(places, finds.poses, known.poses)
        has_control = 0 in retried
        finds = finds.take(np.concatenate([again, new]))
        # They start as unsure as the known ones, or a corridor's end would shake them off.
        finds.covariances[: len(retried)] += known.covariances[retried]
        lag, kin = self._look_back(finds, query, len(retried), has_control)
        is_complete &= not known.size or (has_control and lag < _CONTROL_LAG)
        both = known.joined(finds)
        owed = debts(both.priors, both.misfits, query.history.record, query.leeway)
        bar = np.append(owed[retried] - _IMPROVEMENT, KIDNAP)[kin]
        return Finds(finds.take(np.flatnonzero(owed[known.size :] < bar)), latest.number, is_complete)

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

    def _look_back(
        self, finds: Niches, query: Query, retried: int, has_control: bool
    ) -> tuple[float, Integers]:
        """Fill in the misfits, going back until a kidnap explains a find better than its own past does.

        The first few are `retried`, and go on for as long as any other does. Gives the nats by which the
        control lags the leader, and for each find the retried one whose past it has run into, or -1.
        """
        views, record, leeway = query.history.views, query.history.record, query.leeway
        # Against a trusted leader a find owes a kidnap in any case, so only its latest views matter.
        depth, patience = _AGAINST_TRUST if query.prior else (len(views), KIDNAP)
        active, lost, lag = np.arange(finds.size), np.zeros(finds.size), 0.0
        poses, covariances = finds.poses.copy(), finds.covariances.copy()
        strains: Floats = np.zeros(finds.size)
        kin = np.where(active < retried, active, -1)
        for age in range(1, min(len(views), depth) + 1):
            if not (lost[active] < patience)[int(has_control) :].any():
                break
            beams, weight = views[-age].beams, record[0, -age]
            if age > 1:  # with spinning wheels, any find nearby could claim the past of a known niche
                step = views[1 - age].travel.reversed(), beams, query.calibration, query.noise
                strains = self._tracker.follow(poses, covariances, *step, wheels_may_spin=False).strains
            misfits = self._tracker.classify(poses, beams, query.calibration) @ MISFIT
            misfits = strained(misfits, strains, weight, leeway)
            if has_control:
                leaders = query.known.misfits[0, -age]
                if not query.prior and lag < _CONTROL_LAG:
                    misfits[1:] = _excused(misfits[1:], misfits[0], leaders)
                lag += weight * loss(misfits[0], leaders, leeway)
            if retried:
                met = owners(poses, poses[:retried], np.zeros((retried, 3, 3)))
                kin[active] = np.where(kin[active] < 0, met, kin[active])
            finds.misfits[active, -age], best = misfits, min(misfits.min(), record[1, -age], _POOR)
            lost[active] += weight * _losses(misfits, best, leeway)
            going = (lost[active] < min(patience, _crowded_patience(lost[active]))) | (active < retried)
            active, poses, covariances = active[going], poses[going], covariances[going]
        return lag, kin


def _excused(misfits: Floats, controls: float, leaders: float) -> Floats:
    """What the control loses to the leader is the fault of looking back, and nobody's debt."""
    return np.minimum(misfits, np.maximum(misfits - (controls - leaders), leaders))


def _crowded_patience(lost: Floats) -> float:
    """On a large map, a find that trails hundreds of others is not worth following."""
    crowd = _CANDIDATES[0]
    return max(float(np.partition(lost, crowd)[crowd]), _TRAILING) if len(lost) > crowd else KIDNAP


def _places(poses: Floats, query: Query) -> Integers:
    """The known niche that each pose stands for, or -1. One that has slid stands for its very pose alone."""
    is_fitting = query.known.misfits[:, -1] < _SLID * query.leeway
    return owners(poses, query.known.poses, query.known.covariances * is_fitting[:, None, None])


def _nearest_at_each(places: Integers, poses: Floats, known: Floats) -> tuple[Integers, Integers]:
    """The known niches that were found again, and the find that is nearest to each."""
    finds = np.flatnonzero(places >= 0)
    offsets = poses[finds] - known[places[finds]]
    finds = finds[
        np.argsort(np.hypot(*offsets[:, :2].T) + 2 * abs(wrap_angles(offsets[:, 2])), kind="stable")
    ]
    niches, first = np.unique(places[finds], return_index=True)
    return niches[:_RETRIED], finds[first[:_RETRIED]]


def _priors(poses: Floats, query: Query) -> Floats | float:
    if query.region is None:
        return query.prior
    position, heading = query.region.squared_sigmas(poses)
    return np.minimum(position + heading, KIDNAP) / 2


@kernel
def _losses(misfits: Floats, best: float, leeway: float) -> Floats:
    losses = np.empty(len(misfits))
    for k in range(len(misfits)):
        losses[k] = loss(misfits[k], best, leeway)
    return losses
