"""Matching a scan to the local map: Gauss-Newton, with the wheels as prior."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.compiled.columns import new_rows
from niching_mcl.core.compiled.fast_math import norm
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.symmetric import (
    Symmetric,
    Vector,
    added,
    blend,
    dot,
    inverse,
    outer,
    sandwiched,
    times,
)
from niching_mcl.core.matching.point_to_line import (
    AHEAD,
    LEFT,
    RESIDUAL,
    TURN,
    WEIGHT,
    normal_equations,
    remove_degeneracy,
)
from niching_mcl.core.poses import compose
from niching_mcl.core.surfels import Surfels
from niching_mcl.front_end.local_map import BASIN, LocalMap
from niching_mcl.front_end.sighting import Sighting, straight_surfels

_NOISE = 0.03  # metres between a surfel and its surface, for a cheap lidar
_WIDTH = 0.15  # metres of residual that count in the end
_STRIDE = 0.1  # metres or radians over which the errors of matching stay the same
_STEPS = 10


class Match(NamedTuple):
    """Shifts and covariances are in the frame of the predicted pose."""

    shift: Vector
    swerve: float
    """Radians a second by which the robot turned faster during the sweep than predicted."""
    covariance: Symmetric
    unchecked: Symmetric
    """The part of the prior covariance that the scan could not check."""
    overlap: float


@kernel
def drift(match: Match, step: Vector) -> Symmetric:
    """The covariance that lidar odometry gains with `step`. A parked robot's errors do not add up."""
    strides = (norm(step[0], step[1]) + abs(step[2])) / _STRIDE
    return blend(match.covariance, strides, match.unchecked, 1 - strides)


@kernel
def register(local_map: LocalMap, sighting: Sighting, pose: Vector, covariance: Symmetric) -> Match:
    """Of a sweep that began at about `pose`."""
    contacts, swerve_sigma = new_rows(5, sighting.surfels.shape[1]), sighting.swerve_sigma
    prior, posterior, shift, swerve, width = inverse(covariance), covariance, (0.0, 0.0, 0.0), 0.0, BASIN
    for _ in range(_STEPS):
        seen = straight_surfels(sighting, swerve)
        overlap = local_map.touch(seen, compose(pose, shift), width, contacts)
        remove_degeneracy(contacts, seen)
        hessian, gradient = normal_equations(contacts)
        stiffness, force = (
            blend(prior, 1.0, hessian, _NOISE**-2),
            added(times(prior, shift), gradient, _NOISE**-2),
        )
        coupling, own, push = (0.0, 0.0, 0.0), 1.0, 0.0
        if swerve_sigma:  # a fourth unknown, eliminated by its Schur complement
            coupling, own, push = _swerve_terms(contacts, sighting.delays[0])
            own, push = own + swerve_sigma**-2, push + swerve * swerve_sigma**-2
        posterior = inverse(blend(stiffness, 1.0, outer(coupling), -1 / own))
        step = times(posterior, added(force, coupling, -push / own))
        shift, change = added(shift, step, -1.0), (push - dot(coupling, step)) / own
        swerve -= change
        if dot(step, force) + change * push < (1.0 if width == _WIDTH else 30.0):
            if width == _WIDTH:
                break
            width = _WIDTH
    if width != _WIDTH:
        overlap = local_map.touch(seen, compose(pose, shift), _WIDTH, contacts)
    return Match(shift, swerve, posterior, sandwiched(posterior, prior), overlap)


@kernel
def rough_overlap(local_map: LocalMap, surfels: Surfels, pose: Vector) -> float:
    """Without a match."""
    return local_map.touch(surfels, pose, BASIN, new_rows(5, surfels.shape[1]))


@kernel
def _swerve_terms(contacts: NDArray[np.float32], delays: NDArray[np.float32]) -> tuple[Vector, float, float]:
    x = y = yaw = own = push = 0.0
    for i in range(len(delays)):
        slope = contacts[TURN, i] * delays[i]
        weighted = contacts[WEIGHT, i] * slope * _NOISE**-2
        x, y, yaw = (
            x + weighted * contacts[AHEAD, i],
            y + weighted * contacts[LEFT, i],
            yaw + weighted * contacts[TURN, i],
        )
        own, push = own + weighted * slope, push + weighted * contacts[RESIDUAL, i]
    return (x, y, yaw), own, push
