"""Sensor models that compare each reading with a ray cast in the map.

`beam` is the four-part mixture (Thrun, Burgard and Fox, "Probabilistic Robotics", section 6.3).
`gaussian` is its hit term alone (Kootstra and de Boer, equation 4.1).
"""

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Particles
from niching_mcl.core.beams import Beams
from niching_mcl.core.clustering.bins import bin_means
from niching_mcl.core.compiled.columns import thinned
from niching_mcl.core.compiled.fast_math import clamp, f32
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.threads import in_slices
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.models.likelihood_field import LEAST_LIKELIHOOD, NOMINAL_RANGE, hit_density, tempering
from niching_mcl.core.models.range_table import RangeTable
from niching_mcl.core.models.ray_casting import cast_rays, obstacle_steps, step_table
from niching_mcl.core.parameters import SensorParameters

_HIT_WIDTH = 4.0  # sigmas beyond which the hit term no longer matters
_LEVELS = 128  # of the error, within that width either way
_ERRORS = ((np.arange(_LEVELS) + 0.5) / _LEVELS * 2 - 1) * _HIT_WIDTH
_SAME_RAYS = 1 / 4  # sigmas within which poses share their rays. That adds 0.5% to the variance of a hit.
_USUAL_RANGE = 5.0  # metres
_CHUNK = 2048  # particles whose expected ranges are held at once


class BeamModel:
    """Rays pass unknown space, where a robot may well be. Kootstra and de Boer's end there."""

    def __init__(self, fields: MapFields, sensor: SensorParameters, threads: int = 1) -> None:
        self._sensor, self._threads, self._scale = sensor, threads, fields.scale
        self._steps = fields.table(step_table if sensor.model == "gaussian" else obstacle_steps)
        self._hit = sensor.z_hit * hit_density(sensor.sigma_hit) * np.exp(-0.5 * _ERRORS**2)
        is_gaussian = sensor.model == "gaussian"
        self._table = RangeTable(self._steps, self._scale, sensor.sigma_hit) if is_gaussian else None

    def log_likelihoods(self, particles: Particles, beams: Beams) -> NDArray[np.float32]:
        """Tempered, and 0 for a perfect fit."""
        rays = thinned(beams.rays, self._sensor.max_beams)
        if self._table and 0 < beams.reach <= self._table.reach:
            result = self._table.log_likelihoods(particles, beams.origin, rays, beams.reach)
        elif self._sensor.model == "beam":  # a cloud that is tracking has many particles in each bin
            size = _SAME_RAYS * self._sensor.sigma_hit
            means, bins = bin_means(particles, size, size / _USUAL_RANGE)
            result = self._cast(means, beams, rays)[bins]
        else:
            result = self._cast(particles, beams, rays)
        result *= tempering(self._sensor, rays.shape[1])
        return result

    def _cast(self, poses: Particles, beams: Beams, rays: NDArray[np.float32]) -> NDArray[np.float32]:
        result = np.zeros(poses.shape[1], np.float32)
        in_slices(self._threads, len(result), self._score, poses, beams, rays, result)
        return result

    def _score(
        self,
        particles: Particles,
        beams: Beams,
        rays: NDArray[np.float32],
        result: NDArray[np.float32],
        start: int,
        stop: int,
    ) -> None:
        sigma, is_mixture = self._sensor.sigma_hit, self._sensor.model == "beam"
        table = self._mixture_table(rays[2], beams.reach) if is_mixture else None
        beyond = _HIT_WIDTH * sigma if is_mixture else beams.reach
        for first in range(start, stop, _CHUNK):
            chunk = np.ascontiguousarray(particles[:, first : min(first + _CHUNK, stop)])
            count = chunk.shape[1]
            expected = np.empty((rays.shape[1], count), np.float32)
            cast_rays(self._steps, self._scale, chunk, beams.origin, rays, beyond, expected, 0, count)
            if table is None:
                _add_gaussian(expected, rays[2], beams.reach, sigma, result[first:])
            else:
                _add_tabulated(expected, rays[2], beams.reach, sigma, table, result[first:])

    def _mixture_table(self, ranges: NDArray[np.float32], reach: float) -> NDArray[np.float32]:
        """For each reading, the log likelihood by how far the expected range exceeds it."""
        sensor, readings = self._sensor, ranges[:, None]
        short = sensor.z_short * sensor.lambda_short * np.exp(-sensor.lambda_short * readings) * (_ERRORS > 0)
        other = np.where(readings < reach, sensor.z_rand / NOMINAL_RANGE + short, sensor.z_max)
        likelihood = self._hit + other + 1e-30
        likelihood /= likelihood.max(axis=1, keepdims=True)
        return np.log(np.maximum(likelihood, LEAST_LIKELIHOOD).astype(np.float32))


@kernel
def _add_gaussian(
    expected: NDArray[np.float32],
    ranges: NDArray[np.float32],
    reach: float,
    sigma: float,
    sums: NDArray[np.float32],
) -> None:
    for ray, reading in enumerate(ranges):
        for i in range(expected.shape[1]):
            error = min(expected[ray, i], f32(reach)) - reading
            sums[i] -= error * error * f32(0.5 / sigma**2)


@kernel
def _add_tabulated(
    expected: NDArray[np.float32],
    ranges: NDArray[np.float32],
    reach: float,
    sigma: float,
    table: NDArray[np.float32],
    sums: NDArray[np.float32],
) -> None:
    levels_per_metre = f32(_LEVELS / (2 * _HIT_WIDTH * sigma))
    levels = np.empty(expected.shape[1], np.uint32)
    for ray, reading in enumerate(ranges):
        for i in range(len(levels)):  # apart from the reads, so that it vectorizes
            level = (min(expected[ray, i], f32(reach)) - reading) * levels_per_metre + f32(_LEVELS / 2)
            levels[i] = np.uint32(clamp(level, f32(0), f32(_LEVELS - 1)))
        for i in range(len(levels)):
            sums[i] += table[ray, levels[i]]
