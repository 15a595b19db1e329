"""The occupancy grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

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
        if np.ndim(self.cells) != 2:
            raise MapError(f"the map's cells must have two dimensions, not {np.ndim(self.cells)}")
        check_map_size(*np.shape(self.cells)[::-1])
        if not MIN_RESOLUTION <= self.resolution <= MAX_RESOLUTION:
            raise MapError(
                f"the map's resolution must be from {MIN_RESOLUTION:g} to {MAX_RESOLUTION:g} m, "
                f"not {self.resolution:g}"
            )
        try:
            object.__setattr__(self, "origin", checked_pose(self.origin, "the map's origin"))
        except PoseError as error:
            raise MapError(str(error)) from None
        object.__setattr__(self, "cells", np.ascontiguousarray(self.cells, np.int8))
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
