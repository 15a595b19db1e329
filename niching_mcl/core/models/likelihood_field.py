"""The likelihood-field sensor model (Thrun, Burgard and Fox, "Probabilistic Robotics", section 6.4)."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Particles, Points
from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.columns import thinned
from niching_mcl.core.compiled.fast_math import cell_index, cos_sin, f32
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.threads import in_slices
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.parameters import SensorParameters

NOMINAL_RANGE = 10.0
"""Metres over which random readings spread. A lidar's own `range_max` is often a fiction, such as 100 m."""
LEAST_LIKELIHOOD = 1e-6
"""Of one beam, against a perfect hit, so that `z_rand` may be 0."""
THREADED_FROM = 10_000
"""Particles. For fewer, waking a thread costs more than it saves."""

_BLOCK = 512  # particles, so that a block's rows stay in the first-level cache
_SKIP_SAMPLE = 256  # particles that vote on skipping a beam


class LikelihoodField:
    """Scores each endpoint by its distance to the nearest obstacle, with AMCL's optional beam skipping."""

    def __init__(self, fields: MapFields, sensor: SensorParameters, threads: int = 1) -> None:
        self._sensor, self._threads, self._scale = sensor, threads, fields.scale
        settings = sensor.sigma_hit, sensor.z_hit, sensor.z_rand, sensor.laser_likelihood_max_dist
        self._costs, self._cost_unit = fields.table(_cost_table, *settings)
        skipping = sensor.do_beamskip and sensor.model == "likelihood_field_prob"
        self._agreement = fields.table(_agreement_table, sensor.beam_skip_distance) if skipping else None

    def log_likelihoods(self, particles: Particles, beams: Beams) -> NDArray[np.float32]:
        """Tempered, and 0 for a perfect fit."""
        points = thinned(beams.points, self._sensor.max_beams)
        if self._agreement is not None:
            points = self._agreed_points(self._agreement, particles, points)
        factor = -self._cost_unit * tempering(self._sensor, points.shape[1])
        count = particles.shape[1]
        result = np.empty(count, np.float32)
        threads = self._threads if count >= THREADED_FROM else 1
        in_slices(threads, count, sum_at_points, self._costs, self._scale, particles, points, factor, result)
        return result

    def _agreed_points(self, agreement: NDArray[np.uint8], particles: Particles, points: Points) -> Points:
        shares = mean_at_points(agreement, self._scale, thinned(particles, _SKIP_SAMPLE), points)
        kept = shares > self._sensor.beam_skip_threshold
        if len(kept) - np.count_nonzero(kept) >= self._sensor.beam_skip_error_threshold * len(kept):
            return points
        return np.ascontiguousarray(points[:, kept])


def tempering(sensor: SensorParameters, beams: int) -> float:
    """The exponent of a scan's likelihood. Neighbouring beams share their errors, so a product overcounts."""
    return min(1.0, sensor.independent_beams / max(beams, 1))


def hit_density(sigma: float) -> float:
    """The peak of a Gaussian."""
    return 1 / (sigma * math.sqrt(math.tau))


def _cost_table(
    fields: MapFields, sigma: float, z_hit: float, z_rand: float, cap: float
) -> tuple[NDArray[np.uint8], float]:
    """Negative log likelihoods in 255 steps, and the size of a step."""
    hit, uniform = z_hit * hit_density(sigma), z_rand / NOMINAL_RANGE
    hit_share = hit / (hit + uniform) if hit else 0.0

    def cost(metres: Floats | float) -> Floats:
        likelihood = 1 - hit_share + hit_share * np.exp(-0.5 * np.square(metres / sigma))
        return -np.log(np.maximum(likelihood, LEAST_LIKELIHOOD))

    cap = min(cap, 5.5 * sigma)  # where the cost has levelled off
    unit = max(float(cost(cap)), 1e-9) / 255
    return fields.by_obstacle_distance(lambda metres: np.rint(cost(metres) / unit), cap), unit


def _agreement_table(fields: MapFields, distance: float) -> NDArray[np.uint8]:
    return fields.by_obstacle_distance(lambda metres: metres < distance, distance)


@kernel
def sum_at_points(
    table: NDArray[np.uint8],
    scale: float,
    particles: Particles,
    points: Points,
    factor: float,
    result: NDArray[np.float32],
    start: int,
    stop: int,
) -> None:
    """For particles `start` to `stop`, `factor` times the sum of `table` where each sees the points."""
    rows, columns = table.shape
    flat = table.ravel()
    frames = np.empty((4, _BLOCK), np.float32)
    x, y, cos, sin = frames[0], frames[1], frames[2], frames[3]
    cells, sums = np.empty(_BLOCK, np.uint32), np.empty(_BLOCK, np.uint32)
    for first in range(start, stop, _BLOCK):
        count = min(_BLOCK, stop - first)
        xs, ys, yaws, out = particles[0, first:], particles[1, first:], particles[2, first:], result[first:]
        for i in range(count):
            x[i], y[i] = f32(1) + xs[i] * f32(scale), f32(1) + ys[i] * f32(scale)
        for i in range(count):
            cos[i], sin[i] = cos_sin(yaws[i])
            sums[i] = 0
        for point in range(points.shape[1]):
            ahead, left = f32(points[0, point] * scale), f32(points[1, point] * scale)
            # Two loops: the first vectorizes on every processor, though the second's reads may not.
            for i in range(count):
                column, row = x[i] + cos[i] * ahead - sin[i] * left, y[i] + sin[i] * ahead + cos[i] * left
                cells[i] = cell_index(column, row, columns, rows)
            for i in range(count):
                sums[i] += flat[cells[i]]
        for i in range(count):
            out[i] = f32(sums[i]) * f32(factor)


@kernel
def mean_at_points(table: NDArray[np.uint8], scale: float, particles: Particles, points: Points) -> Floats:
    """For each point, the mean of `table` over where the particles see it."""
    rows, columns = table.shape
    flat = table.ravel()
    means = np.zeros(points.shape[1])
    for i in range(particles.shape[1]):
        cos, sin = cos_sin(particles[2, i])
        for j in range(points.shape[1]):
            x = particles[0, i] + cos * points[0, j] - sin * points[1, j]
            y = particles[1, i] + sin * points[0, j] + cos * points[1, j]
            means[j] += (
                flat[cell_index(f32(1 + x * scale), f32(1 + y * scale), columns, rows)] / particles.shape[1]
            )
    return means
