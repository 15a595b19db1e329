import math

import numpy as np
import pytest

from niching_mcl.front_end.timing.deskewing import NO_SKEW, Skew, deskewed

VELOCITY = 1.0, 0.2, 2.0


def test_points_move_along_the_robots_arc_and_normals_only_turn():
    rng = np.random.default_rng(0)
    surfels, times = rng.normal(size=(4, 50)).astype(np.float32), rng.uniform(0, 0.1, 50).astype(np.float32)
    turns = np.exp(1j * VELOCITY[2] * times)
    way = complex(*VELOCITY[:2]) * (turns - 1) / (1j * VELOCITY[2])
    x, y, normal_x, normal_y = deskewed(surfels, times, VELOCITY, (1.0, 2.0, math.pi / 2))
    assert x + 1j * y == pytest.approx(1 + 2j + 1j * (way + turns * (surfels[0] + 1j * surfels[1])), abs=3e-4)
    assert normal_x + 1j * normal_y == pytest.approx(1j * turns * (surfels[2] + 1j * surfels[3]), abs=1e-5)


def test_a_skew_is_removed_at_its_corrected_turn_rate():
    surfels, skew = (
        np.array([[1], [0], [-1], [0]], np.float32),
        Skew(np.ones(1, np.float32), (0.0, 0.0, 1.0), 0.1),
    )
    assert skew.turning_faster(math.pi / 2 - 1).removed_from(surfels).ravel() == pytest.approx(
        [0, 1, 0, -1], abs=1e-5
    )
    assert NO_SKEW.removed_from(surfels) is surfels
