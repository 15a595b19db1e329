"""One step of one niche: its particles find the basin, and scan matching finds the bottom.

Covariances are in each niche's own frame and all niches share their random numbers, so look-alikes that
see the same scans stay exactly alike. None can fall behind by chance.
"""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Points
from niching_mcl.core.beams import thinned
from niching_mcl.core.compiled.fast_math import cos_sin, f32
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.symmetric import (
    Symmetric,
    Vector,
    blend,
    cholesky,
    dot,
    inverse,
    load,
    rotated,
    store,
    times,
    transformed,
)
from niching_mcl.core.maps.surface import Surface
from niching_mcl.core.matching.corridors import SPARSE
from niching_mcl.core.matching.scan_matching import NATS_PER_SCAN, match_scan, shifted
from niching_mcl.core.models.likelihood_field import sum_at_points

_WAYS = 3  # that odometry can err: as usual; grossly in heading; grossly in distance too
_SLIP_COSTS = 0.0, 3.0, 3.5  # nats
_PARTICLE_POINTS = 32
_NATS_PER_METRE = 100.0  # of the mean distance from returns to surfaces, when particles are compared
_UNSEEN_SLIP = 0.2  # metres
_HEAD_START = 3.0  # nats by which a slip's best particle may trail and still be matched


@kernel
def predict(
    poses: Floats,
    covariances: Floats,
    ahead: float,
    left: float,
    turn: float,
    xx: float,
    yy: float,
    aa: float,
) -> Floats:
    """Apply odometry with these variances, in place. Gives the covariance that each way of slipping adds."""
    # A heading error made half-way has moved the robot sideways by the end.
    halfway = (1.0, 0.0, -left / 2), (0.0, 1.0, ahead / 2), (0.0, 0.0, 1.0)
    added = transformed((xx, 0.0, 0.0, yy, 0.0, aa), *halfway)
    for k in range(len(poses)):
        carried = transformed(load(covariances[k]), (1.0, 0.0, -left), (0.0, 1.0, ahead), (0.0, 0.0, 1.0))
        store(rotated(blend(carried, 1.0, added, 1.0), -turn), covariances[k])
        poses[k, 0], poses[k, 1], poses[k, 2] = shifted(
            (poses[k, 0], poses[k, 1], poses[k, 2]), (ahead, left, turn)
        )
    distance = math.hypot(ahead, left)
    skid, spin = (0.05 + 0.6 * abs(turn) + 0.6 * min(distance, 0.4)) ** 2, (0.05 + distance) ** 2
    slips = np.zeros((_WAYS, 3, 3))
    store(rotated(transformed((0.0, 0.0, 0.0, 0.0, 0.0, skid), *halfway), -turn), slips[1])
    store(rotated(transformed((spin, 0.0, 0.0, spin / 16, 0.0, skid / 9), *halfway), -turn), slips[2])
    return slips


@kernel
def correct(
    table: NDArray[np.uint8],
    scale: float,
    unit: float,
    poses: Floats,
    covariances: Floats,
    slips: Floats,
    noise: NDArray[np.float32],
    outline: Points,
    limit: int,
    sigma: float,
    offset: float,
    correlation: float,
) -> tuple[Floats, NDArray[np.float32], Floats, Floats, Floats]:
    """Correct predicted niches in place, with `limit` points of a scan's outline.

    Gives each niche's strain: the nats by which odometry objects to its correction. For the first niche it
    also gives the contacts, the correction, and the covariance before and after.
    """
    surface = Surface(table, scale, unit)
    few, points = thinned(outline, _PARTICLE_POINTS), thinned(outline, limit)
    information = 1 / (sigma**2 * max(1.0, correlation * points.shape[1] / max(outline.shape[1], 1)))
    scan_weight = NATS_PER_SCAN * min(1.0, points.shape[1] / SPARSE)
    contacts, spare = np.empty((4, points.shape[1]), np.float32), np.empty((4, points.shape[1]), np.float32)
    strains, correction, before = np.zeros(len(poses)), np.zeros(3), np.zeros((3, 3))
    each = max(noise.shape[1] // len(slips), 1)
    for k in range(len(poses) - 1, -1, -1):
        pose, predicted = (poses[k, 0], poses[k, 1], poses[k, 2]), load(covariances[k])
        lowest = usual = math.inf
        for way in range(min(len(slips), noise.shape[1])):
            prior = blend(predicted, 1.0, load(slips[way]), 1.0)
            guess, cost = _best_particle(
                surface, few, sigma, pose, prior, noise, way * each, (way + 1) * each
            )
            usual = usual if way else cost
            # Few points are cheap to match, and say too little about a particle.
            if cost + _SLIP_COSTS[way] > usual + (_HEAD_START if points.shape[1] >= SPARSE else lowest):
                continue
            shift, posterior, misfit = match_scan(
                surface, points, sigma, offset, information, pose, prior, guess, spare
            )
            if way and posterior[0] + posterior[3] > predicted[0] + predicted[3] + _UNSEEN_SLIP**2:
                continue  # the scan cannot tell how far the wheels slipped, so it does not show that they did
            strain = 0.5 * dot(shift, times(inverse(prior), shift)) + _SLIP_COSTS[way]
            if scan_weight * misfit + strain < lowest:
                lowest, strains[k], contacts, spare = scan_weight * misfit + strain, strain, spare, contacts
                poses[k, 0], poses[k, 1], poses[k, 2] = shifted(pose, shift)
                correction[0], correction[1], correction[2] = shift
                store(rotated(posterior, -shift[2]), covariances[k])
                store(predicted, before)
    return strains, contacts, correction, before, covariances[0]


@kernel
def _best_particle(
    surface: Surface,
    points: Points,
    sigma: float,
    pose: Vector,
    covariance: Symmetric,
    noise: NDArray[np.float32],
    start: int,
    stop: int,
) -> tuple[Vector, float]:
    """The likeliest of the particles made from these columns of `noise`: its shift, and its cost in nats."""
    count, root = stop - start, cholesky(covariance)
    shifts, particles = np.empty((3, count), np.float32), np.empty((3, count), np.float32)
    cos, sin = cos_sin(f32(pose[2]))
    for i in range(count):
        u, v, w = noise[0, start + i], noise[1, start + i], noise[2, start + i]
        x, y, yaw = root[0] * u, root[1] * u + root[3] * v, root[2] * u + root[4] * v + root[5] * w
        shifts[0, i], shifts[1, i], shifts[2, i] = x, y, yaw
        particles[0, i], particles[1, i] = pose[0] + cos * x - sin * y, pose[1] + sin * x + cos * y
        particles[2, i] = pose[2] + yaw
    misfits = np.empty(count, np.float32)
    factor = _NATS_PER_METRE * surface.unit * min(1.0, 0.1 / sigma) / max(points.shape[1], 16)
    sum_at_points(surface.table, surface.scale, particles, points, factor, misfits, 0, count)
    best, lowest = 0, math.inf
    for i in range(count):
        cost = misfits[i] + 0.5 * (
            noise[0, start + i] ** 2 + noise[1, start + i] ** 2 + noise[2, start + i] ** 2
        )
        if cost < lowest:
            best, lowest = i, cost
    return (np.float64(shifts[0, best]), np.float64(shifts[1, best]), np.float64(shifts[2, best])), lowest
