import numba
import numpy as np
import pytest
from scenes import wrapped

from niching_mcl.core.compiled.fast_math import arctan2, cell_index, cos_sin, wrap


@numba.njit
def trigonometry(angles):
    results = np.empty((3, len(angles)), np.float32)
    for i, angle in enumerate(angles):
        results[0, i], results[1, i] = cos_sin(angle)
        results[2, i] = wrap(angle)
    return results


@numba.njit
def index_in_7_by_5(column, row):
    return cell_index(np.float32(column), np.float32(row), 7, 5)


@numba.njit
def bearing(y, x):
    return arctan2(np.float32(y), np.float32(x))


@pytest.mark.parametrize("length", [1e-3, 1.0, 1e3])
def test_the_arc_tangent_follows_numpy_in_every_octant(length):
    angles = np.linspace(-np.pi, np.pi, 801)
    bearings = np.array([bearing(length * np.sin(angle), length * np.cos(angle)) for angle in angles])
    assert np.abs(wrapped(bearings - angles)).max() < 2e-5


def test_cosine_sine_and_wrapping_follow_numpy():
    angles = np.linspace(-4 * np.pi, 4 * np.pi, 20_001, dtype=np.float32)
    cos, sin, turned = trigonometry(angles)
    assert np.abs(cos + 1j * sin - np.exp(1j * angles.astype(float))).max() < 3e-6
    assert np.abs(turned).max() < np.pi + 1e-5
    assert np.abs(wrapped(turned - angles.astype(float))).max() < 2e-6


@pytest.mark.parametrize(
    ("column", "row", "cell"),
    [
        (2.9, 3.1, (3, 2)),
        (-0.5, 4.99, (4, 0)),
        (7.0, 5.0, (4, 6)),
        (1e30, -1e30, (0, 6)),
        (-np.inf, np.inf, (4, 0)),
        (np.nan, np.nan, (0, 0)),
    ],
)
def test_any_position_gives_an_index_inside_the_table(column, row, cell):
    assert index_in_7_by_5(column, row) == np.ravel_multi_index(cell, (5, 7))
