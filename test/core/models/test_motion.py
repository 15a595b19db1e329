import math

import numpy as np
import pytest
from scenes import cloud, wrapped

from niching_mcl.core.models.motion import move
from niching_mcl.core.parameters import MotionParameters
from niching_mcl.core.poses import compose_all

COUNT = 60_000
A1, A2, A3, A4, A5 = ALPHAS = 0.05, 0.02, 0.03, 0.01, 0.07
MOTIONS = [(1, 0, 0), (0.8, 0.4, 0.9), (-0.7, 0.1, -0.3), (0, 0, 1.2), (0, 0.004, 0.5)]


def moved(particles, motion, model, alphas=ALPHAS, **values):
    values |= {f"alpha{number}": alpha for number, alpha in enumerate(alphas, 1)}
    parameters = MotionParameters.from_values(values | {"robot_model_type": model})
    particles = particles.astype(np.float32)
    move(particles, motion, parameters, np.random.default_rng(0))
    return particles


def differential(normal, distance, bearing, turn):
    def size(angle):
        return min(abs(wrapped(angle)), abs(wrapped(angle - math.pi)))

    first = bearing if distance >= 0.01 else 0
    turns = size(first) ** 2, size(turn - first) ** 2
    heading = normal(bearing, math.sqrt(A1 * turns[0] + A2 * distance**2))
    length = normal(distance, math.sqrt(A3 * distance**2 + A4 * sum(turns)))
    second = normal(turn - bearing, math.sqrt(A1 * turns[1] + A2 * distance**2))
    return length * np.exp(1j * heading), heading + second


def omni(normal, distance, bearing, turn):
    along = normal(distance, math.sqrt(A3 * distance**2 + A4 * turn**2))
    across = normal(0, math.sqrt(A5 * distance**2 + A4 * turn**2))
    return (along + 1j * across) * np.exp(1j * bearing), normal(
        turn, math.sqrt(A1 * turn**2 + A2 * distance**2)
    )


def gaussian(normal, distance, bearing, turn):
    error = normal(0, 0.1)
    return normal(distance, 0.3) * np.exp(1j * (bearing + error)), turn + error


@pytest.mark.parametrize("motion", MOTIONS)
@pytest.mark.parametrize("model", [differential, omni, gaussian])
def test_each_model_has_the_distribution_of_its_plain_version(model, motion):
    rng, polar = np.random.default_rng(1), (math.hypot(*motion[:2]), math.atan2(motion[1], motion[0]))
    position, heading = model(lambda mean, sigma: rng.normal(mean, sigma, COUNT), *polar, motion[2])
    plain = np.array([position.real, position.imag, heading])
    ours = moved(np.zeros((3, COUNT)), motion, model.__name__, translation_sigma=0.3, rotation_sigma=0.1)
    assert ours.mean(axis=1) == pytest.approx(plain.mean(axis=1), abs=0.006)
    assert np.cov(ours) == pytest.approx(np.cov(plain), rel=0.04, abs=1e-3)


@pytest.mark.parametrize("motion", [*MOTIONS, (0, 0, 0)])
@pytest.mark.parametrize("model", ["differential", "omni"])
def test_without_noise_every_particle_follows_odometry_in_its_own_frame(model, motion):
    particles = cloud((0, 0, 0), (5, 5, 5), 100)
    expected = compose_all(particles.T, motion).T
    assert moved(particles, motion, model, alphas=[0] * 5) == pytest.approx(expected, abs=1e-5)
