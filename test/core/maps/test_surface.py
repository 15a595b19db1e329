import math

import numba
import numpy as np
import pytest
from scenes import RESOLUTION, room
from scipy import ndimage

from niching_mcl.core.maps.surface import facing, sample, surface_table


@numba.njit
def one_sample(table, column, row):
    return sample(table, column, row)


def samples(table, places):
    return np.array([one_sample(table, *place) for place in places])


@numba.njit
def normal(slope, ray):
    return facing(*slope, *ray)


def test_the_table_holds_the_distance_to_walls_and_to_the_skin_of_solids():
    walls = room().grid.occupied
    walls[21:39, 101:129] = False
    table, _, unit = surface_table(room())
    expected = np.minimum(ndimage.distance_transform_edt(~walls) * RESOLUTION, 255 * unit)
    assert table[1:-1, 1:-1] * unit == pytest.approx(expected, abs=0.51 * unit)


def test_samples_and_slopes_are_bilinear_between_cell_centres():
    rng = np.random.default_rng(0)
    table = rng.integers(256, size=(9, 14), dtype=np.uint8)
    places = (rng.integers((13, 8), size=(200, 2)) + rng.uniform(0.52, 1.48, (200, 2))).astype(np.float32)

    def bilinear(shift):
        return ndimage.map_coordinates(table.astype(float), (places + np.array(shift) - 0.5).T[::-1], order=1)

    level = bilinear((0, 0))
    expected = [level, (bilinear((0.01, 0)) - level) * 100, (bilinear((0, 0.01)) - level) * 100]
    assert pytest.approx(np.array(expected), abs=1e-2) == samples(table, places).T


def test_there_is_no_surface_far_off_the_map():
    places = np.array([(-9, 2), (2, 30), (1e9, -1e9), (math.inf, 2)], np.float32)
    assert (samples(np.zeros((5, 5), np.uint8), places)[:, 0] == 255).all()


@pytest.mark.parametrize(
    ("slope", "expected"),
    [((-30.0, 40.0), (-0.6, 0.8, 1)), ((30.0, 40.0), (-0.6, -0.8, -1)), ((0.0, 0.0), (0, 0, 1))],
)
def test_the_normal_faces_the_ray(slope, expected):
    assert normal(slope, (1.0, 0.0)) == pytest.approx(expected, abs=1e-5)
