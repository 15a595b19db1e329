"""Gaussian noise for whole populations."""

from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Particles
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.poses import wrap_angles

_LEVELS = 4096
_QUANTILES = np.array([NormalDist().inv_cdf((i + 0.5) / _LEVELS) for i in range(_LEVELS)], np.float32)


def standard_noise(rng: np.random.Generator, count: int) -> NDArray[np.float32]:
    """3 x `count` standard normal draws, from a table of quantiles: several times as fast as NumPy's own."""
    return _look_up(rng.bit_generator.random_raw(count), _QUANTILES)


def sample_gaussian(rng: np.random.Generator, mean: Floats, covariance: Floats, count: int) -> Particles:
    """Particles round the pose `mean`. The covariance may be singular."""
    variances, axes = np.linalg.eigh(covariance)
    particles = mean[:, None] + (axes * np.sqrt(variances.clip(0))) @ rng.standard_normal((3, count))
    particles[2] = wrap_angles(particles[2])
    return particles.astype(np.float32, order="C")


@kernel
def _look_up(bits: NDArray[np.uint64], quantiles: NDArray[np.float32]) -> NDArray[np.float32]:
    noise = np.empty((3, len(bits)), np.float32)
    for row in range(3):
        for i in range(len(bits)):
            noise[row, i] = quantiles[(bits[i] >> np.uint64(16 * row)) & np.uint64(_LEVELS - 1)]
    return noise
