"""Telling what fixes a pose along a corridor from what only seems to: the steps of the map's cells."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Points
from niching_mcl.core.compiled.fast_math import f32
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.maps.surface import Surface, sample

SPARSE = 20
"""Fewer points than this do not outline a place."""

_CORRIDOR = 0.15  # the share of normals along the weakest direction below which it is a corridor
_SLANT = 0.3  # in a corridor, a smaller component along it is only the wall's roughness
_SOME, _SEVERAL = 0.3, 1.2  # weights of the contacts that face along it
_LONG = 10.0  # metres of corridor in sight, over which even slight bends tell the place
_STRAIGHT = 0.25  # the slope up to which a stretch of the scan runs along it
_STRETCH, _STEP = 3, 1.3  # cells: how far a wall must go on, and how far it may stray


@kernel
def flatten_corridor(
    surface: Surface,
    points: Points,
    pose: Vector,
    weights: NDArray[np.float32],
    aheads: NDArray[np.float32],
    lefts: NDArray[np.float32],
) -> tuple[float, float]:
    """Take the roughness of a corridor's walls out of the normals (`aheads`, `lefts`) at the points.

    Gives the direction that they fix least, and the share of the points that fix the place along it.
    """
    count = points.shape[1]
    xx = xy = yy = landmarks = sight = f32(0)
    for i in range(count):
        xx, xy = xx + weights[i] * aheads[i] * aheads[i], xy + weights[i] * aheads[i] * lefts[i]
        yy += weights[i] * lefts[i] * lefts[i]
    direction = 0.5 * math.atan2(2 * xy, xx - yy) + math.pi / 2
    x, y = f32(math.cos(direction)), f32(math.sin(direction))
    if xx * x * x + 2 * xy * x * y + yy * y * y >= _CORRIDOR * (xx + yy):
        return direction, 1.0
    for i in range(count):
        sight = max(sight, abs(points[0, i] * x + points[1, i] * y))
        if abs(aheads[i] * x + lefts[i] * y) >= _SLANT:
            is_wall = (
                count >= SPARSE and _scan_runs(points, i, x, y) and _map_runs(surface, pose, points, i, x, y)
            )
            landmarks += f32(0) if is_wall else weights[i]
    is_bare = landmarks < _SOME and sight < _LONG
    slant = f32(2 if is_bare else _SLANT)
    for i in range(count):
        along = aheads[i] * x + lefts[i] * y
        along = along if abs(along) < slant else f32(0)
        aheads[i], lefts[i] = aheads[i] - along * x, lefts[i] - along * y
    # A lone return of a sparse scan near a corner may come from anywhere on the wall beside it.
    is_blind = is_bare or (count < SPARSE and landmarks < _SEVERAL)
    return direction, 0.0 if is_blind else max(landmarks, _SOME) / count


@inline
def _scan_runs(points: Points, i: int, x: float, y: float) -> bool:
    """Whether the scan runs in the direction (x, y) from a point to either neighbour."""
    for other in (max(i - 1, 0), min(i + 1, points.shape[1] - 1)):
        dx, dy = points[0, other] - points[0, i], points[1, other] - points[1, i]
        if abs(dy * x - dx * y) < _STRAIGHT * abs(dx * x + dy * y):
            return True
    return False


@inline
def _map_runs(surface: Surface, pose: Vector, points: Points, i: int, x: float, y: float) -> bool:
    """Whether a surface of the map goes on from a point both ways along (x, y)."""
    cos, sin, scale = math.cos(pose[2]), math.sin(pose[2]), surface.scale
    for cells in (-_STRETCH, _STRETCH):
        ahead, left = points[0, i] * scale + cells * x, points[1, i] * scale + cells * y
        column, row = (
            1 + pose[0] * scale + cos * ahead - sin * left,
            1 + pose[1] * scale + sin * ahead + cos * left,
        )
        if sample(surface.table, f32(column), f32(row))[0] * surface.unit * scale > _STEP:
            return False
    return True
