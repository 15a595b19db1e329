"""How noisy this robot's odometry and lidar are on this map, learned from the leading niche."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.matching.scan_matching import RESIDUAL, WEIGHT

_RATE = 0.03
_SECTORS = 8
_INLIER = 0.1  # weight of a contact
_FULL_SCAN = 40  # points
_FIRST_GUESS, _FIRST_ODOMETRY = 0.5, 8.0  # what they weigh, in scans
_CAUTION = 1.5  # odometry errs the same way for a while, which one step cannot show
_ODOMETRY_RANGE = 0.25, 6.0  # of the first guess's variance


class Calibration(NamedTuple):
    """Running estimates, so that the covariance covers the real error without any tuning."""

    sigma: float
    """Metres that returns scatter about a surface."""
    offset: float
    """Metres that they lie before the centre of its cells: half a cell if drawn, none if mapped."""
    correlation: float = 6.0
    """How many neighbouring returns share one error."""
    ahead: float = 2.0
    """Factors on the variance of odometry."""
    left: float = 1.0
    turn: float = 1.0
    samples: float = 0.0

    @classmethod
    def first_guess(cls, resolution: float) -> "Calibration":
        return cls(sigma=max(0.04, 0.8 * resolution), offset=0.25 * resolution)

    @property
    def tolerance(self) -> float:
        """Metres from the centre of a surface cell within which a return lies on it."""
        return max(0.08, 2.2 * self.sigma) + abs(self.offset)

    def map_error(self, resolution: float) -> float:
        """Metres by which whole walls are misplaced.

        It shows in the errors that neighbouring returns share, and in returns that end deep in their cells:
        those cells were filled by mapping, and hide where the wall is.
        """
        shared = self.sigma * math.sqrt(max(self.correlation - 2.5, 0.0))
        return math.hypot(shared, max(0.75 * resolution - 2 * abs(self.offset), 0.0))

    def odometry_variances(self, path: float, turned: float) -> tuple[float, float, float]:
        """What so many metres and radians of odometry add ahead, to the left and in heading."""
        return (
            self.ahead * (0.08**2 * path + 0.03**2 * turned) + 1e-8,
            self.left * (0.04**2 * path + 0.03**2 * turned) + 1e-8,
            self.turn * (0.08**2 * path + 0.11**2 * turned) + 1e-8,
        )

    def learned(
        self,
        resolution: float,
        contacts: NDArray[np.float32],
        correction: Floats,
        before: Floats,
        after: Floats,
    ) -> "Calibration":
        """After a scan match that made `correction` and took the covariance from `before` to `after`."""
        return Calibration(*_learn(*self, resolution, contacts, correction, before, after))


@kernel
def _learn(
    sigma: float,
    offset: float,
    correlation: float,
    ahead: float,
    left: float,
    turn: float,
    samples: float,
    resolution: float,
    contacts: NDArray[np.float32],
    correction: Floats,
    before: Floats,
    after: Floats,
) -> tuple[float, ...]:
    count = contacts.shape[1]
    inliers = total = 0.0
    for i in range(count):
        if contacts[WEIGHT, i] > _INLIER:
            inliers, total = inliers + 1, total + contacts[RESIDUAL, i]
    if inliers < max(6, count / 2):
        return sigma, offset, correlation, ahead, left, turn, samples
    squares = sector = sector_squares = 0.0
    for i in range(count):
        if contacts[WEIGHT, i] > _INLIER:
            residual = contacts[RESIDUAL, i] - total / inliers
            squares, sector = squares + residual**2, sector + residual
        if (i + 1) * _SECTORS // count > i * _SECTORS // count:
            sector_squares, sector = sector_squares + sector**2, 0.0
    # The fit and the mean have taken some of the freedom of the residuals, and of their sums.
    variance, sectors = squares / (inliers - 3), min(inliers, _SECTORS)
    shared = sector_squares / max(variance * inliers, 1e-12) * sectors / (sectors - 3)
    # A scan counts by its points, so a real lidar outweighs the first guess at once.
    samples += min(inliers / _FULL_SCAN, 1.0)
    rate = max(_RATE, min(inliers / _FULL_SCAN, 1.0) / (samples + _FIRST_GUESS))
    odometry_rate = max(_RATE, min(inliers / _FULL_SCAN, 1.0) / (samples + _FIRST_ODOMETRY))
    return (
        min(max(sigma + rate * (math.sqrt(variance) - sigma), 0.03 * resolution), max(0.15, resolution)),
        min(max(offset + rate * total / inliers, -resolution), resolution),
        correlation + rate * (shared - correlation),
        _odometry_factor(odometry_rate, ahead, correction[0], before[0, 0], after[0, 0]),
        _odometry_factor(odometry_rate, left, correction[1], before[1, 1], after[1, 1]),
        _odometry_factor(odometry_rate, turn, correction[2], before[2, 2], after[2, 2]),
        samples,
    )


@kernel
def _odometry_factor(rate: float, factor: float, correction: float, before: float, after: float) -> float:
    """A correction's expected square is the variance that it removed. Only a scan that saw much can tell."""
    removed = before - after
    if removed < 0.3 * before:
        return factor
    factor *= 1 + rate * (min(_CAUTION * correction**2 / removed, 16.0) - 1)
    return min(max(factor, _ODOMETRY_RANGE[0]), _ODOMETRY_RANGE[1])
