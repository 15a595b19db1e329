"""How this lidar's returns lie on this map, learned from the leading hypothesis."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.compiled.jit import kernel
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
    contacts: float = _FIRST_GUESS
    scale: float = 1.0
    """The map's metres to one of the robot's."""

    @classmethod
    def first_guess(cls, resolution: float) -> "Calibration":
        return cls(
            sigma=max(0.04, 0.8 * resolution),
            offset=0.25 * resolution,
            shared=constants.BENT,
            resolution=resolution,
        )

    @property
    def tolerance(self) -> float:
        """From the centre of a cell, within which a return lies on it."""
        return max(0.08, 1.5 * self.resolution, 2.2 * self.sigma) + abs(self.offset)

    @property
    def map_error(self) -> float:
        """By which whole walls are misplaced."""
        by_chance = self.sigma**2 / math.sqrt(_MEMORY)  # what the lidar's noise alone leaves in the estimate
        shared = math.sqrt(max(self.shared**2 - by_chance, 0.0))
        return math.hypot(cell_error(self.resolution, self.offset) / 2, constants.MAP_ERROR * shared)

    def learned(self, contacts: NDArray[np.float32], further: float) -> "Calibration":
        """After a scan match that took the pose so much `further` in the direction of travel."""
        scale = min(max(self.scale + further / _SCALE_MEMORY, 0.95), 1.05)
        sigma, offset, shared, count = _learn(*self[:5], contacts)
        return Calibration(sigma, offset, shared, self.resolution, count, scale)


@kernel
def _learn(
    sigma: float,
    offset: float,
    shared: float,
    resolution: float,
    before: float,
    contacts: NDArray[np.float32],
) -> tuple[float, float, float, float]:
    inliers = total = squares = products = last = 0.0
    for i in range(contacts.shape[1]):
        if contacts[WEIGHT, i] > _INLIER:
            inliers, total, squares = (
                inliers + 1,
                total + contacts[RESIDUAL, i],
                squares + contacts[RESIDUAL, i] ** 2,
            )
            products, last = products + last * contacts[RESIDUAL, i], contacts[RESIDUAL, i]
    if inliers < max(6, contacts.shape[1] / 2):
        return sigma, offset, shared, before
    spread = math.sqrt(squares / (inliers - 3))  # the pose has taken three degrees of freedom
    rate = inliers / (before + inliers)
    return (
        min(max(sigma + rate * (spread - sigma), 0.03 * resolution), max(0.15, resolution)),
        min(max(offset + rate * total / inliers, -resolution), resolution),
        math.sqrt(max(shared**2 + rate * (products / inliers - shared**2), 0.0)),
        min(before + inliers, _MEMORY),
    )
