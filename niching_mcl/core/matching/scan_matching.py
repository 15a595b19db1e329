"""Refining a pose against the map's surfaces: robust Gauss-Newton steps, held near a prediction."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Points
from niching_mcl.core.compiled.fast_math import f32
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.symmetric import Symmetric, Vector, blend, dot, inverse, rotated, times
from niching_mcl.core.maps.surface import Surface, facing, sample
from niching_mcl.core.matching.corridors import SPARSE, flatten_corridor

RESIDUAL, WEIGHT, NORMAL_AHEAD, NORMAL_LEFT = range(4)
"""The rows of `contacts`."""
NATS_PER_SCAN = 60.0
"""What a scan that fits nowhere costs, and so the most that a match can gain."""

_STEPS = 6
_FIRST_WIDTH = 0.5  # metres of residual that count in the first step; then the kernel narrows
_WIDTH = 7.0  # sigmas in the end
_STANDOFF = 2.5  # cells from a wall at which its steps no longer turn the normal


@kernel
def match_scan(
    surface: Surface,
    points: Points,
    sigma: float,
    offset: float,
    information: float,
    pose: Vector,
    covariance: Symmetric,
    shift: Vector,
    contacts: NDArray[np.float32],
) -> tuple[Vector, Symmetric, float]:
    """From the first guess `shift`, the shift of a predicted pose that makes `points` fit best.

    Shifts and covariances are in the pose's own frame. Returns lie `offset` metres before a surface, give
    or take `sigma`, and each adds `information` per square metre. Gives the shift, its covariance, and the
    misfit from 0 to 1. `contacts`, 4 x N, is left describing each return.
    """
    prior, posterior = inverse(covariance), covariance
    final_width = min(max(_WIDTH * sigma, 1.5 / surface.scale), 250 * surface.unit)
    width = max(_FIRST_WIDTH, final_width)
    for remaining in range(_STEPS, -1, -1):
        width = max(0.6 * width, final_width) if remaining else final_width
        here = shifted(pose, shift)
        misfit = _touch(surface, points, here, offset, width, contacts)
        corridor, support = flatten_corridor(
            surface, points, here, contacts[WEIGHT], contacts[NORMAL_AHEAD], contacts[NORMAL_LEFT]
        )
        corridor += shift[2]
        hessian, gradient = _normal_equations(points, contacts, shift[2])
        posterior, pull = inverse(blend(prior, 1.0, hessian, information)), times(prior, shift)
        force = (
            pull[0] + information * gradient[0],
            pull[1] + information * gradient[1],
            pull[2] + information * gradient[2],
        )
        step = times(posterior, force)
        shift = shift[0] - step[0], shift[1] - step[1], shift[2] - step[2]
        if width == final_width and dot(step, force) < 0.5:
            break
    # Neither a wall that is a little askew nor a few stray returns may fix the place along a corridor.
    x, y = math.cos(corridor), math.sin(corridor)
    slide, variance = x * shift[0] + y * shift[1], dot((x, y, 0.0), times(covariance, (x, y, 0.0)))
    if slide**2 / (2 * variance) >= NATS_PER_SCAN * support:
        removed = variance - dot((x, y, 0.0), times(posterior, (x, y, 0.0)))
        posterior = blend(posterior, 1.0, (x * x, x * y, 0.0, y * y, 0.0, 0.0), removed)
        if points.shape[1] >= SPARSE:
            shift = shift[0] - slide * x, shift[1] - slide * y, shift[2]
    return shift, posterior, misfit


@inline
def shifted(pose: Vector, shift: Vector) -> Vector:
    """`poses.compose` for kernels."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    yaw = (pose[2] + shift[2] + math.pi) % math.tau - math.pi
    return pose[0] + cos * shift[0] - sin * shift[1], pose[1] + sin * shift[0] + cos * shift[1], yaw


@kernel
def _touch(
    surface: Surface, points: Points, pose: Vector, offset: float, width: float, contacts: NDArray[np.float32]
) -> float:
    """For each return: how far it lies before its surface, its weight, and the surface's normal."""
    (table, scale, unit), (x, y, yaw), fit = surface, pose, f32(0)
    cos, sin = f32(math.cos(yaw)), f32(math.sin(yaw))
    for i in range(points.shape[1]):
        ray_x, ray_y = cos * points[0, i] - sin * points[1, i], sin * points[0, i] + cos * points[1, i]
        column, row = f32(1 + x * scale) + ray_x * f32(scale), f32(1 + y * scale) + ray_y * f32(scale)
        level, slope_x, slope_y = sample(table, column, row)
        normal_x, normal_y, side = facing(slope_x, slope_y, ray_x, ray_y)
        distance = side * level * f32(unit)
        away = max(f32(_STANDOFF) - distance * f32(scale), f32(0))
        _, slope_x, slope_y = sample(table, column + away * normal_x, row + away * normal_y)
        smooth_x, smooth_y, _ = facing(slope_x, slope_y, ray_x, ray_y)
        if smooth_x * normal_x + smooth_y * normal_y > f32(0.5):
            normal_x, normal_y = smooth_x, smooth_y
        residual = distance - f32(offset)
        inside = max(f32(1) - residual * residual * f32(width**-2), f32(0))
        inside = inside if level < f32(254) else f32(0)
        fit += inside * inside * inside
        contacts[RESIDUAL, i], contacts[WEIGHT, i] = residual, inside * inside  # Tukey's biweight
        contacts[NORMAL_AHEAD, i] = cos * normal_x + sin * normal_y
        contacts[NORMAL_LEFT, i] = cos * normal_y - sin * normal_x
    return 1 - fit / max(points.shape[1], 1)


@kernel
def _normal_equations(points: Points, contacts: NDArray[np.float32], turn: float) -> tuple[Symmetric, Vector]:
    """For contacts that were seen after a `turn`, in the frame before it."""
    xx = xy = xa = yy = ya = aa = gx = gy = ga = f32(0)
    for i in range(points.shape[1]):
        jx, jy, residual = contacts[NORMAL_AHEAD, i], contacts[NORMAL_LEFT, i], contacts[RESIDUAL, i]
        ja = jy * points[0, i] - jx * points[1, i]
        wx, wy, wa = contacts[WEIGHT, i] * jx, contacts[WEIGHT, i] * jy, contacts[WEIGHT, i] * ja
        xx, xy, xa = xx + wx * jx, xy + wx * jy, xa + wx * ja
        yy, ya, aa = yy + wy * jy, ya + wy * ja, aa + wa * ja
        gx, gy, ga = gx + wx * residual, gy + wy * residual, ga + wa * residual
    cos, sin = math.cos(turn), math.sin(turn)
    return rotated((xx, xy, xa, yy, ya, aa), turn), (cos * gx - sin * gy, sin * gx + cos * gy, ga)
