import math

import numpy as np
import pytest

from niching_mcl.core.models.motion import move
from niching_mcl.core.parameters import MotionParameters

COUNT = 40_000


def moved(motion, **alphas):
    values = {f"alpha{number}": 0 for number in range(1, 7)} | alphas | {"robot_model_type": "velocity"}
    particles = np.zeros((3, COUNT), np.float32)
    move(particles, motion, MotionParameters.from_values(values), np.random.default_rng(0))
    return particles


@pytest.mark.parametrize("motion", [(1, 0, 0), (1, 0, 1e-9), (-1, 0.2, 0.5), (0, 0, 3), (0, 0, 0)])
def test_without_noise_it_follows_odometry(motion):
    assert moved(motion)[:, 0] == pytest.approx(motion, abs=1e-5)


def test_it_has_the_distribution_of_the_printed_algorithm():
    v, w, rng = 1.5, 0.8, np.random.default_rng(1)
    speeds = v + rng.normal(0, math.sqrt(0.03 * v + 0.04 * w), COUNT)
    turns = w + rng.normal(0, math.sqrt(0.02 * v + 0.01 * w), COUNT)
    final = rng.normal(0, math.sqrt(0.005 * v + 0.06 * w), COUNT)
    printed = np.array([speeds / turns * np.sin(turns), speeds / turns * (1 - np.cos(turns)), turns + final])
    alphas = dict(zip((f"alpha{n}" for n in range(1, 7)), (0.01, 0.02, 0.03, 0.04, 0.005, 0.06), strict=True))
    ours = moved((v / w * math.sin(w), v / w * (1 - math.cos(w)), w), **alphas)
    assert ours.mean(axis=1) == pytest.approx(printed.mean(axis=1), abs=0.01)
    assert np.cov(ours) == pytest.approx(np.cov(printed), abs=0.003)
