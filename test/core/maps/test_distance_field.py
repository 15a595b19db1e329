import numpy as np
import pytest
from scipy import ndimage

from niching_mcl.core.maps.distance_field import MAX_CAP, table_distances, tabulate_distances


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (50, 1), (37, 91), (300, 420)])
@pytest.mark.parametrize(("cap", "share"), [(1, 0.2), (7.3, 0.01), (40, 0.001), (1000, 0)])
def test_it_is_scipys_distance_transform_up_to_the_cap(shape, cap, share):
    rng = np.random.default_rng(0)
    targets = rng.random(shape) < share
    targets[0, -1] = True
    table = rng.integers(256, size=len(table_distances(cap)), dtype=np.uint8)
    squares = np.rint(ndimage.distance_transform_edt(~targets) ** 2).astype(int)
    assert np.array_equal(tabulate_distances(targets, table), table[np.minimum(squares, len(table) - 1)])


def test_without_targets_every_cell_is_at_the_cap():
    assert (tabulate_distances(np.zeros((9, 4), bool), np.arange(26, dtype=np.uint8)) == 25).all()


@pytest.mark.parametrize(("cap", "last"), [(0, 1), (7.3, 8), (1e6, MAX_CAP)])
def test_a_table_reaches_the_cap_in_whole_cells(cap, last):
    assert table_distances(cap) ** 2 == pytest.approx(np.arange(last**2 + 1))
