"""From the fields of a nav_msgs/OccupancyGrid to a grid."""

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.errors import MapError, PoseError
from niching_mcl.core.grid import OccupancyGrid, check_map_size
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.transforms import Transform


def grid_from_fields(
    width: int, height: int, resolution: float, origin: Transform, cells: NDArray[np.int8]
) -> OccupancyGrid:
    """Raises MapError. An origin whose rotation was left at zeros counts as not rotated."""
    check_map_size(width, height)
    if len(cells) != width * height:
        raise MapError(f"the map has {len(cells)} cells of data for its {width} x {height}")
    try:
        pose = transforms.to_pose(transforms.checked(origin if any(origin[3:]) else (*origin[:6], 1.0)))
    except PoseError as error:
        raise MapError(f"the map's origin is unusable: {error}") from None
    # The message holds a float32: 0.05 arrives as 0.05000000074505806.
    return OccupancyGrid(cells.reshape(height, width), float(str(np.float32(resolution))), pose)
