"""The map as a small PNG."""

import base64
import io
import math
from typing import Any

import numpy as np
from PIL import Image

from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import compose

MAX_SIDE = 3000
"""Pixels. A larger map is reduced, so that the page stays small and pans smoothly."""

_OCCUPIED = 2  # a pixel is 0 where unknown and 1 where free
_PALETTE = bytes.fromhex("e4e7eb ffffff 2b3340")


def backdrop(grid: OccupancyGrid) -> dict[str, Any]:
    """The known part of the map: the image, the pose of its lower-left corner, and its size in metres."""
    classes = grid.free.view(np.uint8)
    classes[grid.occupied] = _OCCUPIED
    rows, columns = (np.flatnonzero(classes.any(axis)) for axis in (1, 0))
    classes = classes[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]

    # The highest class of each block wins, which keeps thin walls.
    step = math.ceil(max(classes.shape) / MAX_SIDE)
    pixels = classes[::step, ::step].copy()
    for row, column in np.ndindex(step, step):
        part = classes[row::step, column::step]
        covered = pixels[: part.shape[0], : part.shape[1]]
        np.maximum(covered, part, out=covered)

    image, png = Image.fromarray(pixels[::-1]), io.BytesIO()
    image.putpalette(_PALETTE)
    image.save(png, "PNG", bits=2)
    return {
        "image": "data:image/png;base64," + base64.b64encode(png.getvalue()).decode(),
        "origin": compose(grid.origin, (columns[0] * grid.resolution, rows[0] * grid.resolution, 0.0)),
        "size": [side * step * grid.resolution for side in image.size],
    }
