"""How this lidar's returns lie on this map, learned from the leading hypothesis."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.compiled.fast_math import clamp
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.matching.point_to_line import RESIDUAL, WEIGHT
from niching_mcl.core.matching.scan_matching import cell_error
from niching_mcl.integrity import constants

_MEMORY = 1000.0  # contacts
_FIRST_GUESS = 10.0  # what it weighs, in contacts
_SCALE_MEMORY = 100.0  # metres
_INLIER = 0.1  # the weight of a contact


class Calibration(NamedTuple):
    """Running estimates, in metres."""

    sigma: float
    """How far returns scatter about a surface."""
    offset: float
    """How far they lie before the centres of its cells: half a cell if it was drawn, none if mapped."""
    shared: float
    """The part of `sigma` that neighbouring returns share: the map's fault, not the lidar's."""
    resolution: float
    contacts: float
    scale: float
    """The map's metres to one of the robot's."""
    tolerance: float
    """From the centre of a cell, within which a return lies on it."""
    map_error: float
    """By which whole walls are misplaced."""

    @classmethod
    def first_guess(cls, resolution: float) -> "Calibration":
        sigma, offset = max(0.04, 0.8 * resolution), 0.25 * resolution
        return cls(*_completed(sigma, offset, constants.BENT, resolution, _FIRST_GUESS, 1.0))

    def learned(self, contacts: NDArray[np.float32], along_track_residual: float) -> "Calibration":
        """After a scan match that took the pose so many metres on in the direction of travel."""
        known = self.sigma, self.offset, self.shared, self.resolution, self.contacts, self.scale
        return Calibration(*_learn(*known, contacts, along_track_residual))


@inline
def _completed(
    sigma: float, offset: float, shared: float, resolution: float, contacts: float, scale: float
) -> tuple[float, ...]:
    """All the fields of a Calibration."""
    tolerance = max(max(0.08, 1.5 * resolution), 2.2 * sigma) + abs(offset)
    by_chance = sigma**2 / math.sqrt(_MEMORY)  # what the lidar's noise alone leaves in the estimate
    of_walls = constants.MAP_ERROR * math.sqrt(max(shared**2 - by_chance, 0.0))
    map_error = math.hypot(cell_error(resolution, offset) / 2, of_walls)
    return sigma, offset, shared, resolution, contacts, scale, tolerance, map_error


@kernel
def _learn(
    sigma: float,
    offset: float,
    shared: float,
    resolution: float,
    before: float,
    scale: float,
    contacts: NDArray[np.float32],
    along_track_residual: float,
) -> tuple[float, ...]:
    inliers = total = squares = products = last = 0.0
    for i in range(contacts.shape[1]):
        if contacts[WEIGHT, i] > _INLIER:
            residual = np.float64(contacts[RESIDUAL, i])
            inliers, total, squares = inliers + 1, total + residual, squares + residual**2
            products, last = products + last * residual, residual
    if inliers >= max(6.0, contacts.shape[1] / 2):
        spread = math.sqrt(squares / (inliers - 3))  # the pose has taken three degrees of freedom
        rate, before = inliers / (before + inliers), min(before + inliers, _MEMORY)
        sigma = clamp(sigma + rate * (spread - sigma), 0.03 * resolution, max(0.15, resolution))
        offset = clamp(offset + rate * total / inliers, -resolution, resolution)
        shared = math.sqrt(max(shared**2 + rate * (products / inliers - shared**2), 0.0))
    scale = clamp(scale + along_track_residual / _SCALE_MEMORY, 0.95, 1.05)
    return _completed(sigma, offset, shared, resolution, before, scale)
