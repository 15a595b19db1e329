"""Matching a scan to the local map: Gauss-Newton, with the wheels as prior."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.beams import thinned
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
    shifted,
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
from niching_mcl.core.surfels import Surfels
from niching_mcl.front_end.deskewing import deskewed
from niching_mcl.front_end.local_map import BASIN, touch

_NOISE = 0.03  # metres between a surfel and its surface, for a cheap lidar
_WIDTH = 0.15  # metres of residual that count in the end
_STRIDE = 0.1  # metres or radians over which the errors of matching stay the same
_STEPS = 10
_COARSE = 48  # surfels that compare first guesses


class Match(NamedTuple):
    """Shifts and covariances are in the frame of the predicted pose."""

    shift: Vector
    swerve: float
    """Radians a second by which the robot turned faster during the sweep than predicted."""
    covariance: Symmetric
    unchecked: Symmetric
    """The part of the prior covariance that the scan could not check."""
    overlap: float

    def drift(self, step: Vector) -> Symmetric:
        """The covariance that lidar odometry gains with `step`. A parked robot's errors do not add up."""
        strides = (math.hypot(step[0], step[1]) + abs(step[2])) / _STRIDE
        return _drift(self.covariance, self.unchecked, strides)


@kernel
def _drift(covariance: Symmetric, unchecked: Symmetric, strides: float) -> Symmetric:
    return blend(covariance, strides, unchecked, 1 - strides)


@kernel
def register(
    known: Floats,
    nearest: NDArray[np.int16],
    travelled: float,
    surfels: Surfels,
    delays: NDArray[np.float32],
    velocity: Vector,
    swerve_sigma: float,
    pose: Vector,
    covariance: Symmetric,
) -> tuple[Vector, float, Symmetric, Symmetric, float]:
    """The Match of `surfels`, taken `delays` seconds into a sweep that began at about `pose`."""
    contacts = np.empty((5, surfels.shape[1]), np.float32)
    prior, posterior, shift, swerve, width = inverse(covariance), covariance, (0.0, 0.0, 0.0), 0.0, BASIN
    for _ in range(_STEPS):
        seen = (
            deskewed(surfels, delays, (velocity[0], velocity[1], velocity[2] + swerve))
            if swerve_sigma
            else surfels
        )
        overlap = touch(known, nearest, travelled, seen, shifted(pose, shift), width, contacts)
        remove_degeneracy(contacts, seen)
        hessian, gradient = normal_equations(contacts)
        stiffness, force = (
            blend(prior, 1.0, hessian, _NOISE**-2),
            added(times(prior, shift), gradient, _NOISE**-2),
        )
        coupling, own, push = (0.0, 0.0, 0.0), 1.0, 0.0
        if swerve_sigma:  # a fourth unknown, eliminated by its Schur complement
            coupling, own, push = _swerve_terms(contacts, delays)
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
        overlap = touch(known, nearest, travelled, seen, shifted(pose, shift), _WIDTH, contacts)
    return shift, swerve, posterior, sandwiched(posterior, prior), overlap


@kernel
def overlaps(
    known: Floats,
    nearest: NDArray[np.int16],
    travelled: float,
    surfels: Surfels,
    delays: NDArray[np.float32],
    velocity: Vector,
    guesses: Floats,
) -> Floats:
    """A rough overlap for each row of `guesses`: a pose and a swerve."""
    few, few_delays = thinned(surfels, _COARSE), thinned(delays.reshape(1, -1), _COARSE)[0]
    contacts, result = np.empty((5, few.shape[1]), np.float32), np.empty(len(guesses))
    for k in range(len(guesses)):
        seen = deskewed(few, few_delays, (velocity[0], velocity[1], velocity[2] + guesses[k, 3]))
        result[k] = touch(
            known, nearest, travelled, seen, (guesses[k, 0], guesses[k, 1], guesses[k, 2]), BASIN, contacts
        )
    return result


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
