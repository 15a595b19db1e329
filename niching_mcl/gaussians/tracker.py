"""Carrying hypotheses from view to view, forwards or back."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.columns import thinned
from niching_mcl.core.maps.atlas import Atlas, on_floor
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.maps.surface import Surface, surface_table
from niching_mcl.core.poses import wrap_angles
from niching_mcl.core.surfels import Surfels
from niching_mcl.core.view import Travel
from niching_mcl.gaussians.calibration import Calibration
from niching_mcl.gaussians.gaussian_sum import NO_HYPOTHESES, GaussianSum
from niching_mcl.gaussians.tracking import UNCORRECTED, Correction, follow, propose, surfels_each
from niching_mcl.integrity import constants
from niching_mcl.integrity.evidence import Evidence
from niching_mcl.integrity.patches import Patches

NO_DRAWS = np.empty((3, 0), np.float32)
"""For following without particles."""

_LEAST_SLIP = 1e-4  # of the rate of slips, on an exact map
_NEAR = np.diag([0.07, 0.07, 0.03]) ** 2  # a cloud of particles about the true pose


class Tracker:
    """Holds the map's tables and no state, so threads can share it."""

    def __init__(self, maps: Atlas | MapFields) -> None:
        self._atlas = Atlas.of(maps)
        self.evidence = Evidence(self._atlas)

    def follow(
        self,
        hypotheses: GaussianSum,
        travel: Travel,
        surfels: Surfels,
        calibration: Calibration,
        draws: NDArray[np.float32],
    ) -> Correction:
        """Move and correct them in place."""
        poses, covariances = hypotheses.poses, hypotheses.covariances
        if alone := self._atlas.on_one_floor(poses):
            floor, local = alone
            correction = follow(self._surface(floor), local, covariances, travel, surfels, calibration, draws)
            if local is not poses:
                poses[:] = on_floor(local, floor)
            return correction
        # Equal floors stay equal only if they are matched with the same surfels.
        leaders, surfels = UNCORRECTED, thinned(surfels, surfels_each(len(poses)))
        for floor, rows, local in self._atlas.by_floor(poses):
            own = covariances[rows]
            correction = follow(self._surface(floor), local, own, travel, surfels, calibration, draws)
            poses[rows], covariances[rows] = on_floor(local, floor), own
            leaders = correction if rows[0] == 0 else leaders
        return leaders

    def calibrated(self, pose: Floats, surfels: Surfels, calibration: Calibration) -> Calibration:
        """After a scan match near a pose that was found in another way."""
        near = GaussianSum.born_at(pose[None], _NEAR)
        correction = self.follow(near, Travel(), surfels, calibration, NO_DRAWS)
        return calibration.learned(correction.contacts, along_track_residual=0.0)

    def odds_of_a_rival(self, hypotheses: GaussianSum, patches: Patches, calibration: Calibration) -> float:
        """Of one place that fits a view perfectly, against the leader, if both were as likely before."""
        leader = hypotheses.poses[:1], hypotheses.regimes[:1].copy()
        own = float(self.evidence.weigh_whole(*leader, patches, calibration.tolerance).log_ratios.sum())
        return math.exp(min(self.evidence.at_best(patches) - own - self.evidence.log_poses, 50.0))

    def credit_slips(self, found: GaussianSum, leader: Floats) -> None:
        """With no break in the scans, half of the ways to lose a pose end within three slips of it."""
        reach, turn = 3 * constants.SLIP_DISTANCE, 3 * constants.SLIP_ANGLE
        is_near = np.hypot(*(found.poses - leader).T[:2]) < reach
        is_near &= abs(wrap_angles(found.poses[:, 2] - leader[2])) < turn
        nearby = math.log(constants.POSES_PER_SQUARE_METRE * reach**2 * turn)
        for column in found.log_weights, found.log_priors:
            column[is_near] += max(self.evidence.log_poses - nearby, 0.0)
        found.is_trusted[is_near] = True

    def proposals(
        self,
        parents: GaussianSum,
        surfels: Surfels,
        patches: Patches,
        calibration: Calibration,
        draws: NDArray[np.float32],
        is_tight: bool,
    ) -> GaussianSum:
        """For each parent, the pose nearby that fits best, as if it had slipped before this view.

        While the motion `is_tight`, only a bent map makes a slip likely.
        """
        rate = constants.SLIP_RATE * (
            min(calibration.shared / constants.BENT, 1.0) ** 3 + _LEAST_SLIP if is_tight else 1.0
        )
        poses, covariances, log_priors = (
            parents.poses.copy(),
            parents.covariances.copy(),
            np.empty(parents.size),
        )
        for floor, rows, local in self._atlas.by_floor(poses):
            found = propose(self._surface(floor), local, covariances[rows], rate, surfels, calibration, draws)
            poses[rows], covariances[rows], log_priors[rows] = on_floor(found.poses, floor), *found[1:]
        sources = np.flatnonzero(log_priors > -math.inf)
        if not len(sources):
            return NO_HYPOTHESES
        parents, poses = parents.take(sources), poses[sources]
        both = np.concatenate([poses, parents.poses])
        regimes = np.zeros((len(both), parents.regimes.shape[1]))
        whole, count = (
            self.evidence.weigh_whole(both, regimes, patches, calibration.tolerance).log_ratios,
            parents.size,
        )
        parents.temper(whole[count:])
        log_weights = parents.log_weights - whole[count:] + log_priors[sources] + whole[:count]
        return parents._replace(
            poses=poses,
            covariances=covariances[sources],
            log_weights=log_weights,
            regimes=regimes[:count],
            log_priors=parents.log_priors + log_priors[sources],
        )

    def _surface(self, floor: int) -> Surface:
        return self._atlas.fields(floor).table(surface_table)
