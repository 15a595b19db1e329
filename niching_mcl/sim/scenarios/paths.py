"""Random ways through a building, clear of its obstacles."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Places
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.errors import MapError
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.maps.distance_field import table_distances, tabulate_distances
from niching_mcl.core.maps.map_fields import pooled, with_rim

CLEARANCE = 0.35
"""Metres from a way to any obstacle."""
STEP = 0.05
"""Metres between a way's points."""
_CELL = 0.1  # metres
_LONGEST_WAY = 60.0  # metres
_ROUNDING = 7  # points over which corners are rounded
_TRIES = 5  # places, of which the one with the most floor within reach is taken


class Paths:
    """Points are complex numbers in the grid's parent frame. Raises MapError if there is no room."""

    def __init__(self, grid: OccupancyGrid, rng: np.random.Generator) -> None:
        factor = max(round(_CELL / grid.resolution), 1)
        self._rng, self._cell = rng, factor * grid.resolution
        self._corner, self._turn = complex(*grid.origin[:2]), np.exp(1j * grid.origin[2])
        least = CLEARANCE / self._cell + 0.5
        is_clear = (table_distances(least + 1) >= least).astype(np.uint8)
        self._is_roomy = tabulate_distances(with_rim(pooled(~grid.free, factor), True), is_clear)
        self._roomy = np.flatnonzero(self._is_roomy)
        if not len(self._roomy):
            raise MapError(f"the map has no free space {2 * CLEARANCE:g} m across for a robot to drive in")

    def place(self) -> complex:
        """Anywhere, but seldom in a closet or inside a rack."""
        cells = self._rng.choice(self._roomy, _TRIES)
        floors = [len(self._spread(cell)[0]) for cell in cells]
        return complex(self._points(cells[np.argmax(np.greater(floors, max(floors) / 4))]))

    def opposite(self, place: complex) -> complex:
        """Where half a turn of the whole building would take this place, or the nearest with room."""
        rows, columns = self._is_roomy.shape
        middle = self._corner + self._turn * self._cell * complex(columns - 2, rows - 2) / 2
        return complex(self._points(self._nearest(2 * middle - place)))

    def way_from(self, start: complex) -> Places:
        """To a random goal, with a point at every STEP. It is `start` alone if the robot is hemmed in."""
        reached, parents = self._spread(self._nearest(start))
        return self._way(start, reached[self._rng.integers(len(reached) // 4, len(reached))], parents)

    def way_to(self, start: complex, goal: complex, at_most: float) -> Places | None:
        """As `way_from`. None if no way of about so many metres ends within CLEARANCE of the goal."""
        last, (_, parents) = self._nearest(goal), self._spread(self._nearest(start), at_most)
        is_reached = parents[last] >= 0 and abs(self._points(last) - goal) < CLEARANCE
        return self._way(start, last, parents) if is_reached else None

    def _way(self, start: complex, last: int, parents: NDArray[np.int64]) -> Places:
        cells = [last]
        while parents[cells[-1]] != cells[-1]:
            cells.append(parents[cells[-1]])
        corners = _straightened(self._is_roomy, np.array(cells[::-1], np.int64))
        way = _spaced(np.append(start, self._points(corners[1:])))
        padded = np.pad(way, _ROUNDING - 1, "edge")
        return _spaced(np.convolve(padded, np.ones(_ROUNDING) / _ROUNDING, "valid"))

    def _nearest(self, place: complex) -> Any:
        offset = (place - self._corner) / self._turn / self._cell
        row, column = np.divmod(self._roomy, self._is_roomy.shape[1])
        return self._roomy[np.argmin((column - 0.5 - offset.real) ** 2 + (row - 0.5 - offset.imag) ** 2)]

    def _spread(self, cell: int, metres: float = _LONGEST_WAY) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        return _wavefront(self._is_roomy, int(cell), round(metres / self._cell))

    def _points(self, cells: NDArray[np.int64]) -> Places:
        rows, columns = np.divmod(cells, self._is_roomy.shape[1])
        return self._corner + self._turn * self._cell * (columns - 0.5 + 1j * (rows - 0.5))


def _spaced(points: Places) -> Places:
    along = np.append(0, np.cumsum(np.abs(np.diff(points))))
    return np.interp(np.arange(0, along[-1] + 1e-9, STEP), along, points)


@kernel
def _wavefront(
    is_roomy: NDArray[np.uint8], start: int, steps: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The cells within so many steps, nearest first, and the cell from which each was reached."""
    flat, width = is_roomy.ravel(), is_roomy.shape[1]
    parents, queue = np.full(len(flat), -1), np.empty(min(len(flat), (2 * steps + 1) ** 2), np.int64)
    parents[start], queue[0], done, count = start, start, 0, 1
    for _ in range(steps):
        front = count
        for cell in queue[done:front]:
            for neighbour in (cell - 1, cell + 1, cell - width, cell + width):
                if flat[neighbour] and parents[neighbour] < 0:
                    parents[neighbour], queue[count], count = cell, neighbour, count + 1
        done = front
    return queue[:count], parents


@kernel
def _straightened(is_roomy: NDArray[np.uint8], cells: NDArray[np.int64]) -> NDArray[np.int64]:
    """The corners that remain when the way is pulled taut."""
    width, corners = is_roomy.shape[1], [cells[0]]
    for i in range(1, len(cells)):
        row, column = divmod(corners[-1], width)
        down, right = cells[i] // width - row, cells[i] % width - column
        count = math.ceil(math.hypot(down, right))
        for step in range(count):
            if not is_roomy[round(row + down * step / count), round(column + right * step / count)]:
                corners.append(cells[i - 1])
                break
    corners.append(cells[-1])
    return np.array(corners)
