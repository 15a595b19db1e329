"""A map with its changes in colour, and a legend."""

import math
from collections.abc import Mapping

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from niching_mcl.core.arrays import Integers
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.maps.map_fields import pooled

_SIDES = 800, 4000  # pixels. A smaller map is enlarged, and a larger one reduced.
_FONT = f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf"
_BORDER, _LINE = 10, 26  # cells, and pixels
_UNKNOWN, _FREE, _OCCUPIED = (228, 231, 235), (255, 255, 255), (43, 51, 64)

Layer = tuple[tuple[int, int, int], Integers, Integers]
"""A colour, and the rows and columns of its cells."""


def changes_picture(grid: OccupancyGrid, layers: Mapping[str, Layer]) -> Image.Image:
    """The known part of `grid`, under `layers` in their order. The keys make the legend."""
    known = [np.flatnonzero((grid.cells >= 0).any(axis)) for axis in (1, 0)]
    (bottom, top), (left, right) = ((max(each[0] - _BORDER, 0), each[-1] + _BORDER) for each in known)
    part = OccupancyGrid(grid.cells[bottom:top, left:right], grid.resolution)
    step = math.ceil(max(part.cells.shape) / _SIDES[1])
    pixels = pooled(part.free, step).astype(np.uint8)
    pixels[pooled(part.occupied, step)] = 2
    palette = [*_UNKNOWN, *_FREE, *_OCCUPIED]
    for number, (colour, rows, columns) in enumerate(layers.values(), 3):
        pixels[(rows - bottom) // step, (columns - left) // step] = number
        palette += colour
    pixels = pixels[::-1].repeat(zoom := math.ceil(_SIDES[0] / max(pixels.shape)), 0).repeat(zoom, 1)
    legend = _LINE * len(layers) + _LINE // 2
    pixels = np.pad(pixels, ((0, legend), (0, max(_SIDES[0] // 2 - pixels.shape[1], 0))), constant_values=1)
    picture = Image.fromarray(pixels)
    picture.putpalette(palette)
    pen, font = ImageDraw.Draw(picture), ImageFont.truetype(_FONT, 16)
    for number, label in enumerate(layers):
        y = picture.height - legend + _LINE * number + 10
        pen.rectangle((10, y, 26, y + 16), number + 3)
        pen.text((34, y - 2), label, 2, font)
    return picture
