import numpy as np
import pytest

from niching_mcl import OccupancyGrid
from niching_mcl.upkeep.changes_grid import MOST_CELLS, changes_grid
from niching_mcl.upkeep.map_update import centres
from niching_mcl.upkeep.tally import APPEARED, EXPLORED, VANISHED, Changes

LARGE = OccupancyGrid(np.zeros((12_000, 12_000), np.int8), 0.05, (-300, 10, 0.5))


def places(grid, value):
    rows, columns = np.nonzero(grid.cells == value)
    return centres(grid, Changes(rows, columns, rows))[:, :2]


@pytest.mark.parametrize(
    ("far_corner", "most_cells", "error"), [(5020, 21 * 21, 1e-6), (11_999, MOST_CELLS, 0.15)]
)
def test_on_a_large_map_the_grid_is_small_and_the_changes_stay_in_place(far_corner, most_cells, error):
    cells = np.array([5000, far_corner, 3, 12_000])
    changes = Changes(cells, cells, np.array([APPEARED, VANISHED, EXPLORED, APPEARED]))
    shown = changes_grid(LARGE, changes)
    assert shown.cells.size <= most_cells
    found = np.vstack([places(shown, 100), places(shown, 0)])
    assert found == pytest.approx(centres(LARGE, changes)[:2, :2], abs=error)


def test_a_large_map_without_changes_takes_one_cell():
    assert changes_grid(LARGE, Changes(*np.empty((3, 0), int))).cells.tolist() == [[-1]]
