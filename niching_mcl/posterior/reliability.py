"""The integrity of a particle population, which cannot know of the modes that it has lost or never had."""

import math

import numpy as np

from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import Modes
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import Pose, compose, separation
from niching_mcl.core.view import Travel, View
from niching_mcl.gaussians.gaussian_sum import GaussianSum
from niching_mcl.integrity import constants
from niching_mcl.integrity.evidence import Evidence
from niching_mcl.integrity.patches import PatchCounter
from niching_mcl.integrity.verdict import RIGHT_DISTANCE, judge
from niching_mcl.posterior.measurements import NewSurfaces
from niching_mcl.posterior.posterior import Posterior

_TOLERANCE = 0.2  # metres: the mean of a cloud of particles is no scan match
_MOST_DOUBT = 5.0  # nats. Particles find the robot by themselves, so no past misfit may count for ever.


class Reliability:
    """A posterior of one hypothesis, which stands wherever the population's best mode does."""

    def __init__(self, fields: MapFields, is_trusted: bool) -> None:
        self.belief = Belief(is_given=is_trusted, is_trusted=is_trusted)
        self._fields, self._evidence, self._counter = fields, Evidence(fields), PatchCounter()
        best = GaussianSum.born_at(np.zeros((1, 3)), np.zeros((3, 3)))
        best.is_trusted[:] = True  # look-alikes are for "unsearched" to answer for
        self._posterior = Posterior(best, 1)
        self._posterior.leak(constants.GIVEN_WRONG if is_trusted else constants.NO_IDEA)
        self._posterior.unsearched = float(not is_trusted)

    def judge(self, modes: Modes, view: View) -> Belief:
        """The belief after an update that ended with these modes."""
        posterior, best, pose = self._posterior, self._posterior.hypotheses, tuple(modes.poses[0].tolist())
        best.poses[0] = pose
        posterior.advance(view, view.travel.jump)
        surfaces = NewSurfaces(self._evidence, self._counter.count(view), _TOLERANCE)
        gain = posterior.weigh(surfaces).log_ratios.item(0)
        for clue in view.clues:
            posterior.weigh(clue)
        best.log_weights[0] = max(best.log_weights[0], posterior.elsewhere - _MOST_DOUBT)
        posterior.normalize()
        support = sum(clue.support for clue in view.clues)
        posterior.unsearched = self._unsearched(pose, view.travel, gain) * math.exp(-support)
        quality = self._fields.fit(pose, view.beams.points)
        self.belief = judge(modes, *posterior.doubts, quality, self.belief)
        return self.belief

    def _unsearched(self, pose: Pose, travel: Travel, gain: float) -> float:
        """Only a stretch that fits makes up for the search that a population cannot do."""
        posterior, before = self._posterior, self.belief.pose
        if before and separation(compose(before, travel.motion), pose)[0] > RIGHT_DISTANCE:
            return 1.0
        if gain > 0:
            return posterior.unsearched * math.exp(-travel.path / constants.PROVING)
        against = posterior.elsewhere - posterior.hypotheses.log_weights.item(0)
        return max(posterior.unsearched, math.exp(min(against, 0.0)) * (gain < 0))
