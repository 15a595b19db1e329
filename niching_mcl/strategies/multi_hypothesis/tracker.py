"""Carrying niches from one scan to the next, and asking the scan what it thinks of each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.beams import Beams, outline, thinned
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.maps.surface import surface_table
from niching_mcl.core.models.beam_classes import classify_beams, obstacle_steps
from niching_mcl.core.models.ray_casting import cast_rays
from niching_mcl.strategies.multi_hypothesis.calibration import Calibration
from niching_mcl.strategies.multi_hypothesis.history import Travel
from niching_mcl.strategies.multi_hypothesis.niche_filter import correct, predict

_SPACING = 0.1  # metres between the points of an outline
_POINTS_FOR_ALL, _POINTS = 900, (48, 240)  # matched in one step: by all niches together, and by each
_RAYS = 72


class Match(NamedTuple):
    """Each niche's strain, and then how the first met the scan, for `Calibration.learned`."""

    strains: Floats
    contacts: NDArray[np.float32]
    correction: Floats
    before: Floats
    after: Floats


class Tracker:
    """Holds the map's tables and nothing else, so threads can share it."""

    def __init__(self, fields: MapFields) -> None:
        self._surface, self._steps = fields.table(surface_table), fields.table(obstacle_steps)
        self._cells = fields.grid.cells

    def follow(
        self,
        poses: Floats,
        covariances: Floats,
        travel: Travel,
        beams: Beams,
        calibration: Calibration,
        noise: NDArray[np.float32],
        wheels_may_spin: bool = True,
    ) -> Match:
        """Update at least one niche, in place. Each gets a particle for every column of `noise`."""
        variances = calibration.odometry_variances(travel.path, travel.turned)
        slips = predict(poses, covariances, *travel.motion, *variances)[: None if wheels_may_spin else -1]
        points = outline(beams.points, _SPACING)
        limit = min(max(_POINTS_FOR_ALL // len(poses), _POINTS[0]), _POINTS[1])
        errors = calibration.sigma, calibration.offset, calibration.correlation
        return Match(*correct(*self._surface, poses, covariances, slips, noise, points, limit, *errors))

    def classify(self, poses: Floats, beams: Beams, calibration: Calibration) -> Floats:
        """K x 3: the shares of the beams that are short, through and unmapped at each pose."""
        rays, columns = thinned(beams.rays, _RAYS), poses.T.astype(np.float32, order="C")
        expected = np.empty((rays.shape[1], len(poses)), np.float32)
        cast_rays(self._steps, self._surface.scale, columns, beams.origin, rays, 0.0, expected, 0, len(poses))
        scan = beams.origin, rays, beams.reach
        return classify_beams(*self._surface, self._cells, poses, *scan, expected, calibration.tolerance)
