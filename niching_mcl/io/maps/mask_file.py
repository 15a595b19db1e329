"""A mask of painted areas: a picture of the map's size, or a map file such as Nav2's keep-out filter."""

from pathlib import Path

import numpy as np

from niching_mcl.core.errors import MapError
from niching_mcl.core.grid import FREE, OCCUPIED, OccupancyGrid
from niching_mcl.io.maps.map_file import load_map
from niching_mcl.io.maps.map_image import read_greys

_PAINTED = 200  # greys below this, which is just below map_saver's unknown


def is_map_file(path: Path) -> bool:
    """And not a bare picture."""
    return path.suffix.lower() in (".yaml", ".yml")


def load_mask(path: Path, grid: OccupancyGrid) -> OccupancyGrid:
    """Painted cells are occupied. On a transparent layer any colour is paint, and elsewhere any dark one."""
    if is_map_file(path):
        return load_map(path)
    greys, transparent = read_greys(path)
    if greys.shape != grid.cells.shape:
        sizes = ("{1} x {0}".format(*each.shape) for each in (greys, grid.cells))
        raise MapError("the mask {} has {} pixels, but the map {}".format(path, *sizes))
    is_painted = ~transparent if transparent is not None and transparent.any() else greys < _PAINTED
    return OccupancyGrid(
        np.where(is_painted[::-1], np.int8(OCCUPIED), np.int8(FREE)), grid.resolution, grid.origin
    )
