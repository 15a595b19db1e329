"""The integrity of a particle population, which cannot know of the modes that it has lost or never had."""

import math

import numpy as np

from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import Modes
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import compose, separation
from niching_mcl.core.view import View
from niching_mcl.integrity import constants
from niching_mcl.integrity.evidence import Evidence
from niching_mcl.integrity.patches import PatchCounter
from niching_mcl.integrity.verdict import RIGHT_DISTANCE, judge

_TOLERANCE = 0.2  # metres: the mean of a cloud of particles is no scan match
_MOST_DOUBT = 5.0  # nats. Particles find the robot by themselves, so no past misfit may count for ever.


class Reliability:
    """The odds of "elsewhere" against the population's best mode, weighed on each view."""

    def __init__(self, fields: MapFields, is_trusted: bool) -> None:
        self.belief = Belief(is_given=is_trusted, is_trusted=is_trusted)
        self._fields, self._evidence, self._counter = fields, Evidence(fields), PatchCounter()
        self._regimes = self._evidence.first_regimes[None].copy()
        self._unexplained, self._unsearched = (constants.GIVEN_WRONG, 0.0) if is_trusted else (1.0, 1.0)

    def judge(self, modes: Modes, view: View) -> Belief:
        """The belief after an update that ended with these modes."""
        pose, before, travel = tuple(modes.poses[0].tolist()), self.belief.pose, view.travel
        poses, patches = np.array([pose]), self._counter.count(view)
        ratio = float(self._evidence.weigh(poses, self._regimes, patches, _TOLERANCE)[0])
        inflow = travel.jump / (1 - travel.jump) + constants.HAZARD_PER_METRE * travel.path
        odds = math.log(self._unexplained + inflow + 1e-30) - ratio
        self._unexplained = math.exp(min(odds, _MOST_DOUBT))
        # Only a stretch that fits makes up for the search that a population cannot do.
        proven = travel.path / constants.PROVING if ratio > 0 else 0.0
        has_hopped = before and separation(compose(before, travel.motion), pose)[0] > RIGHT_DISTANCE
        self._unsearched = (
            1.0
            if has_hopped
            else max(self._unsearched * math.exp(-proven), min(self._unexplained, 1.0) * (ratio < 0))
        )
        total = 1 + self._unexplained + self._unsearched
        quality = self._fields.fit(pose, view.beams.points)
        self.belief = judge(modes, self._unexplained / total, self._unsearched / total, quality, self.belief)
        return self.belief
