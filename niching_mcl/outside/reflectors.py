"""Reflectors are bright spots in the scans. They have no names, so it takes several to fix a pose."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Flags, Floats, Points
from niching_mcl.core.clustering import Modes
from niching_mcl.core.compiled.symmetric import Symmetric
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.matching.search import Region
from niching_mcl.core.poses import Pose, compose_all
from niching_mcl.gaussians.gaussian_sum import GaussianSum
from niching_mcl.integrity import constants
from niching_mcl.integrity.evidence import Weighing
from niching_mcl.outside.sighting import UNKNOWN, Sighting

SAME_SPOT = 0.3
"""Metres within which two bright returns are of one reflector."""

_WIDEST = 0.6  # metres. What is bright and wider is a pale wall close by.
_MOST = 8  # of a view's spots, the nearest
_FALSE = 0.3  # of the spots, which are vests, number plates and steel
_SUREST = 5.0  # nats of one spot. False ones lie along the same walls as true ones, not anywhere.
_NEAR, _PER_METRE = 0.03, 0.004  # metres by which a spot is off, and more with range: half a beam's width
_SURVEY: Symmetric = 0.03**2, 0.0, 0.0, 0.03**2, 0.0, UNKNOWN
_PAIRED, _MOST_PLACES = 4, 2000  # spots whose pairs propose poses, and those poses
_CONFIRMING = 10.0  # metres of driving for which a match vouches for a pose that the map's walls cannot


def spots(bright: Points) -> Floats:
    """N x 2, nearest first: the middles of the small runs among bright returns in scan order."""
    points = bright.T.astype(np.float64)
    runs = np.split(points, np.flatnonzero(np.hypot(*np.diff(points, axis=0).T) > SAME_SPOT) + 1)
    if len(runs) > 1 and math.dist(runs[0][0], runs[-1][-1]) < SAME_SPOT:  # the sweep's seam
        runs = [np.vstack([runs[-1], runs[0]]), *runs[1:-1]]
    small = [run.mean(axis=0) for run in runs if len(run) and math.dist(run[0], run[-1]) < _WIDEST]
    return np.array(sorted(small, key=lambda spot: spot @ spot)[:_MOST]).reshape(-1, 2)


class Reflections(NamedTuple):
    """A view's spots on the log of measurements. All tighten the pose, and the new ones weigh it."""

    sightings: tuple[Sighting, ...]
    is_new: Flags
    support: float
    calls_for_search: bool

    def weigh(self, hypotheses: GaussianSum) -> Weighing:
        log_ratios = np.array([each.correct(hypotheses) for each in self.sightings])
        return hypotheses.with_outside(self.is_new @ np.minimum(log_ratios, _SUREST))

    def places(self, search: Callable[[Region], Floats]) -> Floats:
        """Those that put two of the spots on two reflectors, with the most of the others on one too."""
        seen = [complex(*each.offset[:2]) for each in self.sightings[:_PAIRED]]
        listed, poses = self.sightings[0].targets @ np.array([1, 1j, 0]), [np.empty((0, 3))]
        for first, second in itertools.combinations(seen, 2):
            for one in listed:
                ways = listed - one
                turns = np.angle(ways[abs(abs(ways) - abs(second - first)) < SAME_SPOT] / (second - first))
                origins = one - first * np.exp(1j * turns)
                poses.append(np.column_stack([origins.real, origins.imag, turns]))
        found = np.concatenate(poses)
        if len(found) > _MOST_PLACES:
            held = GaussianSum.born_at(found, np.diag([0.1, 0.1, 0.02]) ** 2)
            found = found[np.argsort(-sum(each.correct(held) for each in self.sightings))[:_MOST_PLACES]]
        return found


class Reflectors:
    """Those of a site, and the spots that have been counted, in the front end's frame."""

    def __init__(self, atlas: Atlas) -> None:
        floors = enumerate(atlas.site.floors.values())
        self._listed = np.concatenate(
            [atlas.placed(n, np.pad(each.reflectors, ((0, 0), (0, 1)))) for n, each in floors]
        )
        self._area = sum(math.prod(grid.size) for grid in atlas.grids) / max(len(self._listed), 1)
        self._driven = 0.0
        self.start_afresh()

    def __bool__(self) -> bool:
        return bool(len(self._listed))

    @property
    def confirm_the_pose(self) -> bool:
        """Whether a spot has lately lain on a reflector."""
        return self._driven < self._confirmed_until

    def start_afresh(self) -> None:
        """The robot may be anywhere, so every spot is new."""
        self._counted, self._confirmed_until = np.empty((0, 3)), -math.inf

    def reflections(self, seen: Floats, pose: Pose, path: float, modes: Modes) -> Reflections | None:
        """Of a view with these spots, `path` metres after the last. The leader is first in `modes`."""
        self._driven += path
        if not len(seen):
            return None
        sightings = tuple(self._sighting(x, y) for x, y in seen.tolist())
        is_new = self._count(compose_all(pose, np.pad(seen, ((0, 0), (0, 1))))[:, :2])
        leader = GaussianSum.of(modes).take(np.arange(min(len(modes.poses), 1)))
        ratios = np.array([each.correct(leader).sum() for each in sightings]).clip(None, _SUREST)
        if matched := np.count_nonzero(ratios > _SUREST / 2):
            self._confirmed_until = self._driven + _CONFIRMING
        is_news = is_new.any() and matched < 2 <= len(seen)
        return Reflections(sightings, is_new, float(is_new @ ratios), bool(is_news))

    def _sighting(self, x: float, y: float) -> Sighting:
        variance = (_NEAR + _PER_METRE * math.hypot(x, y)) ** 2
        return Sighting(
            (x, y, 0.0), (variance, 0.0, 0.0, variance, 0.0, 0.0), self._listed, _SURVEY, self._area, _FALSE
        )

    def _count(self, places: Floats) -> Flags:
        """Which are new. A spot that is seen again moves with the front end's drift."""
        counted = self._counted[self._counted[:, 2] > self._driven - constants.FORGETTING]
        is_same = np.hypot(*(places[:, None] - counted[:, :2]).T).T < 2 * SAME_SPOT
        is_new, (spot, known) = ~is_same.any(axis=1), np.nonzero(is_same)
        counted[known, :2] = places[spot]
        self._counted = np.vstack(
            [counted, np.column_stack([places, np.full(len(places), self._driven)])[is_new]]
        )
        return is_new
