"""A scan as surfels: short pieces of surface, each with its normal."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Points
from niching_mcl.core.beams import outline
from niching_mcl.core.compiled.columns import new_rows, thinned
from niching_mcl.core.compiled.fast_math import f32, norm
from niching_mcl.core.compiled.jit import inline, kernel

Surfels: TypeAlias = NDArray[np.float32]
"""4 x N, in scan order: x, y, and the unit normal that faces the lidar, or zeros where it is unknown."""

SPACING = 0.12
"""Metres. Three surfels span enough of a wall for 2 cm of noise to leave its normal usable."""
SPARSE = 20
"""Fewer surfels than this do not outline a place."""
MOST_SURFELS = 1440
"""Of one scan: one for each quarter of a degree. Scattered returns each make their own, and what follows
costs at least in proportion."""
PARALLEL = 0.9
"""The cosine between the normals of walls that run the same way."""
NO_SURFELS: Surfels = np.empty((4, 0), np.float32)

_FLAT = 0.035  # metres by which the middle one of three surfels may stand off their line
_GAP, _WIDEST, _NEARBY = 0.4, 0.5, 3.0  # metres: between two things; across a person; from the robot
_STRAIGHT = 0.95  # the cosine between neighbouring normals on a wall
_DEPTH_EDGE = 0.3  # metres in range between a thing and what lies behind it


@kernel
def extract_surfels(points: Points, origin: tuple[float, float]) -> Surfels:
    """The surfels of returns that were seen from `origin`."""
    centres = outline(points, SPACING)
    count = centres.shape[1]
    surfels = new_rows(4, count)
    for i in range(count):
        ray_x, ray_y = centres[0, i] - f32(origin[0]), centres[1, i] - f32(origin[1])
        x, y = _wall_normal(centres, i)
        if x == 0 and y == 0 and _stands_alone(centres, i, origin):
            x, y = ray_x, ray_y
        per = f32(-1 if x * ray_x + y * ray_y > 0 else 1) / math.sqrt(x * x + y * y + f32(1e-12))
        surfels[0, i], surfels[1, i] = centres[0, i], centres[1, i]
        surfels[2, i], surfels[3, i] = x * per, y * per
    return thinned(surfels, MOST_SURFELS)


@inline
def on_small_things(surfels: Surfels) -> Flags:
    """Which lie near the robot and on no straight wall. Farther off, walls too break up into small things."""
    count, first = surfels.shape[1], 0
    flags = np.empty(count, np.bool_)
    for last in range(count):
        following = min(last + 1, count - 1)
        gap = norm(surfels[0, following] - surfels[0, last], surfels[1, following] - surfels[1, last])
        cosine = surfels[2, following] * surfels[2, last] + surfels[3, following] * surfels[3, last]
        if following == last or gap > _GAP or cosine < _STRAIGHT:
            is_small = (last - first) * SPACING < _WIDEST
            for i in range(first, last + 1):
                flags[i] = is_small and norm(surfels[0, last], surfels[1, last]) < _NEARBY
            first = last + 1
    return flags


@inline
def main_axis(surfels: Surfels) -> tuple[float, float]:
    """Of the normals: across a corridor, or across a room's long walls."""
    cos = sin = 0.0
    for i in range(surfels.shape[1]):
        cos, sin = cos + surfels[2, i] ** 2 - surfels[3, i] ** 2, sin + 2 * surfels[2, i] * surfels[3, i]
    angle = math.atan2(sin, cos) / 2
    return math.cos(angle), math.sin(angle)


@inline
def _wall_normal(centres: Points, i: int) -> tuple[float, float]:
    """Across the three flat surfels around `i`; or else, at a wall's end, the three that end in it."""
    for middle in (i, i - 1, i + 1):
        if 0 < middle < centres.shape[1] - 1:
            ax, ay = centres[0, middle] - centres[0, middle - 1], centres[1, middle] - centres[1, middle - 1]
            bx, by = centres[0, middle + 1] - centres[0, middle], centres[1, middle + 1] - centres[1, middle]
            x, y, first, second = ax + bx, ay + by, ax * ax + ay * ay, bx * bx + by * by
            is_even = max(first, second) < 9 * min(first, second)  # not a step to what lies behind
            if is_even and ax * bx + ay * by > 0 and (ax * by - ay * bx) ** 2 < _FLAT**2 * (x * x + y * y):
                return -y, x
    return f32(0), f32(0)


@inline
def _stands_alone(centres: Points, i: int, origin: tuple[float, float]) -> bool:
    """Whether it is a post or a leg, which faces the lidar from whichever side it is seen."""
    distance = norm(centres[0, i] - origin[0], centres[1, i] - origin[1])
    for other in (i - 1, i + 1):
        if not 0 <= other < centres.shape[1]:
            return False
        if norm(centres[0, other] - origin[0], centres[1, other] - origin[1]) < distance + _DEPTH_EDGE:
            return False
    return True
