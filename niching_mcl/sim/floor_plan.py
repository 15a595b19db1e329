"""Draws maps from rectangles."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags
from niching_mcl.core.grid import FREE, OCCUPIED, UNKNOWN, OccupancyGrid

Rectangle: TypeAlias = tuple[float, float, float, float]
"""Left, bottom, right and top, in metres."""


def draw(
    size: tuple[float, float],
    resolution: float,
    floors: Iterable[Rectangle],
    solids: Iterable[Rectangle] = (),
) -> OccupancyGrid:
    """The map that SLAM would make of `floors` less `solids`: walls one cell thick, unknown behind them."""
    shape = round(size[1] / resolution), round(size[0] / resolution)
    free = covered(shape, resolution, floors) & ~covered(shape, resolution, solids)
    return OccupancyGrid(walled(free), resolution)


def walled(free: Flags) -> NDArray[np.int8]:
    """Cells with a wall around all that is free."""
    return np.where(free, FREE, np.where(_grown(free), OCCUPIED, UNKNOWN)).astype(np.int8)


def covered(shape: tuple[int, ...], resolution: float, rectangles: Iterable[Rectangle]) -> Flags:
    """Which cells lie in any of the rectangles."""
    mask = np.zeros(shape, np.bool_)
    for rectangle in rectangles:
        left, bottom, right, top = (round(edge / resolution) for edge in rectangle)
        mask[bottom:top, left:right] = True
    return mask


def _grown(mask: Flags) -> Flags:
    padded = np.pad(mask, 1)
    across = padded[:, :-2] | padded[:, 1:-1] | padded[:, 2:]
    return across[:-2] | across[1:-1] | across[2:]
