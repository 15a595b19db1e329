"""One step of each Gaussian: predict, correct by scan matching, and propose where it may have slipped to.

Covariances are in each pose's own frame and all share their random numbers, so look-alikes that see the same
scans stay exactly alike. None can fall behind by chance.
"""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Points
from niching_mcl.core.compiled.columns import leading, new_rows, thinned
from niching_mcl.core.compiled.fast_math import cos_sin, f32
from niching_mcl.core.compiled.jit import inline, kernel, shared
from niching_mcl.core.compiled.symmetric import (
    Symmetric,
    Vector,
    blend,
    carried,
    cholesky,
    dot,
    inverse,
    load,
    outer,
    rotated,
    store,
    times,
)
from niching_mcl.core.maps.surface import Surface, SurfaceFields
from niching_mcl.core.matching.scan_matching import match_scan
from niching_mcl.core.models.likelihood_field import sum_at_points
from niching_mcl.core.poses import compose
from niching_mcl.core.surfels import PARALLEL, Surfels, main_axis
from niching_mcl.core.view import TravelFields
from niching_mcl.integrity import constants
from niching_mcl.integrity.distortion import on_the_map
from niching_mcl.strategies.multi_hypothesis.calibration import Calibration

_SURFELS_FOR_ALL, _SURFELS = 1200, (48, 240)  # matched in one step: by all hypotheses together, and by each
_PARTICLE_SURFELS = 32
_NATS_PER_METRE = 50.0  # of the mean distance from returns to surfaces, when particles are compared
_BY_CHANCE = 0.25  # the fit at which a match is as likely real as not
_NATS_PER_FIT = 20.0
_UNIMODAL = 4.5  # nats. A Gaussian that holds more basins than e to this is not corrected, but sampled.
_BASIN: Symmetric = 0.1**2, 0.0, 0.0, 0.1**2, 0.0, 0.03**2  # of one match
_SLIP: Symmetric = constants.SLIP[0] ** 2, 0.0, 0.0, constants.SLIP[0] ** 2, 0.0, constants.SLIP[1] ** 2
_LEAST_SHARED = 0.005  # metres


@shared
def surfels_each(hypotheses: int) -> int:
    """How many surfels each of so many hypotheses is matched with."""
    return min(max(_SURFELS_FOR_ALL // max(hypotheses, 1), _SURFELS[0]), _SURFELS[1])


@kernel
def follow(
    tables: SurfaceFields,
    poses: Floats,
    covariances: Floats,
    travel: TravelFields,
    all_surfels: Surfels,
    calibration_fields: tuple[float, ...],
    draws: NDArray[np.float32],
) -> tuple[float, float, NDArray[np.float32]]:
    """Move and correct every Gaussian in place. Gives the first one's fit, correction ahead, and contacts."""
    surface, calibration = Surface(*tables), Calibration(*calibration_fields)
    sigma, offset, (x, y, yaw) = calibration.sigma, calibration.offset, travel[0]
    motion = calibration.scale * x, calibration.scale * y, yaw
    noise = on_the_map(travel, max(calibration.shared, _LEAST_SHARED))
    surfels = thinned(all_surfels, surfels_each(len(poses)))
    contacts, fit, further = new_rows(5, surfels.shape[1] if len(poses) else 0), 1.0, 0.0
    length, bearing = math.hypot(motion[0], motion[1]), math.atan2(motion[1], motion[0]) - motion[2]
    heading = math.cos(bearing), math.sin(bearing), 0.0
    for k in range(len(poses) - 1, -1, -1):
        pose = compose((poses[k, 0], poses[k, 1], poses[k, 2]), motion)
        covariance = blend(carried(load(covariances[k]), motion), 1.0, noise, 1.0)
        # An error of scale is the same all along a corridor, so deviations add up, and not variances.
        way = times(covariance, heading)
        covariance = blend(
            covariance, 1.0, outer(heading), 2 * constants.STRETCH * length * math.sqrt(dot(heading, way))
        )
        if surfels.shape[1]:
            guess = (
                _best_particle(surface, surfels, sigma, pose, covariance, draws)
                if draws.shape[1]
                else (0.0, 0.0, 0.0)
            )
            shift, posterior, fit = match_scan(
                surface, surfels, sigma, offset, pose, covariance, guess, contacts
            )
            # Off the map, returns lie on walls by chance. Bar-Shalom and Tse's data association allows that.
            volume = _log_volume(covariance, posterior)
            odds = math.exp(_NATS_PER_FIT * (fit - _BY_CHANCE) + volume - _strain(shift, covariance))
            real = odds / (1 + odds) if volume > -_UNIMODAL else 0.0
            fit, further = real * fit, real * shift[0]
            covariance = blend(
                blend(posterior, real, covariance, 1 - real), 1.0, outer(shift), real * (1 - real)
            )
            pose, covariance = (
                compose(pose, (real * shift[0], real * shift[1], real * shift[2])),
                rotated(covariance, -real * shift[2]),
            )
        poses[k, 0], poses[k, 1], poses[k, 2] = pose
        store(covariance, covariances[k])
    return fit, further, contacts


@kernel
def propose(
    tables: SurfaceFields,
    poses: Floats,
    covariances: Floats,
    rate: float,
    all_surfels: Surfels,
    sigma: float,
    offset: float,
    draws: NDArray[np.float32],
) -> tuple[Floats, Floats, Floats]:
    """Other poses near the Gaussians that fit: their poses, covariances and log prior masses.

    That mass is in the Gaussian itself, or in a tail that is wider by a slip and has the weight `rate`.
    """
    surface, surfels = Surface(*tables), thinned(all_surfels, 2 * _SURFELS[0])
    contacts = new_rows(5, surfels.shape[1])
    found, found_covariances, log_priors = (
        np.empty(poses.shape),
        np.empty(covariances.shape),
        np.empty(len(poses)),
    )
    for k in range(len(poses)):
        pose, own = (poses[k, 0], poses[k, 1], poses[k, 2]), load(covariances[k])
        wide = blend(own, 1.0, _SLIP, 1.0)
        guess = _best_particle(surface, surfels, sigma, pose, wide, draws)
        shift, posterior, _ = match_scan(surface, surfels, sigma, offset, pose, wide, guess, contacts)
        log_priors[k] = math.log(rate) + _log_volume(wide, posterior) - _strain(shift, wide)
        if _log_volume(own, posterior) < -_UNIMODAL or own[0] + own[3] > _SLIP[0]:  # beyond `follow`
            guess = _best_particle(surface, surfels, sigma, pose, own, draws)
            shift, posterior, _ = match_scan(surface, surfels, sigma, offset, pose, own, guess, contacts)
            log_priors[k] = _log_volume(own, posterior) - _strain(shift, own)
        elif dot(shift, times(inverse(_BASIN), shift)) < 1:
            log_priors[k] = -math.inf
        found[k, 0], found[k, 1], found[k, 2] = compose(pose, shift)
        store(rotated(posterior, -shift[2]), found_covariances[k])
    return found, found_covariances, log_priors


@inline
def _log_volume(prior: Symmetric, posterior: Symmetric) -> float:
    """Of the prior's mass that lies where a match has put the pose."""
    root, wide_root = cholesky(blend(posterior, 1.0, _BASIN, 1.0)), cholesky(blend(prior, 1.0, _BASIN, 1.0))
    volume = root[0] * root[3] * root[5] / (wide_root[0] * wide_root[3] * wide_root[5])
    return math.log(volume)


@inline
def _strain(shift: Vector, prior: Symmetric) -> float:
    return 0.5 * dot(shift, times(inverse(prior), shift))


@kernel
def _telling(surfels: Surfels) -> Points:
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
def _best_particle(
    surface: Surface,
    surfels: Surfels,
    sigma: float,
    pose: Vector,
    covariance: Symmetric,
    draws: NDArray[np.float32],
) -> Vector:
    """The shift of the likeliest of the particles that are made from these standard normal draws."""
    count, root, points = draws.shape[1], cholesky(covariance), _telling(surfels)
    shifts, particles = new_rows(3, count), new_rows(3, count)
    cos, sin = cos_sin(f32(pose[2]))
    for i in range(count):
        u, v, w = draws[0, i], draws[1, i], draws[2, i]
        x, y, yaw = root[0] * u, root[1] * u + root[3] * v, root[2] * u + root[4] * v + root[5] * w
        shifts[0, i], shifts[1, i], shifts[2, i] = x, y, yaw
        particles[0, i], particles[1, i], particles[2, i] = (
            pose[0] + cos * x - sin * y,
            pose[1] + sin * x + cos * y,
            pose[2] + yaw,
        )
    misfits = new_rows(1, count)[0]
    factor = _NATS_PER_METRE * surface.unit * min(1.0, 0.1 / sigma) / max(points.shape[1], 16)
    sum_at_points(surface.table, surface.scale, particles, points, factor, misfits, 0, count)
    best, lowest = 0, math.inf
    for i in range(count):
        cost = misfits[i] + 0.5 * (draws[0, i] ** 2 + draws[1, i] ** 2 + draws[2, i] ** 2)
        if cost < lowest:
            best, lowest = i, cost
    return np.float64(shifts[0, best]), np.float64(shifts[1, best]), np.float64(shifts[2, best])
