"""Walls that beams pass through, but the robot never did. Erasing one would send it into the glass."""

import math
from collections.abc import Iterator

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.grid import OCCUPIED_FROM, OccupancyGrid
from niching_mcl.upkeep.tally import EXPLORED, SILENT, VANISHED, Changes

_NARROWEST, _THICKEST = 0.5, 0.3  # metres, of a pane
_FRAMED = 0.8  # of its length that must lie between the obstacles that it touches
_FURNITURE = 3.0  # metres across. What is larger goes only where it has been seen through.
_CROSSED = 0.2  # metres from the route
_AROUND = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]

_Cell = tuple[int, int]


def settled(grid: OccupancyGrid, changes: Changes, route: Floats) -> tuple[Changes, Changes]:
    """The changes to make, and the obstacles to keep although beams passed them. `route` is N x 2.

    No return is no proof: a silent obstacle goes only with a piece through which something has been seen.
    """
    rows, columns, kinds = changes.rows, changes.columns, changes.kinds.copy()
    height, width = grid.cells.shape
    is_mapped = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    is_mapped[is_mapped] = grid.cells[rows[is_mapped], columns[is_mapped]] >= OCCUPIED_FROM
    numbers = {(int(rows[k]), int(columns[k])): k for k in np.flatnonzero(is_mapped)}
    floor, is_glass = np.flatnonzero((kinds == SILENT) & ~is_mapped), np.zeros(len(kinds), np.bool_)
    floor_cells = np.column_stack([rows[floor], columns[floor]])
    square = 2 * _CROSSED  # where the robot has driven, there is floor
    is_driven = np.isin(
        (floor_cells[:, ::-1] * grid.resolution // square) @ (1, 1e6), (route // square) @ (1, 1e6)
    )
    kinds[floor[is_driven]] = EXPLORED
    for piece, frame in _pieces(grid, set(numbers)):
        members, length = [numbers[cell] for cell in piece], _extent(piece) * grid.resolution
        is_seen_through, is_crossed = kinds[members] == VANISHED, _is_crossed(grid, piece, route)
        is_thin = length >= _NARROWEST and len(piece) * grid.resolution**2 <= length * _THICKEST
        if is_thin and _extent(frame) >= _FRAMED * _extent(piece) and not is_crossed:
            is_glass[members] = is_seen_through
        elif (is_crossed or is_seen_through.any()) and length < _FURNITURE:
            kinds[members] = VANISHED
            if not frame:  # a map shows the inside of such a thing as unknown
                is_within = (floor_cells > np.min(piece, axis=0)) & (floor_cells < np.max(piece, axis=0))
                kinds[floor[is_within.all(axis=1)]] = EXPLORED
    result = Changes(rows, columns, kinds)
    return result.where((kinds != SILENT) & ~is_glass), result.where(is_glass)


def _pieces(grid: OccupancyGrid, gone: set[_Cell]) -> Iterator[tuple[list[_Cell], list[_Cell]]]:
    """Each connected piece, and the remaining obstacles that touch it."""
    waiting, (rows, columns) = set(gone), grid.cells.shape
    while waiting:
        piece, frame = [waiting.pop()], []
        for row, column in piece:
            for down, right in _AROUND:
                cell = row + down, column + right
                if cell in waiting:
                    waiting.remove(cell)
                    piece.append(cell)
                elif cell not in gone and 0 <= cell[0] < rows and 0 <= cell[1] < columns:
                    frame += [cell] * int(grid.cells[cell] >= OCCUPIED_FROM)
        yield piece, frame


def _extent(cells: list[_Cell]) -> float:
    return math.hypot(*np.ptp(cells, axis=0)) + 1 if cells else 0.0


def _is_crossed(grid: OccupancyGrid, piece: list[_Cell], route: Floats) -> bool:
    places = (np.array(piece)[:, ::-1] + 0.5) * grid.resolution
    is_near = ((route > places.min(axis=0) - _CROSSED) & (route < places.max(axis=0) + _CROSSED)).all(axis=1)
    return any(np.hypot(*(places - point).T).min() < _CROSSED for point in route[is_near])
