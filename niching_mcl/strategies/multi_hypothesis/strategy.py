"""`multi_hypothesis`: a Gaussian sum with sampled proposals, and a null hypothesis that searches spend."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Particles
from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import Modes
from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.estimate import State
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.matching.search import Region
from niching_mcl.core.parameters import UpdateParameters
from niching_mcl.core.particles.noise import standard_noise
from niching_mcl.core.view import View
from niching_mcl.gaussians.calibration import Calibration
from niching_mcl.gaussians.gaussian_sum import NO_HYPOTHESES, GaussianSum, as_places
from niching_mcl.gaussians.tracker import NO_DRAWS, Tracker
from niching_mcl.integrity import constants
from niching_mcl.integrity.patches import PatchCounter, Patches
from niching_mcl.integrity.verdict import RIGHT_DISTANCE, judge
from niching_mcl.posterior.lifts import Lifts
from niching_mcl.posterior.measurements import NewSurfaces
from niching_mcl.posterior.posterior import Posterior
from niching_mcl.strategies.base import Context, Strategy
from niching_mcl.strategies.multi_hypothesis.global_search import GlobalSearch, Query
from niching_mcl.strategies.multi_hypothesis.incumbent import Incumbent
from niching_mcl.strategies.multi_hypothesis.search_schedule import SearchSchedule

_LEAST_GIVEN = np.diag([0.1, 0.1, 0.07]) ** 2  # nobody knows a pose better, whatever covariance they give
_WIDE = 0.75, 0.5  # metres and radians of standard deviation from which a given pose is a region to search
_NICHES_AT_FULL_SIZE = 5
_SEARCH_PARTICLES = 12
_DRIVEN = 0.1  # metres since the last view. The same view again teaches nothing.


@dataclass(frozen=True)
class MultiHypothesisParameters(ParameterGroup):
    """`multi_hypothesis`"""

    max_hypotheses: int = parameter(
        400, "The most hypotheses to keep. While more places fit, the state is not `localized`.", 2, 10_000
    )
    niche_particles: int = parameter(
        100, "Particles for each hypothesis. All together get at most five times this.", 12, 10_000
    )


class MultiHypothesis(Strategy):
    """docs/multi-hypothesis.md states the model."""

    parameter_groups = (MultiHypothesisParameters,)
    knows_floors = True
    _regions: list[Region]
    _counter: PatchCounter
    _incumbent: Incumbent
    _start_is_wrong: float

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._own = MultiHypothesisParameters.from_values(context.values)
        updating = UpdateParameters.from_values(context.values)
        self._recovers = updating.recovery
        self._atlas = atlas = context.atlas or Atlas.of(self.fields)
        self._tracker, self._lifts = Tracker(atlas), Lifts(atlas)
        self._search = GlobalSearch(atlas, self._tracker, updating.threads)
        self._schedule = SearchSchedule(context.background_search)
        self._calibration = Calibration.first_guess(self.fields.grid.resolution)

    def start_at(self, pose: Floats, covariance: Floats) -> None:
        """A pose whose floor is not known comes as a stack, with a row for each."""
        poses, covariances = pose.reshape(-1, 3), covariance.reshape(-1, 3, 3)
        given = GaussianSum.of(Modes(poses, covariances + _LEAST_GIVEN, np.full(len(poses), 1 / len(poses))))
        x, y, heading = covariances[0].diagonal()
        if max(x, y) > _WIDE[0] ** 2 or heading > _WIDE[1] ** 2:
            self._start(given, 1.0, Belief())
            self._regions = list(map(Region, poses, covariances))
        else:
            self._start(
                given,
                constants.GIVEN_WRONG,
                Belief(is_given=True, is_trusted=True) if len(poses) == 1 else Belief(),
            )
            given.is_trusted[:] = True

    def start_anywhere(self) -> None:
        self._start(NO_HYPOTHESES, 1.0, Belief())

    def resume(self, belief: Belief, particles: Particles, weights: Floats) -> None:
        wrong = constants.GIVEN_WRONG if belief.state is State.LOCALIZED else constants.NO_IDEA
        self._start(GaussianSum.of(belief.modes), wrong, belief)

    def inherit(self, predecessor: Strategy) -> None:
        if isinstance(predecessor, MultiHypothesis) and not predecessor._schedule.pending:
            self._counter, self._start_is_wrong = predecessor._counter, predecessor._start_is_wrong
            self._incumbent = predecessor._incumbent
            self._posterior.unsearched = predecessor._posterior.unsearched
            self._posterior.leak(math.exp(predecessor._posterior.elsewhere))

    def observe(self, view: View) -> Belief:
        posterior, tracker, calibration = self._posterior, self._tracker, self._calibration
        if view.may_have_ridden:
            self._ride()
        hypotheses, patches, travel = posterior.hypotheses, self._counter.count(view), view.travel
        self.has_lidar_odometry |= view.is_matched
        is_tight = view.is_matched and not travel.jump
        draws = NO_DRAWS if is_tight else self._draw(self._particles_each())
        correction = tracker.follow(hypotheses, travel, view.surfels, calibration, draws)

        entered = posterior.advance(view, self._jump_probability(view, patches))
        weighing = posterior.weigh(NewSurfaces(tracker.evidence, patches, calibration.tolerance))
        if hypotheses.size:
            incumbent, to_any_pose = self._incumbent, entered - tracker.evidence.log_poses
            excuse = incumbent.note_view(view, patches.novelty, weighing, to_any_pose, hypotheses.dissolved)
            posterior.excuse_leader(excuse)
            if self._belief.state is State.LOCALIZED and travel.jump < constants.CARRIED:
                incumbent.note_localized()
        for clue in view.clues:
            posterior.weigh(clue)
        is_settled = correction.fit >= constants.GOOD_FIT and hypotheses.spread < constants.SLIP_DISTANCE**2
        self._admit(NO_HYPOTHESES if is_settled else self._proposals(view, patches, is_tight))

        self._search_if_in_doubt(view, patches)
        if self._schedule.has_result:
            self._admit_candidates()
        for clue in view.clues:  # it also speaks against the places that no search has found
            posterior.unsearched *= math.exp(-clue.support)
        # While wheels and scans dispute the motion, a poor fit says nothing of the lidar or the map.
        if travel.path > _DRIVEN and self._belief.state is State.LOCALIZED and not view.is_disputed:
            onwards = correction.along_track_residual * math.copysign(1, travel.motion[0])
            self._calibration = calibration.learned(correction.contacts, onwards)
        return self._judge(view)

    def wants_update(self, quality: float) -> bool:
        return self._schedule.has_result or abs(quality - self._belief.quality) > constants.SURPRISING_FIT

    @property
    def search_seconds(self) -> float:
        return self._schedule.seconds

    def close(self) -> None:
        self._schedule.close()

    @property
    def particles(self) -> Particles:  # type: ignore[override]
        return self._on_leaders_floor().particles(self._draws[:, : self._particles_each()])

    @property
    def weights(self) -> Floats:  # type: ignore[override]
        each = self._particles_each()
        return np.repeat(self._on_leaders_floor().probabilities / each, each)

    def _start(self, hypotheses: GaussianSum, wrong: float, belief: Belief) -> None:
        self._posterior, self._belief = Posterior(hypotheses, self._own.max_hypotheses), belief
        hypotheses.is_trusted[:1] = belief.is_trusted
        self._start_is_wrong, self._may_search = wrong, self._recovers or not belief.is_trusted
        self._incumbent = Incumbent()
        self._counter = PatchCounter()
        self._regions, self._had_rivals = [], False
        self._schedule.cancel()
        self._draws = self._draw(self._own.niche_particles)

    def _on_leaders_floor(self) -> GaussianSum:
        """In its grid frame."""
        hypotheses = self._posterior.hypotheses
        for _, rows, poses in self._atlas.by_floor(hypotheses.poses):
            if rows[0] == 0:
                return hypotheses.take(rows)._replace(poses=poses)
        return hypotheses

    def _ride(self) -> None:
        """If the robot is likely in a lift, then what it sees next may be new, and no floor has the lead."""
        posterior = self._posterior
        is_likely = posterior.probabilities @ self._lifts.hold(posterior.hypotheses.poses) > 0.5
        posterior.hypotheses = self._lifts.after_a_ride(posterior.hypotheses)
        if is_likely:
            posterior.hypotheses.start_afresh()
            self._counter, self._belief = PatchCounter(), Belief()
            self._incumbent.note_new_leader()

    def _jump_probability(self, view: View, patches: Patches) -> float:
        """That the robot is not where it was, or was said to be. A better fit is then worth a search."""
        jump = 1 - (1 - self._start_is_wrong) * (1 - view.travel.jump)
        if not (jump and view.beams.returns):
            return 0.0
        self._start_is_wrong = 0.0
        if self._may_search:
            rival = self._tracker.odds_of_a_rival(self._posterior.hypotheses, patches, self._calibration)
            self._posterior.unsearched += min(jump * rival / (1 - jump + 1e-12), 1.0)
            if jump > constants.CARRIED or self._belief.state is not State.LOST:
                self._schedule.search_soon()
        return jump

    def _proposals(self, view: View, patches: Patches, is_tight: bool) -> GaussianSum:
        hypotheses = self._posterior.hypotheses
        if hypotheses.size > 1:  # look-alikes of the leader get the same chance
            hypotheses = hypotheses.take(
                np.flatnonzero(hypotheses.log_weights > hypotheses.log_weights[0] - 1)[:8]
            )
        draws = self._draw(_NICHES_AT_FULL_SIZE * self._own.niche_particles)
        return self._tracker.proposals(
            hypotheses,
            view.surfels,
            patches,
            self._calibration,
            draws,
            is_tight and not self._belief.is_given,
        )

    def _admit(self, newcomers: GaussianSum) -> None:
        posterior, is_trusted = self._posterior, self._belief.is_trusted
        before = posterior.hypotheses
        posterior.normalize(newcomers, self._incumbent.alibi(before) if is_trusted else 0.0)
        after = posterior.hypotheses
        may_have_changed = after is not before and before.size
        if may_have_changed and math.dist(before.poses[0, :2], after.poses[0, :2]) > 2 * RIGHT_DISTANCE:
            self._incumbent.note_new_leader()
            self._belief = Belief()  # the new leader has yet to earn any trust

    def _search_if_in_doubt(self, view: View, patches: Patches) -> None:
        posterior, schedule, small = self._posterior, self._schedule, 1 - constants.ENTER
        self._may_search &= self._recovers or not self._belief.is_trusted
        if self._may_search and not self._belief.is_trusted:
            posterior.unsearched += self._overlooked(view, patches)
        elsewhere, unsearched = posterior.doubts
        if elsewhere + unsearched < small / 10 and not schedule.pending:
            schedule.search_soon()
        is_challenged = self._belief.is_trusted and view.is_matched and self._incumbent.challenge > small
        if any(clue.calls_for_search for clue in view.clues):
            is_challenged = True
            schedule.search_soon()
        if not (
            self._may_search and (elsewhere + unsearched > small or is_challenged) and view.beams.returns
        ):
            return
        if elsewhere < small and max(unsearched, posterior.rivals) < 1 - constants.LEAVE:
            schedule.search_soon()  # nothing else stands in the leader's way
        if schedule.is_due(patches.novelty):
            draws = NO_DRAWS if view.is_matched else self._draw(_SEARCH_PARTICLES)
            seen = posterior.log.keyframes, view.beams.points, patches, self._calibration
            schedule.begin(
                functools.partial(self._search.find, Query(*seen, self._regions, view.clues, draws))
            )
            self._regions = []
            self._incumbent.note_search()

    def _overlooked(self, view: View, patches: Patches) -> float:
        """The odds that this view adds, of a place that was wrongly rejected.

        With too few beams to match scans, tracking takes luck. Frequent searches would then favour one
        look-alike, so there is only one more: when the last rival is gone.
        """
        if view.is_matched:
            return constants.OVERLOOKED * patches.novelty
        if self._had_rivals and not self.has_lidar_odometry and self._posterior.rivals < 1 - constants.ENTER:
            self._had_rivals = False
            return 2 * (1 - constants.ENTER)
        return 0.0

    def _judge(self, view: View) -> Belief:
        hypotheses = self._posterior.hypotheses
        if hypotheses.size:
            modes = hypotheses.modes(self._calibration.map_error)
            if hypotheses.size > 1:
                modes = modes._replace(probabilities=self._posterior.probabilities)
            quality = self._atlas.fit(modes.poses[0].tolist(), view.beams.points)
            belief = judge(modes, *self._posterior.doubts, quality, self._belief)
            self._belief = belief._replace(modes=_published(modes)) if hypotheses.size > 1 else belief
            if belief.state is State.LOCALIZED:
                self._posterior.trust_leader()
        return self._belief

    def _admit_candidates(self) -> None:
        result, posterior = self._schedule.take_result(), self._posterior
        history = posterior.log.keyframes
        found = self._search.catch_up(result, history, self._calibration, self._draw(_SEARCH_PARTICLES))
        if self._belief.is_trusted and max(each.travel.jump for each in history) < constants.UNBROKEN:
            self._tracker.credit_slips(found, posterior.hypotheses.poses[0])
        elif not self.has_lidar_odometry and not self._belief.is_trusted:
            posterior.level(found)
        if found.size:
            posterior.unsearched = min(posterior.unsearched, 1.0) * result.missed
            self._admit(found)
        self._had_rivals = posterior.rivals > 1 - constants.ENTER

    def _particles_each(self) -> int:
        full = self._own.niche_particles
        return max(min(full, _NICHES_AT_FULL_SIZE * full // max(self._posterior.hypotheses.size, 1)), 1)

    def _draw(self, count: int) -> NDArray[np.float32]:
        draws = standard_noise(self.rng, count)
        draws[:, :1] = 0  # the prediction itself is always tried
        return draws


def _published(modes: Modes) -> Modes:
    """A leader that is far behind has an alibi, so it is not as unlikely as its weight says."""
    places = as_places(modes)
    odds = np.r_[
        max(places.probabilities[0], places.probabilities.max() / constants.LOYALTY), places.probabilities[1:]
    ]
    return places._replace(probabilities=odds / odds.sum())
