"""Matching a scan to the local map: Gauss-Newton with the wheels as prior, for the pose and the turn rate."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.compiled.columns import new_rows
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.symmetric import (
    XX,
    YY,
    Symmetric,
    Vector,
    added,
    dot,
    inverse,
    outer,
    sandwiched,
    times,
    weighted_sum,
)
from niching_mcl.core.matching.point_to_line import (
    AHEAD,
    LEFT,
    RESIDUAL,
    TURN,
    WEIGHT,
    remove_degeneracy,
    with_prior,
)
from niching_mcl.core.poses import IDENTITY, Pose, compose
from niching_mcl.core.surfels import Surfels
from niching_mcl.front_end.matching.local_map import BASIN, LocalMap, find_contacts
from niching_mcl.front_end.timing.deskewing import Skew, deskewed

_NOISE = 0.03  # metres between a surfel and its surface, for a cheap lidar
_WIDTH = 0.15  # metres of residual that count in the end
_STRIDE = 0.1  # metres or radians over which the errors of matching stay the same
_SLIP: Symmetric = 0.1**2, 0.0, 0.0, 0.1**2, 0.0, 0.0  # of the position in one step
_STANDING = 0.006**2  # m² of a prediction so sure that a few surfels could never move it: wheels at rest
_SLIP_NATS = 8.0  # by which a slip must explain a scan better: two or three surfels, each 10 cm off
_STEPS = 10
_NEAR, _CONVERGED = 30.0, 1.0  # squared sigmas of a step, below which the width narrows, and matching ends


class Match(NamedTuple):
    """Shifts and covariances are in the frame of the predicted pose."""

    shift: Vector
    turn_rate_error: float
    """Radians a second by which the robot turned faster during the sweep than predicted."""
    covariance: Symmetric
    unchecked: Symmetric
    """The part of the prior covariance that the scan could not check."""
    overlap: float

    def drift(self, step: Pose) -> Symmetric:
        """The covariance that lidar odometry gains with `step`. A parked robot's errors do not add up."""
        return _drift(self.covariance, self.unchecked, step)


def match_to_local_map(
    local_map: LocalMap, surfels: Surfels, skew: Skew, pose: Pose, covariance: Symmetric
) -> Match:
    """Of a sweep whose middle was at about `pose`."""
    known, nearest, now = local_map.known, local_map.nearest, local_map.travelled
    return Match(*_match(known, nearest, now, surfels, *skew, pose, covariance))


@kernel
def _drift(covariance: Symmetric, unchecked: Symmetric, step: Pose) -> Symmetric:
    strides = (math.hypot(step[0], step[1]) + abs(step[2])) / _STRIDE
    return weighted_sum(covariance, strides, unchecked, 1 - strides)


@kernel
def _match(
    known: NDArray[np.float64],
    nearest: NDArray[np.uint16],
    now: float,
    skewed: Surfels,
    seconds: NDArray[np.float32],
    velocity: Vector,
    sigma: float,
    pose: Pose,
    covariance: Symmetric,
) -> tuple[Vector, float, Symmetric, Symmetric, float]:
    """Numba takes and gives plain tuples faster than named ones. Gives the fields of a Match."""
    surfels, (ahead, left, turn_rate) = skewed, velocity
    contacts, prior, posterior = new_rows(5, surfels.shape[1]), inverse(covariance), covariance
    shift, turn_rate_error, width = (0.0, 0.0, 0.0), 0.0, BASIN
    for iteration in range(_STEPS):
        if sigma:
            surfels = deskewed(skewed, seconds, (ahead, left, turn_rate + turn_rate_error), IDENTITY)
        overlap = find_contacts(known, nearest, now, surfels, compose(pose, shift), width, contacts)
        remove_degeneracy(contacts, surfels)
        if iteration == 0 and covariance[XX] + covariance[YY] < _STANDING:
            prior = _prior_after_look(contacts, covariance)
        hessian, gradient = with_prior(contacts, _NOISE**-2, prior, shift)
        coupling, rate_hessian, rate_gradient = (0.0, 0.0, 0.0), 1.0, 0.0
        if sigma:  # a fourth unknown, eliminated by its Schur complement
            coupling, rate_hessian, rate_gradient = _turn_rate_terms(contacts, seconds)
            rate_hessian += sigma**-2
            rate_gradient += turn_rate_error * sigma**-2
        posterior = inverse(weighted_sum(hessian, 1.0, outer(coupling), -1 / rate_hessian))
        step = times(posterior, added(gradient, coupling, -rate_gradient / rate_hessian))
        rate_step = (rate_gradient - dot(coupling, step)) / rate_hessian
        shift, turn_rate_error = added(shift, step, -1.0), turn_rate_error - rate_step
        squared_sigmas = dot(step, gradient) + rate_step * rate_gradient
        if width == _WIDTH and squared_sigmas < _CONVERGED:
            break
        if squared_sigmas < _NEAR:
            width = _WIDTH
    if width != _WIDTH:
        overlap = find_contacts(known, nearest, now, surfels, compose(pose, shift), _WIDTH, contacts)
    return shift, turn_rate_error, posterior, sandwiched(posterior, prior), overlap


@inline
def _prior_after_look(contacts: NDArray[np.float32], covariance: Symmetric) -> Symmetric:
    """The prediction's information, less that along a slip if the scan shows one clearly."""
    sound, slipping = inverse(covariance), inverse(weighted_sum(covariance, 1.0, _SLIP, 1.0))
    if_sound, gradient = with_prior(contacts, _NOISE**-2, sound, (0.0, 0.0, 0.0))
    shift = times(
        inverse(weighted_sum(if_sound, 1.0, weighted_sum(slipping, 1.0, sound, -1.0), 1.0)), gradient
    )
    gain = (dot(shift, gradient) - dot(times(inverse(if_sound), gradient), gradient)) / 2
    return (
        inverse(weighted_sum(covariance, 1.0, outer((shift[0], shift[1], 0.0)), 1.0))
        if gain > _SLIP_NATS
        else sound
    )


@inline
def _turn_rate_terms(
    contacts: NDArray[np.float32], seconds: NDArray[np.float32]
) -> tuple[Vector, float, float]:
    """Its row of the normal equations: the terms with the pose, its own, and its gradient."""
    x = y = yaw = hessian = gradient = 0.0
    for i in range(len(seconds)):
        slope = contacts[TURN, i] * seconds[i]
        weighted = contacts[WEIGHT, i] * slope * _NOISE**-2
        x += weighted * contacts[AHEAD, i]
        y += weighted * contacts[LEFT, i]
        yaw += weighted * contacts[TURN, i]
        hessian += weighted * slope
        gradient += weighted * contacts[RESIDUAL, i]
    return (x, y, yaw), hessian, gradient
