"""From the views of one or more drives to the changes of a map, and to the map with them."""

import math
from array import array
from collections.abc import Callable

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.estimate import Estimate
from niching_mcl.core.grid import FREE, OCCUPIED, UNKNOWN, OccupancyGrid, check_map_size
from niching_mcl.core.poses import compose, compose_all, invert
from niching_mcl.core.view import View
from niching_mcl.upkeep.glass import settled
from niching_mcl.upkeep.placing import Placer
from niching_mcl.upkeep.tally import APPEARED, Changes, Tally

_GROWTH = 100.0  # metres by which the map can grow on each side
_LONGEST_STEP = 2.0  # metres between two views of one stretch


class MapUpdate:
    """`used` is the metres of driving whose views have counted."""

    def __init__(self, grid: OccupancyGrid) -> None:
        self.grid, self.used = grid, 0.0
        self._tally, self._route = Tally(grid, _GROWTH), array("d")

    def new_drive(self) -> Callable[[View | None, Estimate], None]:
        """What to call after each of its scans."""
        placer = Placer(self.grid.origin)

        def add(view: View | None, estimate: Estimate) -> None:
            for pose, beams in placer.place(view, estimate):
                self._tally.add(pose, beams)
                step = math.dist(pose[:2], self._route[-2:] or pose[:2])
                self.used += step if step < _LONGEST_STEP else 0.0
                self._route.extend(pose[:2])

        return add

    def changes(self, keep: OccupancyGrid | None = None) -> tuple[Changes, Changes]:
        """Those to make, outside the occupied cells of `keep`; and the vanished cells that may be glass."""
        changes, glass = settled(self.grid, self._tally.changes(), np.array(self._route).reshape(-1, 2))
        return (self._outside(keep, changes), self._outside(keep, glass)) if keep else (changes, glass)

    def _outside(self, keep: OccupancyGrid, changes: Changes) -> Changes:
        x, y = compose_all(invert(keep.origin), centres(self.grid, changes)).T[:2] // keep.resolution
        is_kept = (x >= 0) & (y >= 0) & (y < keep.cells.shape[0]) & (x < keep.cells.shape[1])
        is_kept[is_kept] = keep.occupied[y[is_kept].astype(int), x[is_kept].astype(int)]
        return changes.where(~is_kept)


def centres(grid: OccupancyGrid, changes: Changes) -> Floats:
    """N x 3: the poses of the changed cells in the map frame."""
    cells = np.column_stack([changes.columns + 0.5, changes.rows + 0.5, np.zeros(len(changes.rows))])
    return compose_all(grid.origin, cells * grid.resolution)


def updated(grid: OccupancyGrid, changes: Changes) -> tuple[OccupancyGrid, tuple[int, int]]:
    """The map with the changes, and the rows and columns that it has gained below and to the left."""
    pads = [
        (-int(places.min(initial=0)), max(int(places.max(initial=0)) + 1 - side, 0))
        for places, side in zip(changes[:2], grid.cells.shape, strict=True)
    ]
    (below, above), (left, right) = pads
    check_map_size(left + grid.cells.shape[1] + right, below + grid.cells.shape[0] + above)
    cells = np.pad(grid.cells, pads, constant_values=UNKNOWN)
    cells[changes.rows + below, changes.columns + left] = np.where(changes.kinds == APPEARED, OCCUPIED, FREE)
    x, y, _ = compose(grid.origin, (-left * grid.resolution, -below * grid.resolution, 0.0))
    origin = (round(x, 9), round(y, 9), grid.origin[2]) if below or left else grid.origin
    return OccupancyGrid(cells, grid.resolution, origin), (below, left)
