"""What the map says of each patch of a view: it is there, has appeared, or lies behind what has vanished."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.columns import new_rows
from niching_mcl.core.compiled.fast_math import cell_index, clamp, f32, norm
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.grid import FREE_UP_TO, UNKNOWN
from niching_mcl.core.maps.surface import sample
from niching_mcl.core.models import ray_casting as lane
from niching_mcl.integrity.patches import KIND, MISS, NORMAL_X, NORMAL_Y, X, Y

APPEARED, VANISHED, UNCHARTED = 2, 3, 4
"""With PLAIN and DISTINCT for a return on a mapped surface, the classes: a return off any surface, a
beam through a mapped one, and a return on unknown ground."""

Tables: TypeAlias = tuple[NDArray[np.uint8], float, float, NDArray[np.uint8], NDArray[np.int8]]
"""Of a map: the fields of its Surface, its `obstacle_steps`, and its cells."""

_ANGULAR_TOLERANCE = 0.015  # radians: a bent map, and the pose's own error
_ROOM = 0.4  # metres
_THICKET = 0.3  # of a hit, with no room before it
_THIN = 0.25  # of a beam that passes an obstacle yet ends on one: that may be a table, or a plan's lettering
_SMALLEST = 0.2  # of its shadow that a vanished thing counts for, however near it is
_WEIGHT, _OFF = 6, 7  # further rows of the lanes: what a beam counts for, and how far it ends off the map


@kernel
def classify(
    tables: Tables,
    poses: Floats,
    ends: NDArray[np.float32],
    origin: tuple[float, float],
    tolerance: float,
    row: int,
) -> NDArray[np.float32]:
    """K x 5, by the weights in `row`. A return is on a surface within `tolerance`, and off at twice that."""
    table, scale, unit, steps, cells = tables
    counts, lanes, active = (
        new_rows(len(poses), 5),
        new_rows(8, ends.shape[1]),
        np.empty(ends.shape[1], np.uint32),
    )
    for k in range(len(poses)):
        cos, sin, beams = math.cos(poses[k, 2]) * scale, math.sin(poses[k, 2]) * scale, 0
        x = 1 + poses[k, 0] * scale + cos * origin[0] - sin * origin[1]
        y = 1 + poses[k, 1] * scale + sin * origin[0] + cos * origin[1]
        counts[k, 0] = counts[k, 1] = counts[k, APPEARED] = counts[k, VANISHED] = counts[k, UNCHARTED] = 0
        for i in range(ends.shape[1]):
            weight, ahead, left = ends[row, i], ends[X, i] - origin[0], ends[Y, i] - origin[1]
            if weight < 1e-3:
                continue
            dx, dy = cos * ahead - sin * left, sin * ahead + cos * left
            out_x, out_y = (
                cos * ends[NORMAL_X, i] - sin * ends[NORMAL_Y, i],
                sin * ends[NORMAL_X, i] + cos * ends[NORMAL_Y, i],
            )
            allowed, off = min(tolerance + _ANGULAR_TOLERANCE * norm(ahead, left), 200 * unit), 1.0
            if ends[KIND, i] != MISS:
                distance = sample(table, f32(x + dx), f32(y + dy))[0] * unit
                off = clamp((distance - allowed) / min(allowed, 255 * unit - allowed), 0.0, 1.0)
                cell = _cell(cells, x + dx, y + dy)
                counts[k, APPEARED] += weight * off * (0 <= cell <= FREE_UP_TO)
                counts[k, UNCHARTED] += weight * off * (cell == UNKNOWN)
                # In a thicket of obstacles every return lies on one, so a hit counts by the room before it.
                column, line = x + dx + _ROOM * out_x, y + dy + _ROOM * out_y
                room = clamp(2 * sample(table, f32(column), f32(line))[0] * unit / _ROOM, _THICKET, 1.0)
                before = _cell(cells, column, line)
                counts[k, int(ends[KIND, i])] += weight * (1 - off) * room * (0 <= before <= FREE_UP_TO)
                counts[k, UNCHARTED] += weight * (1 - off) * (before == UNKNOWN)  # the back of a mapped wall
            # Aimed at a point before the surface, a beam does not graze its own wall.
            _aim(lanes, beams, x, y, dx + 2.5 * allowed * out_x, dy + 2.5 * allowed * out_y)
            lanes[_WEIGHT, beams], lanes[_OFF, beams], active[beams], beams = weight, off, beams, beams + 1
        lane.finish_rays(steps, lanes, active, beams)
        for i in range(beams):  # what has vanished counts by its own size, not by that of its shadow
            if lanes[lane.TRAVELLED, i] < lanes[lane.LIMIT, i]:
                share = lanes[lane.TRAVELLED, i] / lanes[lane.LIMIT, i]
                sure = lanes[_OFF, i]
                if sure < _THIN and not _only_grazes(steps, lanes, i, tolerance / 2 * scale):
                    sure = f32(_THIN)
                counts[k, VANISHED] += lanes[_WEIGHT, i] * sure * max(share, f32(_SMALLEST))
    return counts


@inline
def _aim(lanes: NDArray[np.float32], i: int, x: float, y: float, dx: float, dy: float) -> None:
    length = norm(dx, dy) + 1e-6
    lanes[lane.X, i], lanes[lane.Y, i], lanes[lane.DX, i], lanes[lane.DY, i] = x, y, dx / length, dy / length
    lanes[lane.LIMIT, i], lanes[lane.TRAVELLED, i] = length, 0


@inline
def _only_grazes(steps: NDArray[np.uint8], lanes: NDArray[np.float32], i: int, margin: float) -> bool:
    """Whether a blocked beam would pass if it ran `margin` cells to its left or right."""
    dx, dy, limit = lanes[lane.DX, i], lanes[lane.DY, i], lanes[lane.LIMIT, i]
    for side in (-margin, margin):
        x, y, way, step = lanes[lane.X, i] - side * dy, lanes[lane.Y, i] + side * dx, 0.0, 1
        while step and way < limit:
            step = steps.ravel()[
                cell_index(f32(x + way * dx), f32(y + way * dy), steps.shape[1], steps.shape[0])
            ]
            way += 0.5 * step
        if step:
            return True
    return False


@inline
def _cell(cells: NDArray[np.int8], column: float, row: float) -> int:
    """At a position in a table, which has a rim."""
    is_inside = 1 <= column < cells.shape[1] + 1 and 1 <= row < cells.shape[0] + 1
    return int(cells[int(row) - 1, int(column) - 1]) if is_inside else UNKNOWN
