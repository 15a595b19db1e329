"""One step of each Gaussian: predict, correct by scan matching, and propose where it may have slipped to.

Covariances are in each pose's own frame and all share their random numbers, so look-alikes that see the same
scans stay exactly alike. None can fall behind by chance.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Points
from niching_mcl.core.compiled.columns import leading, new_rows, thinned
from niching_mcl.core.compiled.fast_math import cos_sin, f32
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.symmetric import (
    AA,
    XA,
    XX,
    XY,
    YA,
    YY,
    Symmetric,
    Vector,
    carried,
    cholesky,
    dot,
    inverse,
    load,
    outer,
    rotated,
    store,
    times,
    weighted_sum,
)
from niching_mcl.core.maps.surface import Surface
from niching_mcl.core.matching.scan_matching import match_to_map
from niching_mcl.core.models.likelihood_field import sum_at_points
from niching_mcl.core.poses import Pose, compose
from niching_mcl.core.surfels import PARALLEL, Surfels, main_axis
from niching_mcl.core.view import Travel
from niching_mcl.gaussians.calibration import Calibration
from niching_mcl.integrity import constants
from niching_mcl.integrity.distortion import on_the_map

_SURFELS_FOR_ALL = 1200  # matched in one step by all hypotheses together
_FEWEST_SURFELS, _MOST_SURFELS = 48, 240  # and by each
_PARTICLE_SURFELS = 32
_NATS_PER_METRE = 50.0  # of the mean distance from returns to surfaces, when particles are compared
_BY_CHANCE = 0.25  # the fit at which a match is as likely real as not
_NATS_PER_FIT = 20.0
_UNIMODAL = 4.5  # nats. A Gaussian that holds more basins than e to this is not corrected, but sampled.
_BASIN: Symmetric = 0.1**2, 0.0, 0.0, 0.1**2, 0.0, 0.03**2  # of one match
_SLIP: Symmetric = (
    constants.SLIP_DISTANCE**2,
    0.0,
    0.0,
    constants.SLIP_DISTANCE**2,
    0.0,
    constants.SLIP_ANGLE**2,
)
_LEAST_SHARED = 0.005  # metres
_WIDEST = 25.0  # metres of deviation. A wider Gaussian says nothing, and rounding spoils its inverse.


class Correction(NamedTuple):
    """What scan matching made of the leading Gaussian."""

    fit: float
    """The share of the surfels that lie on the map, times the probability that the match is real."""
    along_track_residual: float
    """Metres by which it moved the pose ahead."""
    contacts: NDArray[np.float32]


UNCORRECTED = Correction(1.0, 0.0, np.empty((5, 0), np.float32))


class Proposals(NamedTuple):
    """One for each Gaussian. Where no other pose fits, the log of the prior mass is minus infinity."""

    poses: Floats
    covariances: Floats
    log_priors: Floats


@functools.cache
def surfels_each(hypotheses: int) -> int:
    """How many surfels each of so many hypotheses is matched with."""
    return min(max(_SURFELS_FOR_ALL // max(hypotheses, 1), _FEWEST_SURFELS), _MOST_SURFELS)


def follow(
    surface: Surface,
    poses: Floats,
    covariances: Floats,
    travel: Travel,
    surfels: Surfels,
    calibration: Calibration,
    draws: NDArray[np.float32],
) -> Correction:
    """Move and correct every Gaussian in place."""
    sigma, offset = calibration.sigma, calibration.offset
    _predict(
        poses,
        covariances,
        travel.motion,
        travel.covariance,
        travel.path,
        calibration.scale,
        calibration.shared,
    )
    if not (surfels.size and len(poses)):
        return UNCORRECTED
    if surfels.shape[1] > (limit := surfels_each(len(poses))):
        surfels = thinned(surfels, limit)
    if draws.size:
        guesses = _best_particles(surface, surfels, sigma, poses, covariances, draws)
    else:
        guesses = np.zeros(poses.shape)
    contacts = np.empty((5, surfels.shape[1]), np.float32)
    fit, residual = _correct(*surface, surfels, sigma, offset, poses, covariances, guesses, contacts)
    return Correction(fit, residual, contacts)


def propose(
    surface: Surface,
    poses: Floats,
    covariances: Floats,
    rate: float,
    surfels: Surfels,
    calibration: Calibration,
    draws: NDArray[np.float32],
) -> Proposals:
    """Other poses near the Gaussians that fit.

    Their prior mass is in the Gaussian itself, or in a tail that is wider by a slip and weighs `rate`.
    """
    sigma, offset, surfels = calibration.sigma, calibration.offset, thinned(surfels, 2 * _FEWEST_SURFELS)
    contacts = np.empty((5, surfels.shape[1]), np.float32)

    def best_match(pose: Pose, prior: Symmetric) -> tuple[Vector, Symmetric]:
        store(prior, matrix := np.empty((3, 3)))
        ((x, y, yaw),) = _best_particles(surface, surfels, sigma, np.array([pose]), matrix[None], draws)
        shift, posterior, _ = match_to_map(
            surface, surfels, sigma, offset, pose, prior, (x, y, yaw), contacts
        )
        return shift, posterior

    found = Proposals(np.empty(poses.shape), np.empty(covariances.shape), np.empty(len(poses)))
    for k, (x, y, yaw) in enumerate(poses.tolist()):
        own = load(covariances[k])
        wide = weighted_sum(own, 1.0, _SLIP, 1.0)
        shift, posterior = best_match((x, y, yaw), wide)
        found.log_priors[k] = math.log(rate) + _log_volume(wide, posterior) - _prior_residual(shift, wide)
        if _log_volume(own, posterior) < -_UNIMODAL or own[XX] + own[YY] > _SLIP[XX]:  # beyond `follow`
            shift, posterior = best_match((x, y, yaw), own)
            found.log_priors[k] = _log_volume(own, posterior) - _prior_residual(shift, own)
        elif dot(shift, times(inverse(_BASIN), shift)) < 1:
            found.log_priors[k] = -math.inf
        found.poses[k] = compose((x, y, yaw), shift)
        store(rotated(posterior, -shift[2]), found.covariances[k])
    return found


@kernel
def _predict(
    poses: Floats,
    covariances: Floats,
    step: Pose,
    step_noise: Symmetric,
    path: float,
    scale: float,
    shared: float,
) -> None:
    motion = scale * step[0], scale * step[1], step[2]
    noise = on_the_map(Travel(step, step_noise, path, 0.0), max(shared, _LEAST_SHARED))
    length, bearing = math.hypot(motion[0], motion[1]), math.atan2(motion[1], motion[0]) - motion[2]
    way = math.cos(bearing), math.sin(bearing), 0.0
    for k in range(len(poses)):
        poses[k, 0], poses[k, 1], poses[k, 2] = compose((poses[k, 0], poses[k, 1], poses[k, 2]), motion)
        covariance = weighted_sum(carried(load(covariances[k]), motion), 1.0, noise, 1.0)
        # An error of scale is the same all along a corridor, so deviations add up, and not variances.
        stretch = 2 * constants.STRETCH * length * math.sqrt(dot(way, times(covariance, way)))
        store(_bounded(weighted_sum(covariance, 1.0, outer(way), stretch)), covariances[k])


@inline
def _bounded(covariance: Symmetric) -> Symmetric:
    """No wider in position than `_WIDEST`, with the same correlations."""
    xx, xy, xa, yy, ya, aa = covariance
    factor = min(_WIDEST / math.sqrt(xx + yy), 1.0)
    return factor**2 * xx, factor**2 * xy, factor * xa, factor**2 * yy, factor * ya, aa


@kernel
def _correct(
    table: NDArray[np.uint8],
    scale: float,
    unit: float,
    surfels: Surfels,
    sigma: float,
    offset: float,
    poses: Floats,
    covariances: Floats,
    guesses: Floats,
    contacts: NDArray[np.float32],
) -> tuple[float, float]:
    """The first Gaussian comes last, so that the fit, the residual ahead and `contacts` are its own."""
    surface, fit, along_track_residual = Surface(table, scale, unit), 1.0, 0.0
    for k in range(len(poses) - 1, -1, -1):
        pose, prior = (poses[k, 0], poses[k, 1], poses[k, 2]), load(covariances[k])
        guess = guesses[k, 0], guesses[k, 1], guesses[k, 2]
        shift, posterior, fit = match_to_map(surface, surfels, sigma, offset, pose, prior, guess, contacts)
        # Off the map, returns lie on walls by chance. Bar-Shalom and Tse's data association allows that.
        volume = _log_volume(prior, posterior)
        odds = math.exp(_NATS_PER_FIT * (fit - _BY_CHANCE) + volume - _prior_residual(shift, prior))
        real = odds / (1 + odds) if volume > -_UNIMODAL else 0.0
        ahead, left, turn = real * shift[0], real * shift[1], real * shift[2]
        mixed = weighted_sum(
            weighted_sum(posterior, real, prior, 1 - real), 1.0, outer(shift), real * (1 - real)
        )
        poses[k, 0], poses[k, 1], poses[k, 2] = compose(pose, (ahead, left, turn))
        store(rotated(mixed, -turn), covariances[k])
        fit, along_track_residual = real * fit, ahead
    return fit, along_track_residual


@inline
def _log_volume(prior: Symmetric, posterior: Symmetric) -> float:
    """Of the prior's mass that lies where a match has put the pose."""
    root, wide_root = (
        cholesky(weighted_sum(posterior, 1.0, _BASIN, 1.0)),
        cholesky(weighted_sum(prior, 1.0, _BASIN, 1.0)),
    )
    volume = root[XX] * root[YY] * root[AA] / (wide_root[XX] * wide_root[YY] * wide_root[AA])
    return math.log(volume)


@inline
def _prior_residual(shift: Vector, prior: Symmetric) -> float:
    """Nats by which the prior is less dense at `shift` than at its mean."""
    return 0.5 * dot(shift, times(inverse(prior), shift))


@inline
def _most_informative(surfels: Surfels) -> Points:
    """A few: as many on the main walls as off them, since the rare ones fix the place along a corridor."""
    (x, y), count, half = main_axis(surfels), surfels.shape[1], _PARTICLE_SURFELS // 2
    points, total = new_rows(2, _PARTICLE_SURFELS), 0
    for is_wanted in (True, False):
        kind, found = new_rows(2, count), 0
        for i in range(count):
            kind[0, found], kind[1, found] = surfels[0, i], surfels[1, i]
            found += (abs(surfels[2, i] * x + surfels[3, i] * y) > PARALLEL) == is_wanted
        few = thinned(leading(kind, found), half)
        for i in range(few.shape[1]):
            points[0, total], points[1, total], total = few[0, i], few[1, i], total + 1
    return leading(points, total)


@kernel
def _best_particles(
    surface: Surface,
    surfels: Surfels,
    sigma: float,
    poses: Floats,
    covariances: Floats,
    draws: NDArray[np.float32],
) -> Floats:
    """For each Gaussian, the shift of the likeliest particle that these standard normal draws make."""
    count, points, best = draws.shape[1], _most_informative(surfels), np.empty((len(poses), 3))
    shifts, particles, misfits = new_rows(3, count), new_rows(3, count), new_rows(1, count)[0]
    factor = _NATS_PER_METRE * surface.unit * min(1.0, 0.1 / sigma) / max(points.shape[1], 16)
    for k in range(len(poses)):
        root, (cos, sin) = cholesky(load(covariances[k])), cos_sin(f32(poses[k, 2]))
        for i in range(count):
            u, v, w = draws[0, i], draws[1, i], draws[2, i]
            x, y, yaw = root[XX] * u, root[XY] * u + root[YY] * v, root[XA] * u + root[YA] * v + root[AA] * w
            shifts[0, i], shifts[1, i], shifts[2, i] = x, y, yaw
            particles[0, i] = poses[k, 0] + cos * x - sin * y
            particles[1, i] = poses[k, 1] + sin * x + cos * y
            particles[2, i] = poses[k, 2] + yaw
        sum_at_points(surface.table, surface.scale, particles, points, factor, misfits, 0, count)
        likeliest, lowest = 0, math.inf
        for i in range(count):
            cost = misfits[i] + 0.5 * (draws[0, i] ** 2 + draws[1, i] ** 2 + draws[2, i] ** 2)
            if cost < lowest:
                likeliest, lowest = i, cost
        best[k, 0], best[k, 1], best[k, 2] = shifts[0, likeliest], shifts[1, likeliest], shifts[2, likeliest]
    return best
