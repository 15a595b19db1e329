"""The Gaussian ray-cast model from a table of every cell's range in every direction.

Rounding a ray to a cell and a direction is harmless only when sigma is much wider than the error it makes.
That is so for Kootstra and de Boer's short rays and wide sigma, whose experiments cast billions of rays.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Particles
from niching_mcl.core.compiled.fast_math import cell_index, cos_sin, f32
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.models.ray_casting import cast_rays

_DIRECTIONS = 128
_MOST_CELLS = 100_000
_TOLERANCE = 1 / 8  # sigmas by which rounding may move a ray
_LEVELS_PER_SIGMA = 32


class RangeTable:
    """Serves lidars whose range is at most `reach`, which is 0 if the map is too large or too coarse."""

    def __init__(self, steps: NDArray[np.uint8], scale: float, sigma: float) -> None:
        self._scale, self._sigma, self.reach = scale, sigma, 0.0
        if steps.size <= _MOST_CELLS and 0.5 / scale <= _TOLERANCE * sigma:
            self.reach = _TOLERANCE * sigma * _DIRECTIONS / math.pi
            self._levels = _tabulate(steps.tobytes(), steps.shape, scale, sigma)

    def log_likelihoods(
        self, particles: Particles, origin: tuple[float, float], rays: Floats, reach: float
    ) -> Floats:
        """Untempered. `origin`, `rays` and `reach` are those of `Beams`."""
        per_metre = _LEVELS_PER_SIGMA / self._sigma
        bearings = np.arctan2(rays[1], rays[0])
        return _score(
            self._levels, self._scale, particles, origin, bearings, rays[2] * per_metre, reach * per_metre
        )


@lru_cache(maxsize=1)  # an experiment makes thousands of localizers on one map
def _tabulate(steps: bytes, shape: tuple[int, int], scale: float, sigma: float) -> NDArray[np.uint8]:
    rows, columns = np.indices(shape).reshape(2, -1)
    centres = np.array([(columns - 0.5) / scale, (rows - 0.5) / scale, np.zeros(len(rows))], np.float32)
    angles = np.arange(_DIRECTIONS) * (math.tau / _DIRECTIONS)
    rays = np.array([np.cos(angles), np.sin(angles), np.zeros(_DIRECTIONS)], np.float32)
    ranges, unit = np.empty((_DIRECTIONS, len(rows)), np.float32), sigma / _LEVELS_PER_SIGMA
    table = np.frombuffer(steps, np.uint8).reshape(shape).copy()
    cast_rays(table, scale, centres, (0.0, 0.0), rays, 255 * unit, ranges, 0, len(rows))
    return np.rint(ranges.T / unit).astype(np.uint8, order="C").reshape(*shape, _DIRECTIONS)


@kernel
def _score(
    levels: NDArray[np.uint8],
    scale: float,
    particles: Particles,
    origin: tuple[float, float],
    bearings: Floats,
    readings: Floats,
    reach: float,
) -> Floats:
    rows, columns, _ = levels.shape
    flat, count = levels.ravel(), particles.shape[1]
    cells, indices, found = np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count, np.uint8)
    sums = np.zeros(count, np.float32)
    for i in range(count):
        cos, sin = cos_sin(particles[2, i])
        x = particles[0, i] + cos * f32(origin[0]) - sin * f32(origin[1])
        y = particles[1, i] + sin * f32(origin[0]) + cos * f32(origin[1])
        cells[i] = cell_index(f32(1) + x * f32(scale), f32(1) + y * f32(scale), columns, rows) * _DIRECTIONS
    for ray in range(len(bearings)):
        for i in range(count):
            direction = np.int32(np.rint((particles[2, i] + bearings[ray]) * f32(_DIRECTIONS / math.tau)))
            indices[i] = cells[i] + np.uint32(direction & (_DIRECTIONS - 1))
        for i in range(count):
            found[i] = flat[indices[i]]
        for i in range(count):
            error = min(f32(found[i]), f32(reach)) - readings[ray]
            sums[i] -= error * error * f32(0.5 / _LEVELS_PER_SIGMA**2)
    return sums
