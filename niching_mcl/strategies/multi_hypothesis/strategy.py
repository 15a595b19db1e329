"""`multi_hypothesis`: follow the niches, weigh them on each new view, and search when in doubt."""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Particles, Points
from niching_mcl.core.beams import Beams
from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import Modes
from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.estimate import State
from niching_mcl.core.matching.search import Region
from niching_mcl.core.parameters import UpdateParameters
from niching_mcl.core.particles.noise import standard_noise
from niching_mcl.core.poses import Pose
from niching_mcl.front_end.passers_by import PassersBy
from niching_mcl.strategies.base import Context, Strategy
from niching_mcl.strategies.multi_hypothesis.agreement import Agreement
from niching_mcl.strategies.multi_hypothesis.calibration import Calibration
from niching_mcl.strategies.multi_hypothesis.checks import FEW, Checks
from niching_mcl.strategies.multi_hypothesis.contest import Contest
from niching_mcl.strategies.multi_hypothesis.evidence import (
    CARRIED_OFF,
    CONTRADICTION,
    KIDNAP,
    MAPPED_MISFIT,
    MISFIT,
    strained,
)
from niching_mcl.strategies.multi_hypothesis.finder import Finder, Finds, Query
from niching_mcl.strategies.multi_hypothesis.history import FRESH, History, Travel
from niching_mcl.strategies.multi_hypothesis.niches import NO_NICHES, Niches, turned
from niching_mcl.strategies.multi_hypothesis.tracker import Match, Tracker
from niching_mcl.strategies.multi_hypothesis.watch import Watch

_LEAST_GIVEN = np.diag([0.1, 0.1, 0.07]) ** 2  # nobody knows a pose better, whatever covariance they give
_WIDE = 0.75, 0.5  # metres and radians of standard deviation from which a given pose is a region to search
_FIRST_PARTICLES = 3000  # for a given pose
_NICHES_AT_FULL_SIZE = 5
_SEARCH_PARTICLES = 12  # also the fewest while a trusted pose is at stake
_FEWEST_PARTICLES = 2
_STANDING = 0.005  # metres plus radians
_COMPACT = 0.55  # metres of standard deviation
_STRAY_BEAMS = 0.7  # that may miss by chance in any scan; it matters if there are few
_FLAWLESS, _GOOD = 0.08, 0.3  # misfits


@dataclass(frozen=True)
class MultiHypothesisParameters(ParameterGroup):
    """`multi_hypothesis`"""

    max_hypotheses: int = parameter(
        400, "Most niches held. While more places fit, the state is not `localized`.", 2, 10_000
    )
    niche_particles: int = parameter(
        100, "Particles of a niche. Beyond five niches, they share five times as many.", 12, 10_000
    )


class MultiHypothesis(Strategy):
    parameter_groups = (MultiHypothesisParameters,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._own = MultiHypothesisParameters.from_values(context.values)
        updating = UpdateParameters.from_values(context.values)
        self._recovers = updating.recovery
        self._tracker = Tracker(self.fields)
        self._finder = Finder(self.fields, self._tracker, updating.threads)
        self._searcher = ThreadPoolExecutor(1, "niching_mcl_search") if context.background_search else None
        self._calibration = Calibration.first_guess(self.fields.grid.resolution)
        self._search: Future[Finds] | None = None
        self._all_returns: Points = np.empty((2, 0), np.float32)

    def start_at(self, pose: Floats, covariance: Floats) -> None:
        is_wide = max(covariance[0, 0], covariance[1, 1]) > _WIDE[0] ** 2 or covariance[2, 2] > _WIDE[1] ** 2
        self._start(_niches_of(Modes(pose[None], covariance[None], np.ones(1))), is_trusted=not is_wide)
        self._noise = self._draw(_FIRST_PARTICLES)
        self._region = Region(pose, covariance) if is_wide else None

    def start_anywhere(self) -> None:
        self._start(NO_NICHES, is_trusted=False)

    def resume(self, belief: Belief, particles: Particles, weights: Floats) -> None:
        self._start(_niches_of(belief.modes), is_trusted=belief.is_trusted)

    def update(self, motion: Pose, beams: Beams) -> Belief:
        self._all_returns, beams = beams.points, self._passers_by.leave_out(motion, beams)
        match = self._follow(motion, beams)
        quality = self._quality()
        if match and beams.returns:
            self._watch.note_scan(quality)
        weight = self._weight_as_view(beams, quality)
        if weight:
            self._weigh(beams, weight, quality, match)
        if weight and match and self._is_fit_to_learn_from():
            self._calibration = self._calibration.learned(self.fields.grid.resolution, *match[1:])
        if weight and self._search is None and self._needs_search():
            self._begin_search()
        if self._search and self._search.done() and beams.returns:
            search, self._search = self._search, None  # first, so that a failed search raises only once
            self._admit(search.result(), beams)
        return self._belief()

    def wants_update(self, quality: float) -> bool:
        was_shocked = self._watch.is_shocked
        self._watch.note_scan(quality)
        self._is_surprised = self._watch.is_surprised(quality)
        has_finds = self._search is not None and self._search.done()
        return self._is_surprised or has_finds or self._watch.is_shocked != was_shocked

    def close(self) -> None:
        if self._searcher:
            self._searcher.shutdown(wait=False, cancel_futures=True)
        self._searcher = self._search = None

    @property
    def particles(self) -> Particles:  # type: ignore[override]
        return self._contest.niches.particles(self._noise[:, : self._particles_each()])

    @property
    def weights(self) -> Floats:  # type: ignore[override]
        each = min(self._noise.shape[1], self._particles_each())
        return np.repeat(self._contest.probabilities / each, each)

    def _start(self, niches: Niches, is_trusted: bool) -> None:
        if self._search:
            self._search.cancel()
        self._contest = Contest(niches, self._own.max_hypotheses, is_trusted)
        self._history, self._agreement, self._passers_by = History(), Agreement(), PassersBy()
        self._watch = Watch(self._agreement)
        self._search = self._region = None
        self._checks, self._is_surprised = Checks(), False
        self._noise = self._draw(self._particles_each())

    def _follow(self, motion: Pose, beams: Beams) -> Match | None:
        """Move and correct every niche."""
        niches, travel = self._contest.niches, Travel().then(motion)
        is_repeat = bool(self._history.views) and travel.path + travel.turned < _STANDING
        self._history.advance(motion)
        if not niches.size:
            return None
        if self._history.views:
            self._noise = self._draw(self._particles_each())
        covariances = niches.covariances.copy() if is_repeat else niches.covariances
        return self._tracker.follow(niches.poses, covariances, travel, beams, self._calibration, self._noise)

    def _weight_as_view(self, beams: Beams, quality: float) -> float:
        if not beams.returns:
            return 0.0
        weight = self._history.novelty(beams)
        if not weight and (self._is_surprised or self._watch.is_surprised(quality)):
            weight = FRESH
        self._is_surprised = False
        return weight

    def _weigh(self, beams: Beams, weight: float, quality: float, match: Match | None) -> None:
        """Let a new view speak for and against each niche."""
        contest, watch, agreement = self._contest, self._watch, self._agreement
        watch.note_wait(weight)
        if match is None:
            self._history.add(beams, weight, 1.0, 1.0)
            return
        classes = self._tracker.classify(contest.niches.poses, beams, self._calibration)
        misfits, stray = classes @ MISFIT, _STRAY_BEAMS / beams.rays.shape[1]
        agreement.note_view(weight, misfits.min(), stray)
        contradiction = classes[0] @ CONTRADICTION
        if watch.is_shocked:
            contradiction = min(classes[0] @ CARRIED_OFF * beams.rays.shape[1] / beams.returns, 1.0)
        elif contest.is_trusted:
            misfits[0] = classes[0] @ MAPPED_MISFIT
        usual = 2 * (agreement.typical_misfit - stray)
        if misfits.max() > usual:
            contest.niches.loosen(misfits, usual, weight)
        misfits = strained(misfits, match.strains, weight, agreement.leeway)
        self._history.add(beams, weight, misfits[0], contradiction)
        contest.note_view(misfits, weight, beams.reach, agreement.leeway)
        watch.note_leader(weight, classes[0], quality, is_new=False)
        self._settle(beams)
        if not contest.is_trusted:
            self._checks.note_view(len(contest.contenders))

    def _settle(self, beams: Beams, newcomers: int = 0) -> None:
        is_first = newcomers == self._contest.niches.size
        if self._contest.settle(self._history, self._agreement.leeway, newcomers) or is_first:
            self._checks.void()
            classes = self._tracker.classify(self._contest.niches.poses[:1], beams, self._calibration)
            self._watch.note_leader(0.0, classes[0], self._quality(), is_new=True)

    def _is_fit_to_learn_from(self) -> bool:
        """A wrong leader would teach that the lidar is noisy, until its own misfits passed for noise."""
        contest, watch = self._contest, self._watch
        is_likely = contest.has_clear_lead if contest.is_trusted else len(contest.contenders) <= FEW
        return is_likely and watch.misfit < _GOOD and not watch.is_shocked

    def _needs_search(self) -> bool:
        contest, watch = self._contest, self._watch
        if contest.is_trusted:
            return self._recovers and watch.is_troubled and watch.may_search(is_checking=False)
        if contest.entry_debt and not self._recovers:
            return False
        is_checking = self._checks.has_lost_contender or (contest.has_clear_lead and watch.misfit < _GOOD)
        return (is_checking or watch.is_troubled or not self._checks.are_exhausted) and watch.may_search(
            is_checking
        )

    def _begin_search(self) -> None:
        contest = self._contest
        query = Query(
            self._history.copy(),
            contest.niches.take(contest.contenders),
            self._calibration,
            self._agreement.leeway,
            contest.entry_debt,
            self._region,
            self._draw(_SEARCH_PARTICLES),
        )
        self._watch.note_search()
        if self._searcher:
            self._search = self._searcher.submit(self._finder.find, query)
        else:
            self._search = Future()
            self._search.set_result(self._finder.find(query))

    def _admit(self, finds: Finds, beams: Beams) -> None:
        """Let the finds of a search join the contest."""
        contest, history, noise = self._contest, self._history, self._draw(_SEARCH_PARTICLES)
        newcomers = self._finder.catch_up(finds, history, self._calibration, noise)
        if newcomers.size and history.travel != Travel():
            self._tracker.follow(
                newcomers.poses, newcomers.covariances, history.travel, beams, self._calibration, noise
            )
        if not contest.niches.size:
            newcomers = newcomers.take(np.argsort(newcomers.misfits[:, -1], kind="stable"))
        contest.niches = contest.niches.joined(newcomers)
        if contest.niches.size:
            self._settle(beams, newcomers.size)
        is_conclusive = finds.is_complete and contest.has_room
        self._checks.note_search(is_conclusive, contest.has_clear_lead, len(contest.contenders))
        # A robot that stands still has no second view to offer.
        is_plain = len(history.views) == 1 and contest.has_clear_lead and self._watch.misfit < _FLAWLESS
        if is_conclusive and (is_plain or self._region is not None):
            self._checks.waive()
        if self._region is not None:  # the user has ruled out the rest of the map
            contest.entry_debt = KIDNAP
        self._region = None

    def _belief(self) -> Belief:
        contest, watch = self._contest, self._watch
        if not contest.niches.size:
            return Belief()
        modes = contest.niches.modes(
            contest.probabilities, self._calibration.map_error(self.fields.grid.resolution)
        )
        covariance = modes.covariances[0]
        is_sure = (
            contest.has_clear_lead
            and (contest.is_trusted or (self._checks.are_passed and watch.misfit < _GOOD))
            and not watch.is_contradicted
            and (self._recovers or not watch.fits_worse_than_usual)  # no search will settle the doubt
            and covariance[0, 0] + covariance[1, 1] < _COMPACT**2
        )
        if watch.is_lost or (watch.fits_nowhere and (watch.is_shocked or not contest.is_trusted)):
            return Belief(modes, State.LOST, self._quality(), is_trusted=contest.is_trusted)
        if is_sure and not contest.is_trusted:
            contest.trust_leader()
        state = State.LOCALIZED if is_sure else State.AMBIGUOUS
        return Belief(modes, state, self._quality(), is_trusted=contest.is_trusted)

    def _quality(self) -> float:
        """Of the leader. Passers-by count, as they do in the scans between updates."""
        poses = self._contest.niches.poses
        return self.fields.fit(poses[0].tolist(), self._all_returns) if len(poses) else 0.0

    def _particles_each(self) -> int:
        full, niches = self._own.niche_particles, max(self._contest.niches.size, _NICHES_AT_FULL_SIZE)
        return max(
            full * _NICHES_AT_FULL_SIZE // niches,
            _SEARCH_PARTICLES if self._contest.is_trusted else _FEWEST_PARTICLES,
        )

    def _draw(self, count: int) -> NDArray[np.float32]:
        """Noise for each niche's particles. The first particle is the prediction itself."""
        noise = standard_noise(self.rng, count)
        noise[:, 0] = 0
        return noise


def _niches_of(modes: Modes) -> Niches:
    covariances = turned(modes.covariances + _LEAST_GIVEN, modes.poses, -1.0, 0.0)
    priors = math.log(modes.probabilities.max()) - np.log(np.maximum(modes.probabilities, 1e-30))
    return Niches.born_at(modes.poses, covariances, priors)
