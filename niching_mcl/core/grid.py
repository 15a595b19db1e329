"""The occupancy grid."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from niching_mcl.core.errors import MapError, PoseError
from niching_mcl.core.poses import IDENTITY, Pose, checked_pose

FREE = 0
OCCUPIED = 100
UNKNOWN = -1

# Cells may hold probabilities; these are map_saver's default thresholds.
FREE_UP_TO = 19
OCCUPIED_FROM = 65

MAX_CELLS = 200_000_000
MAX_SIDE = 32_767
MIN_RESOLUTION = 1e-3
MAX_RESOLUTION = 100.0


def check_map_size(width: int, height: int) -> None:
    """Refuse a map by its size alone, before anything is allocated for it."""
    if width < 1 or height < 1:
        raise MapError(f"the map is empty: {width} x {height} cells")
    if width * height > MAX_CELLS or max(width, height) > MAX_SIDE:
        raise MapError(
            f"the map is too large: {width} x {height} cells, "
            f"and the limit is {MAX_CELLS:,} cells and {MAX_SIDE:,} a side"
        )


@dataclass(frozen=True, eq=False)
class OccupancyGrid:
    """A map as nav_msgs/OccupancyGrid defines it.

    `cells[row, column]` is 0 (free) to 100 (occupied), or -1 (unknown); row 0 is the bottom. `origin` is the
    pose of the lower-left corner in the map frame. It defines the *grid frame*, in which the filter works,
    so that float32 stays precise wherever the map lies.
    """

    cells: NDArray[np.int8]
    resolution: float
    origin: Pose = IDENTITY

    def __post_init__(self) -> None:
        object.__setattr__(self, "cells", _checked_cells(self.cells))
        if not (isinstance(self.resolution, Real) and MIN_RESOLUTION <= self.resolution <= MAX_RESOLUTION):
            raise MapError(
                f"the map's resolution must be from {MIN_RESOLUTION:g} to {MAX_RESOLUTION:g} m, "
                f"not {self.resolution}"
            )
        try:
            object.__setattr__(self, "origin", checked_pose(self.origin, "the map's origin"))
        except PoseError as error:
            raise MapError(str(error)) from None
        object.__setattr__(self, "resolution", float(self.resolution))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, OccupancyGrid)
            and (self.resolution, self.origin) == (other.resolution, other.origin)
            and np.array_equal(self.cells, other.cells)
        )

    @property
    def size(self) -> tuple[float, float]:
        """Width and height in metres."""
        rows, columns = self.cells.shape
        return columns * self.resolution, rows * self.resolution

    @property
    def free(self) -> NDArray[np.bool_]:
        """Which cells are free."""
        return self.cells.view(np.uint8) <= FREE_UP_TO

    @property
    def occupied(self) -> NDArray[np.bool_]:
        """Which cells are occupied."""
        return self.cells >= OCCUPIED_FROM

    def is_occupied_at(self, points: NDArray[np.floating]) -> NDArray[np.bool_]:
        """For N x 2 points in the grid frame. Beyond the map's edge, the nearest cell counts."""
        columns, rows = (points / self.resolution).astype(int).clip(0, np.array(self.cells.shape[::-1]) - 1).T
        return self.cells[rows, columns] >= OCCUPIED_FROM


def _checked_cells(values: ArrayLike) -> NDArray[np.int8]:
    """A message's int8 is taken as it is. A cast of a mask, an image or fractions would lose the walls."""
    try:
        cells = np.asarray(values)
    except ValueError:
        raise MapError("the map's cells must be rows of equal length") from None
    if cells.ndim != 2:
        raise MapError(f"the map's cells must have two dimensions, not {cells.ndim}")
    check_map_size(*cells.shape[::-1])
    if cells.dtype != np.int8 and not (
        cells.dtype.kind in "iuf"
        and UNKNOWN <= cells.min() <= cells.max() <= OCCUPIED
        and np.array_equal(cells, cells.astype(np.int8))
    ):
        raise MapError("the map's cells must be whole numbers from -1 to 100: 0 is free, and 100 occupied")
    return np.ascontiguousarray(cells, np.int8)
