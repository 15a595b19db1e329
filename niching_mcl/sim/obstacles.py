"""Exact distances to the cells of a grid.

The filter's own ray casting trades accuracy for speed. The truth that it is judged against must not.
"""

import math

import numpy as np

from niching_mcl.core.arrays import Flags, Floats
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose, relative


class Obstacles:
    """The `solid` cells of a grid. `walled` says whether its edge is solid too."""

    def __init__(self, grid: OccupancyGrid, solid: Flags, *, walled: bool) -> None:
        self._origin, self._resolution = grid.origin, grid.resolution
        self._solid, self._walled = solid, walled

    def ranges(self, pose: Pose, bearings: Floats, reach: float) -> Floats:
        """Metres from `pose` to the first obstacle along each bearing; infinite beyond `reach`."""
        x, y, yaw = relative(self._origin, pose)
        cell = self._resolution
        cells = _trace(self._solid, self._walled, x / cell, y / cell, yaw + bearings, reach / cell)
        return np.where(cells > reach / cell, np.inf, cells * cell)

    def ahead(self, pose: Pose, reach: float) -> float:
        """The same for the one way that `pose` faces."""
        return float(self.ranges(pose, np.zeros(1), reach)[0])


@kernel
def _trace(solid: Flags, walled: bool, x: float, y: float, angles: Floats, reach: float) -> Floats:
    """Amanatides and Woo's traversal, in cells."""
    rows, columns = solid.shape
    ranges = np.empty(len(angles))
    for beam in range(len(angles)):
        dx, dy = math.cos(angles[beam]), math.sin(angles[beam])
        column, row = math.floor(x), math.floor(y)
        per_column, per_row = 1 / max(abs(dx), 1e-12), 1 / max(abs(dy), 1e-12)
        next_column = (column + 1 - x if dx > 0 else x - column) * per_column
        next_row = (row + 1 - y if dy > 0 else y - row) * per_row
        travelled = 0.0
        while travelled <= reach:
            inside = 0 <= row < rows and 0 <= column < columns
            if solid[row, column] if inside else walled:
                break
            if next_column < next_row:
                travelled, next_column = next_column, next_column + per_column
                column += 1 if dx > 0 else -1
            else:
                travelled, next_row = next_row, next_row + per_row
                row += 1 if dy > 0 else -1
        ranges[beam] = travelled
    return ranges
