"""For each cell that the robot has seen: how many views ended on it, and how many passed through.

Cells are kept in tiles that are made on demand, so memory grows with the ground seen and never with time.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Integers
from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.grid import FREE_UP_TO, OCCUPIED_FROM, UNKNOWN, OccupancyGrid
from niching_mcl.core.poses import Pose

APPEARED, VANISHED, EXPLORED, SILENT = range(4)
"""An obstacle that the map lacks; a mapped one that has gone; unknown space that is free; and a
mapped obstacle or unknown cell that only beams with no return have crossed."""

_HITS, _PASSES, _MISSES, _VOTED = range(4)
_TILE = 32  # cells
_MEMORY = 48  # views of a cell, after which the older ones count half
_RANGE, _MOST_CELLS = 10.0, 500  # of a beam. At 10 m, half a degree of heading is as large as the tolerance.
_MISS_RANGE = 3.0  # metres to which a beam with no return is followed
_TOLERANCE = 0.1  # metres within which a surface is the mapped one. So walls neither thicken nor creep.
_BEHIND = 1.5  # metres. A return in unknown space so far behind a mapped wall is seen through a window.
_SOLID = 3, 0.3  # hits, and their share of the views, that make an obstacle. A passer-by has fewer.
_SUPPORT = 2, 0.15  # the same, to keep a mapped one
_CLEAR = 2  # passes that remove one


class Changes(NamedTuple):
    """Cells of the map's grid, which may lie beyond its edges."""

    rows: Integers
    columns: Integers
    kinds: Integers

    def where(self, is_kept: NDArray[np.bool_]) -> "Changes":
        """Only these."""
        return Changes(*(each[is_kept] for each in self))


class Tally:
    """Counts on `grid`, and up to `margin` metres beyond its edges."""

    def __init__(self, grid: OccupancyGrid, margin: float = 0.0) -> None:
        self.grid, self.views = grid, 0
        self._margin = min(math.ceil(margin / grid.resolution), 10 * _MOST_CELLS)
        self._reach = min(_RANGE / grid.resolution, _MOST_CELLS)
        self._index = np.zeros(
            [(side + 2 * self._margin) // _TILE + 1 for side in grid.cells.shape], np.int32
        )
        self._tiles, self._used = np.zeros((1, _TILE, _TILE, 4), np.uint8), 1  # the first stays empty

    def add(self, pose: Pose, beams: Beams) -> None:
        """Count a view from `pose`, in the grid frame."""
        needed = self._used + math.ceil(2 * self._reach / _TILE + 2) ** 2
        if needed > len(self._tiles):
            self._tiles.resize((needed + self._used // 4, *self._tiles.shape[1:]), refcheck=False)
        self.views += 1
        self._used = _vote(
            self._index,
            self._tiles,
            self._margin,
            self._used,
            self.grid.cells,
            1 / self.grid.resolution,
            pose,
            beams.origin,
            beams.rays,
            beams.reach,
            self._reach,
            self.views % 255 + 1,
        )

    def changes(self) -> Changes:
        """Where the counts contradict the map, or add to it."""
        radius = max(_TOLERANCE / self.grid.resolution, 1.0) + 0.01
        kinds = _judge(self._index, self._tiles, self._margin, self._used, self.grid.cells, radius)
        tiles, rows, columns = np.nonzero(kinds >= 0)
        corners = np.zeros((self._used, 2), np.int64)
        corners[self._index[self._index > 0]] = np.argwhere(self._index) * _TILE - self._margin
        return Changes(
            corners[tiles, 0] + rows,
            corners[tiles, 1] + columns,
            kinds[tiles, rows, columns].astype(np.int64),
        )


@kernel
def _vote(
    index: NDArray[np.int32],
    tiles: NDArray[np.uint8],
    margin: int,
    used: int,
    cells: NDArray[np.int8],
    scale: float,
    pose: Vector,
    origin: tuple[float, float],
    rays: NDArray[np.float32],
    miss: float,
    reach: float,
    view: int,
) -> int:
    """Each cell gets one vote from a view, and a hit comes first. Gives the number of tiles in use."""
    cos, sin = math.cos(pose[2]) * scale, math.sin(pose[2]) * scale
    x, y = (
        pose[0] * scale + cos * origin[0] - sin * origin[1],
        pose[1] * scale + sin * origin[0] + cos * origin[1],
    )
    for kind in (_HITS, _PASSES, _MISSES):
        for i in range(rays.shape[1]):
            if (rays[2, i] >= miss) != (kind == _MISSES):
                continue
            metres = min(miss, _MISS_RANGE) if kind == _MISSES else rays[2, i]
            ahead, left = metres * rays[0, i], metres * rays[1, i]
            dx, dy = cos * ahead - sin * left, sin * ahead + cos * left
            length = math.hypot(dx, dy) + 1e-9
            dx, dy = dx / length, dy / length
            clear = min(length - 1, reach)
            if (
                kind != _MISSES
                and length < reach
                and _mapped(cells, math.floor(y + length * dy), math.floor(x + length * dx)) < 0
            ):
                clear = _to_window(cells, x, y, dx, dy, length - _BEHIND * scale, clear)
            step, last = (length, min(length, clear + 1.5)) if kind == _HITS else (0.0, clear)
            while step <= last:
                row, column = math.floor(y + step * dy) + margin, math.floor(x + step * dx) + margin
                step += 0.8
                if not (0 <= row < index.shape[0] * _TILE and 0 <= column < index.shape[1] * _TILE):
                    continue
                if index[row // _TILE, column // _TILE] == 0:
                    index[row // _TILE, column // _TILE], used = used, used + 1
                tile, v, u = index[row // _TILE, column // _TILE], row % _TILE, column % _TILE
                if tiles[tile, v, u, _VOTED] != view:
                    if tiles[tile, v, u, _HITS] + tiles[tile, v, u, _PASSES] >= _MEMORY:
                        tiles[tile, v, u, _HITS] >>= 1
                        tiles[tile, v, u, _PASSES] >>= 1
                    tiles[tile, v, u, kind] = min(tiles[tile, v, u, kind] + 1, _MEMORY)
                    tiles[tile, v, u, _VOTED] = view
    return used


@inline
def _to_window(
    cells: NDArray[np.int8], x: float, y: float, dx: float, dy: float, within: float, otherwise: float
) -> float:
    for half_cells in range(int(2 * within)):
        if (
            _mapped(cells, math.floor(y + half_cells * dy / 2), math.floor(x + half_cells * dx / 2))
            >= OCCUPIED_FROM
        ):
            return half_cells / 2 - 1
    return otherwise


@inline
def _mapped(cells: NDArray[np.int8], row: int, column: int) -> int:
    if not (0 <= row < cells.shape[0] and 0 <= column < cells.shape[1]):
        return UNKNOWN
    return UNKNOWN if FREE_UP_TO < cells[row, column] < OCCUPIED_FROM else int(cells[row, column])


@inline
def _is_hit(
    index: NDArray[np.int32], tiles: NDArray[np.uint8], row: int, column: int, least: tuple[int, float]
) -> bool:
    if not (0 <= row < index.shape[0] * _TILE and 0 <= column < index.shape[1] * _TILE):
        return False
    tile, v, u = index[row // _TILE, column // _TILE], row % _TILE, column % _TILE
    hits = tiles[tile, v, u, _HITS]
    return bool(hits >= least[0] and hits >= least[1] * (hits + tiles[tile, v, u, _PASSES]))


@kernel
def _judge(
    index: NDArray[np.int32],
    tiles: NDArray[np.uint8],
    margin: int,
    used: int,
    cells: NDArray[np.int8],
    radius: float,
) -> NDArray[np.int8]:
    """For each tile's cells, the kind of change, or -1."""
    kinds, span = np.full((used, _TILE, _TILE), -1, np.int8), int(radius)
    for slot in range(index.size):
        top, side = slot // index.shape[1], slot % index.shape[1]
        tile = index[top, side]
        for cell in range(_TILE * _TILE if tile else 0):
            v, u = cell // _TILE, cell % _TILE
            row, column, passes = top * _TILE + v, side * _TILE + u, tiles[tile, v, u, _PASSES]
            mapped = _mapped(cells, row - margin, column - margin)
            # Two passes make up for a stray hit, such as on a passer-by.
            is_silent = (
                passes + tiles[tile, v, u, _MISSES] >= _CLEAR and tiles[tile, v, u, _HITS] <= passes // 2
            )
            if mapped >= OCCUPIED_FROM:
                kind = VANISHED if passes >= _CLEAR else SILENT if is_silent else -1
            elif _is_hit(index, tiles, row, column, _SOLID):
                kind = APPEARED
            else:
                is_free = mapped < 0 and passes >= 2 + 2 * tiles[tile, v, u, _HITS]
                kinds[tile, v, u], kind = (
                    EXPLORED if is_free else SILENT if is_silent and mapped < 0 else -1,
                    -1,
                )
            if kind < 0:
                continue
            for down in range(-span, span + 1):
                for right in range(-span, span + 1):
                    if kind != APPEARED:
                        is_same = _is_hit(index, tiles, row + down, column + right, _SUPPORT)
                    else:
                        is_same = (
                            _mapped(cells, row + down - margin, column + right - margin) >= OCCUPIED_FROM
                        )
                    kind = -1 if is_same and down * down + right * right <= radius * radius else kind
            kinds[tile, v, u] = kind
    return kinds
