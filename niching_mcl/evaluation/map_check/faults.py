"""What is wrong with a map as a file."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from niching_mcl.core.grid import OccupancyGrid

_COARSE, _FINE = 0.1, 0.02  # metres
_WALLED = 0.1  # of the edge of free space. Rays through doors and windows leave the rest open.
_MUCH = 0.3  # a share of the cells


def faults(grid: OccupancyGrid, image: Path) -> Iterator[str]:
    """Beside the warnings that loading it gives."""
    free, occupied = grid.free, grid.occupied
    if occupied.sum() > free.sum():
        yield "more cells are occupied than free: check `negate` and the thresholds"
    if np.concatenate([free[0], free[-1], free[:, 0], free[:, -1]]).mean() > _MUCH:
        yield "free space reaches the image's edge, so a search also looks outside: paint that grey"
    is_edge = free[:, 1:] != free[:, :-1]
    if np.sum(is_edge & (occupied[:, 1:] | occupied[:, :-1])) < _WALLED * is_edge.sum():
        yield "free space mostly ends at unknown cells: if the walls are grey, lower `occupied_thresh`"
    if abs(grid.origin[2]) > 1e-6:
        yield "the origin is rotated, which Nav2's costmap may ignore"
    if grid.resolution > _COARSE:
        yield f"cells of {grid.resolution:g} m hide the small things that tell places apart: 0.05 m is usual"
    if grid.resolution < _FINE:
        yield f"cells of {grid.resolution:g} m cost memory, and a lidar is not that exact: 0.05 m is usual"
    if image.suffix.lower() in (".jpg", ".jpeg"):
        yield "the image is a JPEG, whose artefacts read as obstacles and unknown cells: use PNG or PGM"
