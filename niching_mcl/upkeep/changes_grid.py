"""A map's changes as a grid to show on top of it, whose size does not follow the map's."""

import math

import numpy as np

from niching_mcl.core.grid import FREE, OCCUPIED, UNKNOWN, OccupancyGrid
from niching_mcl.core.poses import compose
from niching_mcl.upkeep.tally import APPEARED, VANISHED, Changes

MOST_CELLS = 4_000_000
"""Of a byte each: a square of 100 m at 5 cm, which is sent in a few milliseconds."""


def changes_grid(grid: OccupancyGrid, changes: Changes) -> OccupancyGrid:
    """Occupied where an obstacle has appeared, free where one has vanished, and else unknown.

    Of a map with more than MOST_CELLS it covers only the changes, in larger cells if they lie far apart.
    """
    height, width = grid.cells.shape
    is_inside = (
        (changes.rows >= 0) & (changes.rows < height) & (changes.columns >= 0) & (changes.columns < width)
    )
    rows, columns, kinds = changes.where(is_inside & (changes.kinds <= VANISHED))
    bottom = left = 0
    if height * width > MOST_CELLS:
        bottom, left = (int(each.min()) if len(kinds) else 0 for each in (rows, columns))
        height, width = int(rows.max(initial=0)) + 1 - bottom, int(columns.max(initial=0)) + 1 - left
    step = math.ceil(math.sqrt(height * width / MOST_CELLS))
    cells = np.full((math.ceil(height / step), math.ceil(width / step)), UNKNOWN, np.int8)
    for kind, value in (VANISHED, FREE), (APPEARED, OCCUPIED):  # in a cell that has both, the obstacle shows
        cells[(rows[kinds == kind] - bottom) // step, (columns[kinds == kind] - left) // step] = value
    corner = compose(grid.origin, (left * grid.resolution, bottom * grid.resolution, 0.0))
    return OccupancyGrid(cells, step * grid.resolution, corner)
