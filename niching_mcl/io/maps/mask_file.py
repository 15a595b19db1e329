"""A mask of painted areas: a picture of the map's size, or a map file such as Nav2's keep-out filter."""

import logging
from pathlib import Path

import numpy as np

from niching_mcl.core.arrays import Flags
from niching_mcl.core.errors import MapError
from niching_mcl.core.grid import FREE, OCCUPIED, OccupancyGrid
from niching_mcl.io.maps.map_file import read_map
from niching_mcl.io.maps.map_image import Shades, read_shades

_logger = logging.getLogger(__name__)

_DARK = 200  # greys below this, which is just below map_saver's unknown
_VISIBLE = 26  # of 255: an opacity of a tenth, below which a soft brush leaves only its halo
_COLOURED = 26  # of 255 between a pixel's strongest and weakest colour: a pure one at that opacity
_MOSTLY = 0.9  # of the cells


def is_map_file(path: Path) -> bool:
    """And not a bare picture."""
    return path.suffix.lower() in (".yaml", ".yml")


def load_mask(path: Path, grid: OccupancyGrid) -> OccupancyGrid:
    """Painted cells are occupied. Warns of a mask that was probably not meant as it reads."""
    if is_map_file(path):
        frame, image = read_map(path, keep_unknown=True)
        # map_server reads all that is not fully opaque as unknown.
        shades = read_shades(image)
        is_painted = frame.occupied if shades.opacities.min() == 255 else _paint(shades, None, path)
    else:
        frame, shades = grid, read_shades(path)
        if shades.greys.shape != grid.cells.shape:
            sizes = ("{1} x {0}".format(*each.shape) for each in (shades.greys, grid.cells))
            raise MapError("the mask {} has {} pixels, but the map {}".format(path, *sizes))
        is_painted = _paint(shades, grid, path)
    if not is_painted.any():
        _logger.warning(f"nothing is painted in the mask {path}, so it keeps nothing")
    elif is_painted.mean() > _MOSTLY:
        _logger.warning(f"nearly all of the mask {path} is painted: dark or coloured areas are the ones kept")
    cells = np.where(is_painted, np.int8(OCCUPIED), np.int8(FREE))
    return OccupancyGrid(cells, frame.resolution, frame.origin)


def _paint(shades: Shades, grid: OccupancyGrid | None, path: Path) -> Flags:
    """The background is transparent or light, whichever there is more of; or it is the map itself."""
    greys, chromas, opacities = (each[::-1] for each in shades)
    is_visible = opacities >= _VISIBLE
    is_dark, is_coloured = is_visible & (greys < _DARK), is_visible & (chromas >= _COLOURED)
    if np.count_nonzero(~is_visible) > np.count_nonzero(is_visible & ~is_dark & ~is_coloured):
        return is_visible
    if grid and _shows_walls(is_dark, grid.occupied & ~is_coloured):
        if is_coloured.any():
            return is_coloured
        _logger.warning(f"the mask {path} shows the map's walls, so all are kept: paint in colour instead")
    return is_dark | is_coloured


def _shows_walls(is_dark: Flags, walls: Flags) -> bool:
    return bool(walls.any() and is_dark[walls].mean() > _MOSTLY >= is_dark.mean())
