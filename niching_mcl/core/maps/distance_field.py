"""The exact Euclidean distance transform, up to a cap."""

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags
from niching_mcl.core.compiled.jit import kernel

MAX_CAP = 180
"""Cells. Twice its square still fits in 16 bits."""


def tabulate_distances(targets: Flags, by_squared_distance: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """For each cell, `by_squared_distance[d * d]`, where d is the distance in cells to the nearest target.

    The table has cap * cap + 1 entries, and its last one serves every greater distance. No array of
    distances is ever held, so a map costs one byte a cell.
    """
    cap = round((len(by_squared_distance) - 1) ** 0.5)
    field = np.empty(targets.shape, np.uint8)
    _scan_columns(targets.view(np.uint8), cap, field)
    _scan_rows(field, cap, by_squared_distance)
    return field


def table_distances(cap: float) -> NDArray[np.float64]:
    """The distance in cells that each entry of such a table stands for."""
    return np.sqrt(np.arange(min(max(int(np.ceil(cap)), 1), MAX_CAP) ** 2 + 1))


@kernel
def _scan_columns(targets: NDArray[np.uint8], cap: int, field: NDArray[np.uint8]) -> None:
    """The distance to the nearest target in the same column."""
    rows, columns = targets.shape
    run = np.empty(columns, np.uint8)
    run[:] = cap
    for y in range(rows):
        for x in range(columns):
            run[x] = 0 if targets[y, x] else min(run[x] + 1, cap)
            field[y, x] = run[x]
    for y in range(rows - 1, -1, -1):
        for x in range(columns):
            run[x] = min(run[x] + 1, field[y, x])
            field[y, x] = run[x]


@kernel
def _scan_rows(field: NDArray[np.uint8], cap: int, table: NDArray[np.uint8]) -> None:
    """Tries every sideways shift. In 16-bit vectors that beats the linear-time lower envelope."""
    rows, columns = field.shape
    squares, nearest = np.empty(columns + 2 * cap, np.uint16), np.empty(columns, np.uint16)
    squares[:] = cap * cap
    middle = squares[cap:]
    for y in range(rows):
        for x in range(columns):
            nearest[x] = middle[x] = np.uint16(field[y, x]) * np.uint16(field[y, x])
        for shift in range(1, cap):
            left, right, extra = squares[cap - shift :], squares[cap + shift :], np.uint16(shift * shift)
            for x in range(columns):
                nearest[x] = min(nearest[x], np.uint16(min(left[x], right[x]) + extra))
        for x in range(columns):
            field[y, x] = table[nearest[x]]
