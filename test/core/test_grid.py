import math

import numpy as np
import pytest

from niching_mcl.core.errors import MapError
from niching_mcl.core.grid import OccupancyGrid

CELLS = np.zeros((2, 3), np.int8)


def test_cells_are_free_occupied_or_neither_by_map_savers_thresholds():
    grid = OccupancyGrid([[-1, 0, 19, 20, 64, 65, 100]], 0.5)
    assert grid.free.tolist() == [[0, 1, 1, 0, 0, 0, 0]]
    assert grid.occupied.tolist() == [[0, 0, 0, 0, 0, 1, 1]]
    assert grid.size == (3.5, 0.5)


def test_maps_are_equal_by_content():
    grid = OccupancyGrid(CELLS, 1, (1, 2, 0))
    assert grid == OccupancyGrid(np.zeros((2, 3)), 1.0, [1, 2, 0])
    others = (CELLS + 1, 1, (1, 2, 0)), (CELLS.T, 1, (1, 2, 0)), (CELLS, 2, (1, 2, 0)), (CELLS, 1, (1, 2, 1))
    assert all(grid != OccupancyGrid(*other) for other in others)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.zeros(4), 0.05), "two dimensions"),
        (([[0, 0], [0]], 0.05), "rows of equal length|two dimensions"),
        ((np.zeros((0, 4)), 0.05), "empty"),
        ((np.broadcast_to(np.int8(0), (20_000, 20_000)), 0.05), "too large"),
        ((np.zeros((1, 40_000)), 0.05), "too large"),
        # Each of these would otherwise read as a map without walls.
        (([[False, True]], 0.05), "whole numbers from -1 to 100"),
        (([[0.1, 0.9]], 0.05), "whole numbers from -1 to 100"),
        ((np.array([[0, 254]], np.uint8), 0.05), "whole numbers from -1 to 100"),
        (([[0, math.nan]], 0.05), "whole numbers from -1 to 100"),
        ((CELLS, 0), "resolution"),
        ((CELLS, -0.05), "resolution"),
        ((CELLS, math.nan), "resolution"),
        ((CELLS, None), "resolution"),
        ((CELLS, 0.05, (0, math.inf, 0)), "origin"),
    ],
)
def test_a_bad_map_is_refused(arguments, cause):
    with pytest.raises(MapError, match=cause):
        OccupancyGrid(*arguments)
