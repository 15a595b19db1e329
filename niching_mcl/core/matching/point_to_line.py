"""Robust point-to-line least squares, for matching a scan to the map and to earlier scans."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.compiled.fast_math import f32
from niching_mcl.core.compiled.jit import inline
from niching_mcl.core.compiled.symmetric import Symmetric, Vector, added, times, weighted_sum
from niching_mcl.core.surfels import Surfels

RESIDUAL, WEIGHT, AHEAD, LEFT, TURN = range(5)
"""The rows of `contacts`. The last three are the residual's derivatives by the robot's own motion."""

_SLANT = 0.3  # the cosine below which a normal's lean is taken for roughness: three sigmas of a surfel's


@inline
def note_contact(
    contacts: NDArray[np.float32],
    surfels: Surfels,
    i: int,
    residual: float,
    weight: float,
    x: float,
    y: float,
) -> None:
    """Surfel `i` lies `residual` metres before a surface whose normal, in the robot's frame, is (x, y)."""
    contacts[RESIDUAL, i], contacts[WEIGHT, i], contacts[AHEAD, i], contacts[LEFT, i] = residual, weight, x, y
    contacts[TURN, i] = y * surfels[0, i] - x * surfels[1, i]


@inline
def tukey(residual: float, width: float) -> float:
    """From 1 at no residual to 0 at `width`. Its square is Tukey's biweight."""
    return max(f32(1) - residual * residual / f32(width * width), f32(0))


@inline
def normal_equations(contacts: NDArray[np.float32]) -> tuple[Symmetric, Vector]:
    """J' W J and J' W r."""
    xx = xy = xa = yy = ya = aa = gx = gy = ga = f32(0)
    for i in range(contacts.shape[1]):
        jx, jy, ja, residual = contacts[AHEAD, i], contacts[LEFT, i], contacts[TURN, i], contacts[RESIDUAL, i]
        wx, wy, wa = contacts[WEIGHT, i] * jx, contacts[WEIGHT, i] * jy, contacts[WEIGHT, i] * ja
        xx, xy, xa = xx + wx * jx, xy + wx * jy, xa + wx * ja
        yy, ya, aa = yy + wy * jy, ya + wy * ja, aa + wa * ja
        gx, gy, ga = gx + wx * residual, gy + wy * residual, ga + wa * residual
    hessian = np.float64(xx), np.float64(xy), np.float64(xa), np.float64(yy), np.float64(ya), np.float64(aa)
    return hessian, (np.float64(gx), np.float64(gy), np.float64(ga))


@inline
def with_prior(
    contacts: NDArray[np.float32], information: float, prior: Symmetric, shift: Vector
) -> tuple[Symmetric, Vector]:
    """The Hessian and gradient for a Gauss-Newton step, at `shift` from the prior's mean.

    `information` is the inverse variance of a residual, and `prior` the inverse of the prior's covariance.
    """
    hessian, gradient = normal_equations(contacts)
    return weighted_sum(prior, 1.0, hessian, information), added(times(prior, shift), gradient, information)


@inline
def remove_degeneracy(contacts: NDArray[np.float32], surfels: Surfels) -> tuple[Vector, float]:
    """Let no rough wall seem to fix the motion along it, in a straight corridor or a curved one.

    After Zhang, Kaess and Singh, "On degeneracy of optimization-based state estimation problems", but for
    each contact, so that one door frame still counts. Gives the weakest direction, and how many face it.
    """
    (xx, xy, xa, yy, ya, aa), _ = normal_equations(contacts)
    aa += 1.0
    weakest = 0.5 * math.atan2(2 * (xy - xa * ya / aa), xx - yy - (xa * xa - ya * ya) / aa) + math.pi / 2
    ahead, left = f32(math.cos(weakest)), f32(math.sin(weakest))
    turn = f32(-(xa * ahead + ya * left) / aa)
    support = f32(0)
    for i in range(contacts.shape[1]):
        along = contacts[AHEAD, i] * ahead + contacts[LEFT, i] * left + contacts[TURN, i] * turn
        slide = (ahead - turn * surfels[1, i]) ** 2 + (left + turn * surfels[0, i]) ** 2
        is_rough = along * along < f32(_SLANT**2) * slide
        support += f32(0) if is_rough else contacts[WEIGHT, i] * along * along
        along = along if is_rough else f32(0)
        contacts[AHEAD, i] -= along * ahead
        contacts[LEFT, i] -= along * left
    return (np.float64(ahead), np.float64(left), 0.0), np.float64(support)
