"""Spending the mass of "elsewhere": a search of the whole map, whose candidates are followed back in time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.columns import thinned
from niching_mcl.core.compiled.threads import in_slices
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.maps.atlas import Atlas, on_floor
from niching_mcl.core.matching.search import Candidates, MapSearch, Region
from niching_mcl.core.surfels import NO_SURFELS, Surfels
from niching_mcl.core.view import AT_REST, Travel
from niching_mcl.gaussians.calibration import Calibration
from niching_mcl.gaussians.gaussian_sum import NO_HYPOTHESES, PATCHES, GaussianSum
from niching_mcl.gaussians.tracker import NO_DRAWS, Tracker
from niching_mcl.gaussians.tracking import surfels_each
from niching_mcl.integrity import constants
from niching_mcl.integrity.patches import WHOLE, Patches
from niching_mcl.posterior.log import Keyframe
from niching_mcl.posterior.measurements import Clue

_CANDIDATES = 600, 3000  # between these, one for every two square metres of free space
_MATCHED_EVERY = 3  # keyframes; between them, lidar odometry is as good
_GRID_COVARIANCE = np.diag([0.18, 0.18, 0.05]) ** 2
_BEAM_WIDTH = 12.0  # nats
_THINNING, _FEWEST = 0.8, 20  # the share of the candidates that goes on from each view, down to so many


class Query(NamedTuple):
    """All that a search needs. None of it changes, so the search may run in another thread."""

    history: Sequence[Keyframe]
    points: Floats
    patches: Patches
    """Both of the latest keyframe."""
    calibration: Calibration
    regions: Sequence[Region]
    """Where the user says the robot is. Without any, the search covers every floor."""
    clues: Sequence[Clue]
    draws: NDArray[np.float32]


class SearchResult(NamedTuple):
    """The hypotheses stand at `keyframe`."""

    hypotheses: GaussianSum
    keyframe: Keyframe
    missed: float
    """The probability that the search has passed over a place that fits as well as the best."""


class GlobalSearch:
    def __init__(self, atlas: Atlas, tracker: Tracker, threads: int) -> None:
        self._atlas, self._tracker, self._threads = atlas, tracker, threads
        self._limits = [int(np.clip(area / 2, *_CANDIDATES)) for area in atlas.measured(_free_area)]
        if len(atlas) == 1:
            atlas.fields(0).table(MapSearch)

    def find(self, query: Query) -> SearchResult:
        """The places that fit the latest keyframe, weighed on all of the history."""
        history, points, patches, calibration, regions, clues, draws = query
        searched = [self._candidates(points, each) for each in regions or range(len(self._atlas))]
        pointed_to = [clue.places(lambda region: self._candidates(points, region).poses) for clue in clues]
        found = GaussianSum.born_at(
            np.concatenate([each.poses for each in searched] + pointed_to), _GRID_COVARIANCE
        )
        whole = self._settle(found, history[-1].surfels, patches, calibration)
        order = found.unmerged(np.argsort(-whole, kind="stable"))
        order = order[whole[order] > whole.max(initial=0) - _BEAM_WIDTH]
        found, unlike = found.take(order), whole[order] - whole.max(initial=0)
        log_weights = self._look_back(found, history, unlike, calibration, draws)
        of_places = _log_priors(found.poses, regions, self._tracker.evidence.log_poses)
        found.log_weights[:], found.log_priors[:] = log_weights + of_places, found.log_priors + of_places
        is_complete = all(each.is_complete for each in searched)
        missed = constants.COMPLETE_SEARCH_MISSES if is_complete else constants.CROWDED_SEARCH_MISSES
        return SearchResult(found, history[-1], missed)

    def catch_up(
        self,
        result: SearchResult,
        history: Sequence[Keyframe],
        calibration: Calibration,
        draws: NDArray[np.float32],
    ) -> GaussianSum:
        """The candidates, carried through the keyframes since the search began, if those are all there."""
        found, searched = result.hypotheses, result.keyframe.number - history[0].number
        if searched < 0:
            return NO_HYPOTHESES
        for keyframe in history[searched + 1 :]:
            self._tracker.follow(found, keyframe.travel, keyframe.surfels, calibration, draws)
            found.log_weights[:] += math.log1p(-keyframe.travel.jump)
            keyframe.replay(found)
        return found

    def _candidates(self, points: Floats, where: Region | int) -> Candidates:
        """In a region, or on a whole floor."""
        floor, region = where, None
        if isinstance(where, Region):
            floor, pose = self._atlas.locate(where.pose)
            region = where._replace(pose=np.array(pose))
        assert isinstance(floor, int)
        search = self._atlas.fields(floor).table(MapSearch)
        poses, is_complete = search.candidates(points, self._limits[floor], region, self._threads)
        return Candidates(on_floor(poses, floor), is_complete)

    def _settle(
        self, found: GaussianSum, surfels: Surfels, patches: Patches, calibration: Calibration
    ) -> Floats:
        """Match each one to the map, and begin its record with the whole view. Gives those log ratios."""
        surfels, whole = thinned(surfels, surfels_each(found.size)), np.empty(found.size)

        def settle(start: int, stop: int) -> None:
            part = found.part(start, stop)
            self._tracker.follow(part, AT_REST, surfels, calibration, NO_DRAWS)
            weighing = self._tracker.evidence.weigh_whole(
                part.poses, part.regimes, patches, calibration.tolerance
            )
            whole[start:stop] = weighing.log_ratios
            part.remember(float(patches.ends[WHOLE].sum()), weighing)

        in_slices(self._threads, found.size, settle)
        return whole

    def _step_back(
        self,
        past: GaussianSum,
        later: Travel | None,
        keyframe: Keyframe,
        calibration: Calibration,
        draws: NDArray[np.float32],
    ) -> None:
        """Undo the `later` travel, if there is any, and weigh `keyframe`."""
        surfels = thinned(keyframe.surfels, surfels_each(past.size))

        def step(start: int, stop: int) -> None:
            part = past.part(start, stop)
            if later:
                self._tracker.follow(part, later.reversed(), surfels, calibration, draws)
                part.log_weights[:] += math.log1p(-later.jump)
            keyframe.replay(part)

        in_slices(self._threads if past.size > _FEWEST else 1, past.size, step)

    def _look_back(
        self,
        found: GaussianSum,
        history: Sequence[Keyframe],
        unlike: Floats,
        calibration: Calibration,
        draws: NDArray[np.float32],
    ) -> Floats:
        """Each one's log weight, summed over the keyframes at which the robot may have come there.

        A kidnap leaves no break in the scans only if both places look alike. `unlike` is the log of that.
        """
        totals, active = np.full(found.size, -math.inf), np.arange(found.size)
        in_view = found.records[:, PATCHES].max(initial=0)
        past = GaussianSum.born_at(found.poses, found.covariances)
        for age, keyframe in enumerate(reversed(history)):
            later = history[-age].travel if age else None
            surfels = keyframe.surfels if draws.size or age % _MATCHED_EVERY == 0 else NO_SURFELS
            self._step_back(past, later, keyframe._replace(surfels=surfels), calibration, draws)
            mass = keyframe.elsewhere if keyframe is history[0] else keyframe.entered
            inflow = mass + unlike[active] * (mass < math.log(constants.UNBROKEN))
            # A candidate answers for the views since the robot most likely came there.
            is_likeliest = inflow + past.log_weights > totals[active] - 1
            if past.records[:, PATCHES].max(initial=0) > in_view:
                found.records[active[is_likeliest]] = past.records[is_likeliest]
            found.log_priors[active[is_likeliest]] = (inflow + past.log_priors)[is_likeliest]
            totals[active] = np.logaddexp(totals[active], inflow + past.log_weights)
            if past.log_weights.max(initial=-math.inf) < -2 * _BEAM_WIDTH:
                break
            if len(active) > _FEWEST:
                room = max(round(sum(self._limits) * _THINNING**age), _FEWEST * len(self._atlas))
                order = np.argsort(-past.log_weights, kind="stable")[:room]
                close = past.log_weights[order] > past.log_weights[order[0]] - _BEAM_WIDTH
                order = order[: max(int(close.sum()), _FEWEST)]
                active, past = active[order], past.take(order)
        return totals


def _free_area(grid: OccupancyGrid) -> float:
    return np.count_nonzero(grid.free) * grid.resolution**2


def _log_priors(poses: Floats, regions: Sequence[Region], log_poses: float) -> Floats | float:
    if not regions:
        return -log_poses
    covariance = regions[0].covariance
    area = math.tau * math.sqrt(max(np.linalg.det(covariance[:2, :2]), 0.0)) * len(regions)
    headings = min(math.sqrt(covariance[2, 2] / math.tau), 1.0)
    count = math.log1p(constants.POSES_PER_SQUARE_METRE * area * headings)
    squared_sigmas = np.min([np.add(*region.squared_sigmas(poses)) for region in regions], axis=0)
    return -min(count, log_poses + math.log(headings + 0.02)) - squared_sigmas / 2
