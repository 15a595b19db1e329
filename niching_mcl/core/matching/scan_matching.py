"""Refining a pose against the map's surfaces: robust Gauss-Newton steps, held near a prediction."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.compiled.columns import new_rows
from niching_mcl.core.compiled.fast_math import f32
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.symmetric import (
    Symmetric,
    Vector,
    added,
    dot,
    inverse,
    outer,
    times,
    weighted_sum,
)
from niching_mcl.core.maps.surface import COLUMN, LEVEL, ROW, SLOPE_X, SLOPE_Y, Surface, facing, sample_all
from niching_mcl.core.matching.point_to_line import note_contact, remove_degeneracy, tukey, with_prior
from niching_mcl.core.poses import compose
from niching_mcl.core.surfels import Surfels

_BEND = 0.15  # metres. At a range of this over sigma, in metres, the map's bends err as much as the lidar.
_NATS_PER_CONTACT = 2.0
_LUCKY = 0.05  # metres within which a chance contact looks like a real one
_STEPS = 8
_WIDTH = 5.0  # sigmas of residual that count: Tukey's constant for 95% efficiency is 4.7
_STANDOFF = 2.5  # cells from a wall at which its steps no longer turn the normal
_AGREEING = 0.7  # the cosine between a surfel's normal and its wall's
_INDEPENDENT = 48.0  # surfels of one scan; neighbours share the map's errors


@kernel
def match_to_map(
    surface: Surface,
    surfels: Surfels,
    sigma: float,
    offset: float,
    pose: Vector,
    covariance: Symmetric,
    shift: Vector,
    contacts: NDArray[np.float32],
) -> tuple[Vector, Symmetric, float]:
    """From the first guess `shift`, the shift of a predicted pose that makes `surfels` fit best.

    Shifts and covariances are in the pose's own frame. Returns lie `offset` metres before a surface, give or
    take `sigma`. Gives the shift, its covariance, and the share that fit. `contacts` describes each surfel.
    """
    prior, posterior = inverse(covariance), covariance
    information = min(1.0, _INDEPENDENT / max(surfels.shape[1], 1)) / (
        sigma**2 + cell_error(1 / surface.scale, offset) ** 2
    )
    final = min(max(_WIDTH * sigma, 1.5 / surface.scale), 250 * surface.unit)
    # No wider than the prediction is unsure, or a moved shelf would be taken for its mapped self.
    width = min(
        max(3 * math.sqrt(covariance[0] + covariance[3] + 9 * covariance[5]), final), 250 * surface.unit
    )
    for _ in range(_STEPS):
        fit = _find_contacts(surface, surfels, compose(pose, shift), offset, width, sigma / _BEND, contacts)
        weakest, support = remove_degeneracy(contacts, surfels)
        hessian, gradient = with_prior(contacts, information, prior, shift)
        posterior = inverse(hessian)
        step = times(posterior, gradient)
        shift = added(shift, step, -1.0)
        if width == final and dot(step, gradient) < 0.3:
            break
        width = max(0.7 * width, final)
    # Along a corridor, a few contacts may be a person or a moved box. They are believed by their odds.
    slide, before = dot(weakest, shift), dot(weakest, times(covariance, weakest))
    after = dot(weakest, times(posterior, weakest))
    log_odds = _NATS_PER_CONTACT * support - slide**2 / (2 * before) - 0.5 * math.log1p(before / _LUCKY**2)
    doubt = 1 / (1 + math.exp(min(log_odds, 50.0)))
    posterior = weighted_sum(
        posterior, 1.0, outer(weakest), doubt * max(before - after, 0.0) + doubt * (1 - doubt) * slide**2
    )
    return added(shift, weakest, -doubt * slide), posterior, fit


@inline
def cell_error(resolution: float, offset: float) -> float:
    """Returns end at the edge of a drawn cell, but deep in one that mapping filled, which hides the wall."""
    return max(0.75 * resolution - 2 * abs(offset), 0.0)


@inline
def _find_contacts(
    surface: Surface,
    surfels: Surfels,
    pose: Vector,
    offset: float,
    width: float,
    bend: float,
    contacts: NDArray[np.float32],
) -> float:
    """Reading the table does not vectorize, so it has loops of its own."""
    (table, scale, unit), count, fit = surface, surfels.shape[1], f32(0)
    x, y, cos, sin = (
        f32(1 + pose[0] * scale),
        f32(1 + pose[1] * scale),
        f32(math.cos(pose[2])),
        f32(math.sin(pose[2])),
    )
    at, off = new_rows(5, count), new_rows(5, count)  # at each surfel, and a little way off its wall
    for i in range(count):
        at[COLUMN, i] = x + (cos * surfels[0, i] - sin * surfels[1, i]) * f32(scale)
        at[ROW, i] = y + (sin * surfels[0, i] + cos * surfels[1, i]) * f32(scale)
    sample_all(table, at)
    for i in range(count):
        _, out_x, out_y, side = _outwards(surfels, at, i, cos, sin)
        away = max(f32(_STANDOFF) - side * at[LEVEL, i] * f32(unit * scale), f32(0))
        off[COLUMN, i], off[ROW, i] = at[COLUMN, i] + away * out_x, at[ROW, i] + away * out_y
    sample_all(table, off)
    for i in range(count):
        has_normal, out_x, out_y, side = _outwards(surfels, at, i, cos, sin)
        ray_x, ray_y = _ray(surfels, i, cos, sin)
        smooth_x, smooth_y, _ = facing(off[SLOPE_X, i], off[SLOPE_Y, i], ray_x, ray_y)
        residual = side * at[LEVEL, i] * f32(unit) - f32(offset)
        weight = tukey(residual, width) ** 2 if at[LEVEL, i] < f32(254) else f32(0)
        fit += weight
        weight /= f32(1) + f32(bend * bend) * (surfels[0, i] ** 2 + surfels[1, i] ** 2)
        is_agreeing = smooth_x * out_x + smooth_y * out_y >= f32(_AGREEING)
        weight = weight if is_agreeing | (not has_normal) else f32(0)
        out_x, out_y = (smooth_x, smooth_y) if is_agreeing & (not has_normal) else (out_x, out_y)
        note_contact(
            contacts, surfels, i, residual, weight, cos * out_x + sin * out_y, cos * out_y - sin * out_x
        )
    return fit / max(count, 1)


@inline
def _has_normal(surfels: Surfels, i: int) -> bool:
    return (surfels[2, i] != 0) | (surfels[3, i] != 0)


@inline
def _ray(surfels: Surfels, i: int, cos: float, sin: float) -> tuple[float, float]:
    """Into a surfel's wall, in the map's frame: against its normal, or else along its beam."""
    x, y, normal_x, normal_y = surfels[0, i], surfels[1, i], surfels[2, i], surfels[3, i]
    x, y = (-normal_x, -normal_y) if _has_normal(surfels, i) else (x, y)
    return cos * x - sin * y, sin * x + cos * y


@inline
def _outwards(
    surfels: Surfels, at: NDArray[np.float32], i: int, cos: float, sin: float
) -> tuple[bool, float, float, float]:
    """Whether a surfel has a normal; that, or else the map's; and 1 if it lies before its wall, else -1."""
    ray_x, ray_y = _ray(surfels, i, cos, sin)
    x, y, side = facing(at[SLOPE_X, i], at[SLOPE_Y, i], ray_x, ray_y)
    return (True, -ray_x, -ray_y, side) if _has_normal(surfels, i) else (False, x, y, side)
