"""Motion models: how particles follow a step of odometry."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Particles
from niching_mcl.core.compiled.fast_math import cos_sin, f32, wrap
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.symmetric import Symmetric, Vector, cholesky, rotated
from niching_mcl.core.parameters import MotionParameters
from niching_mcl.core.particles.noise import standard_noise
from niching_mcl.core.poses import Pose

_STANDING = 0.01  # metres, below which the direction of travel means nothing


class StepNoise(NamedTuple):
    """Standard deviations. Steering turns both the path and the robot; `turn` only the robot."""

    steering: float
    distance: float
    sideways: float
    turn: float


def move(particles: Particles, motion: Pose, parameters: MotionParameters, rng: np.random.Generator) -> None:
    """Apply `motion`, given in the robot's frame, to every particle in place, each with its own noise."""
    distance, bearing = math.hypot(motion[0], motion[1]), math.atan2(motion[1], motion[0])
    draws = standard_noise(rng, particles.shape[1])
    if parameters.model == "velocity":
        length = distance / float(np.sinc(motion[2] / math.tau))
        _move_on_arcs(particles, length, bearing, motion[2], *_velocity(parameters, length, motion[2]), draws)
    else:
        noise = _MODELS[parameters.model](parameters, distance, bearing, motion[2])
        _move(particles, distance, bearing, motion[2], *noise, draws)


def diffuse(particles: Particles, motion: Pose, covariance: Symmetric, rng: np.random.Generator) -> None:
    """As `move`, with Gaussian noise whose covariance is given in the frame at the motion's end."""
    _diffuse(particles, motion, covariance, standard_noise(rng, particles.shape[1]))


def _differential(model: MotionParameters, distance: float, bearing: float, turn: float) -> StepNoise:
    """Turn, drive, turn. Turns count from the nearer of 0 and pi, so reversing costs no more."""
    first = bearing if distance >= _STANDING else 0.0
    first, second = math.remainder(first, math.pi), math.remainder(turn - first, math.pi)
    veering = model.rotation_noise_from_translation * distance**2
    return StepNoise(
        steering=math.sqrt(model.rotation_noise_from_rotation * first**2 + veering),
        distance=math.sqrt(
            model.translation_noise_from_translation * distance**2
            + model.translation_noise_from_rotation * (first**2 + second**2)
        ),
        sideways=0.0,
        turn=math.sqrt(model.rotation_noise_from_rotation * second**2 + veering),
    )


def _omni(model: MotionParameters, distance: float, bearing: float, turn: float) -> StepNoise:
    skidding = model.translation_noise_from_rotation * turn**2
    return StepNoise(
        steering=0.0,
        distance=math.sqrt(model.translation_noise_from_translation * distance**2 + skidding),
        sideways=math.sqrt(model.strafe_noise_from_translation * distance**2 + skidding),
        turn=math.sqrt(
            model.rotation_noise_from_rotation * turn**2 + model.rotation_noise_from_translation * distance**2
        ),
    )


def _gaussian(model: MotionParameters, distance: float, bearing: float, turn: float) -> StepNoise:
    """Kootstra and de Boer, table 1: the same noise in every step, however long."""
    return StepNoise(steering=model.rotation_sigma, distance=model.translation_sigma, sideways=0.0, turn=0.0)


def _velocity(model: MotionParameters, length: float, turn: float) -> tuple[float, float, float]:
    """Abdul Galil, section III, with one update as the unit of time: the noise on v, ω and the final turn."""
    turn = abs(turn)
    return (
        math.sqrt(
            model.translation_noise_from_translation * length + model.translation_noise_from_rotation * turn
        ),
        math.sqrt(model.rotation_noise_from_translation * length + model.rotation_noise_from_rotation * turn),
        math.sqrt(model.strafe_noise_from_translation * length + model.final_turn_noise_from_rotation * turn),
    )


_MODELS: dict[str, Callable[[MotionParameters, float, float, float], StepNoise]] = {
    "differential": _differential,
    "omni": _omni,
    "gaussian": _gaussian,
}


@kernel
def _move(
    particles: Particles,
    distance: float,
    bearing: float,
    turn: float,
    steering_sigma: float,
    distance_sigma: float,
    sideways_sigma: float,
    turn_sigma: float,
    noise: NDArray[np.float32],
) -> None:
    """No model has both steering and sideways noise, so the two share a row of `noise`."""
    x, y, yaw = particles[0], particles[1], particles[2]
    for i in range(len(x)):
        steered = yaw[i] + f32(steering_sigma) * noise[0, i]
        ahead, left = f32(distance) + f32(distance_sigma) * noise[1, i], f32(sideways_sigma) * noise[0, i]
        cos, sin = cos_sin(steered + f32(bearing))
        x[i] += cos * ahead - sin * left
        y[i] += sin * ahead + cos * left
        yaw[i] = wrap(steered + f32(turn) + f32(turn_sigma) * noise[2, i])


@kernel
def _diffuse(particles: Particles, motion: Vector, covariance: Symmetric, noise: NDArray[np.float32]) -> None:
    x, y, yaw, root = particles[0], particles[1], particles[2], cholesky(rotated(covariance, motion[2]))
    for i in range(len(x)):
        u, v, w = noise[0, i], noise[1, i], noise[2, i]
        ahead, left = f32(motion[0]) + f32(root[0]) * u, f32(motion[1]) + f32(root[1]) * u + f32(root[3]) * v
        cos, sin = cos_sin(yaw[i])
        x[i] += cos * ahead - sin * left
        y[i] += sin * ahead + cos * left
        yaw[i] = wrap(yaw[i] + f32(motion[2]) + f32(root[2]) * u + f32(root[4]) * v + f32(root[5]) * w)


@kernel
def _move_on_arcs(
    particles: Particles,
    length: float,
    bearing: float,
    turn: float,
    length_sigma: float,
    turn_sigma: float,
    final_sigma: float,
    noise: NDArray[np.float32],
) -> None:
    """Each arc is taken by its chord. The usual radius v / ω is infinite when driving straight."""
    x, y, yaw = particles[0], particles[1], particles[2]
    for i in range(len(x)):
        extra = f32(turn_sigma) * noise[1, i]
        half = f32(0.5) * (f32(turn) + extra)
        shortening = cos_sin(half)[1] / half if abs(half) > f32(1e-4) else f32(1)
        chord = (f32(length) + f32(length_sigma) * noise[0, i]) * shortening
        cos, sin = cos_sin(yaw[i] + f32(bearing) + f32(0.5) * extra)
        x[i] += chord * cos
        y[i] += chord * sin
        yaw[i] = wrap(yaw[i] + f32(turn) + extra + f32(final_sigma) * noise[2, i])
