"""The distance to the nearest surface of an obstacle, finer than a cell, and the surface's direction."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags
from niching_mcl.core.compiled.fast_math import clamp, f32
from niching_mcl.core.compiled.jit import inline
from niching_mcl.core.maps.distance_field import table_distances, tabulate_distances
from niching_mcl.core.maps.map_fields import MapFields, with_rim

COLUMN, ROW, LEVEL, SLOPE_X, SLOPE_Y = range(5)
"""The rows of probes: a place in the table, and what `sample` gives there."""

_REACH = 0.45  # metres, or four cells if that is more
_SOLID_DEPTH = 3  # cells. A mapped wall is a band of scattered returns; what is thicker than that is a solid.


class Surface(NamedTuple):
    """Distances to the centres of occupied cells. Solids are hollow, so distances rise inside them too."""

    table: NDArray[np.uint8]
    scale: float
    """Cells per metre."""
    unit: float
    """Metres per step of the table. Its 255 means no surface nearby."""


def surface_table(fields: MapFields) -> Surface:
    """For `MapFields.table`."""
    occupied = with_rim(fields.grid.occupied, False)
    core = _grown(~occupied, _SOLID_DEPTH)
    occupied &= ~_grown(np.logical_not(core, out=core), _SOLID_DEPTH - 1)
    cells = table_distances(max(_REACH * fields.scale, 4))
    table = tabulate_distances(occupied, np.rint(cells * (255 / cells[-1])).astype(np.uint8))
    return Surface(table, fields.scale, float(cells[-1]) / 255 / fields.scale)


def _grown(cells: Flags, steps: int) -> Flags:
    """`cells` widened by so many cells each way, in place."""
    for view in (cells, cells.T):
        for _ in range(steps):
            view[1:] |= view[:-1]
            view[:-1] |= view[1:]
    return cells


@inline
def sample(table: NDArray[np.uint8], column: float, row: float) -> tuple[float, float, float]:
    """The table between its cells' centres, and its slope along columns and rows. Off the map it is 255."""
    rows, columns = table.shape
    u, v = (
        clamp(column - f32(0.5), f32(0), f32(columns - 1.01)),
        clamp(row - f32(0.5), f32(0), f32(rows - 1.01)),
    )
    x, y, one = np.uint32(u), np.uint32(v), np.uint32(1)
    a, b, c, d = (
        f32(table[y, x]),
        f32(table[y, x + one]),
        f32(table[y + one, x]),
        f32(table[y + one, x + one]),
    )
    off_map = (abs(column - f32(0.5) - u) + abs(row - f32(0.5) - v)) * f32(50)
    u, v = u - f32(x), v - f32(y)
    low, high = a + u * (b - a), c + u * (d - c)
    return min(low + v * (high - low) + off_map, f32(255)), b - a + v * (d - c - b + a), high - low


@inline
def sample_all(table: NDArray[np.uint8], probes: NDArray[np.float32]) -> None:
    """`sample` for each column of `probes`, into its other rows."""
    for i in range(probes.shape[1]):
        probes[LEVEL, i], probes[SLOPE_X, i], probes[SLOPE_Y, i] = sample(
            table, probes[COLUMN, i], probes[ROW, i]
        )


@inline
def facing(slope_x: float, slope_y: float, ray_x: float, ray_y: float) -> tuple[float, float, float]:
    """The unit normal on the side that a ray comes from, and 1 if the slope points that way, else -1."""
    side = f32(-1) if slope_x * ray_x + slope_y * ray_y > 0 else f32(1)
    per = side / math.sqrt(slope_x * slope_x + slope_y * slope_y + f32(1e-3))
    return slope_x * per, slope_y * per, side
