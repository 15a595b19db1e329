"""Ray casting by sphere tracing: each step is as long as the room round the ray's tip allows."""

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Particles
from niching_mcl.core.compiled.fast_math import cell_index, cos_sin, f32
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.maps.distance_field import table_distances, tabulate_distances
from niching_mcl.core.maps.map_fields import MapFields, with_rim

X, Y, DX, DY, LIMIT, TRAVELLED = range(6)
"""The rows of lanes: a ray's start, its unit direction, its length and the way so far, in cells."""

_LONGEST_STEP = 48  # cells
_BLOCK = 256  # rays marched together, so that their memory reads overlap


def step_table(fields: MapFields) -> NDArray[np.uint8]:
    """Half cells that a ray may advance from each cell: 0 wherever space is not free."""
    return _steps_between(with_rim(~fields.grid.free, True))


def obstacle_steps(fields: MapFields) -> NDArray[np.uint8]:
    """As `step_table`, but a ray passes unknown space, and what lies off the map."""
    return _steps_between(with_rim(fields.grid.occupied, False))


def _steps_between(blocked: NDArray[np.bool_]) -> NDArray[np.uint8]:
    steps = np.maximum(2 * (table_distances(_LONGEST_STEP) - 1), 1).astype(np.uint8)
    steps[0] = 0
    return tabulate_distances(blocked, steps)


@kernel
def cast_rays(
    steps: NDArray[np.uint8],
    scale: float,
    poses: Particles,
    origin: tuple[float, float],
    rays: NDArray[np.float32],
    beyond: float,
    ranges: NDArray[np.float32],
    start: int,
    stop: int,
) -> None:
    """Fill `ranges[ray, pose]` with the metres to the first blocked cell, for poses `start` to `stop`.

    `rays` and `origin` are those of `Beams`. A ray is followed no farther than `beyond` past its range.
    """
    frames, lanes = np.empty((4, _BLOCK), np.float32), np.empty((6, _BLOCK), np.float32)
    x, y, cos, sin = frames[0], frames[1], frames[2], frames[3]
    for first in range(start, stop, _BLOCK):
        count = min(_BLOCK, stop - first)
        for i in range(count):
            cos[i], sin[i] = cos_sin(poses[2, first + i])
            x[i] = 1 + scale * (poses[0, first + i] + cos[i] * origin[0] - sin[i] * origin[1])
            y[i] = 1 + scale * (poses[1, first + i] + sin[i] * origin[0] + cos[i] * origin[1])
        together = _BLOCK // count  # few poses fill a block with several of their rays
        for first_ray in range(0, rays.shape[1], together):
            batch = min(together, rays.shape[1] - first_ray)
            for ray in range(batch):
                ahead, left = rays[0, first_ray + ray], rays[1, first_ray + ray]
                limit, at = f32((rays[2, first_ray + ray] + beyond) * scale), np.uint64(ray * count)
                for j in range(np.uint64(count)):
                    lane = at + np.uint64(j)  # unsigned, or the test for a negative index stops vectorization
                    lanes[X, lane], lanes[Y, lane], lanes[LIMIT, lane] = x[j], y[j], limit
                for j in range(np.uint64(count)):
                    lane = at + np.uint64(j)
                    lanes[DX, lane] = cos[j] * ahead - sin[j] * left
                    lanes[DY, lane] = sin[j] * ahead + cos[j] * left
            _march(steps, lanes, batch * count)
            for ray in range(batch):
                travelled, limits = lanes[TRAVELLED, ray * count :], lanes[LIMIT, ray * count :]
                out = ranges[first_ray + ray, first:]
                for i in range(count):
                    overshoot = (
                        f32(0.25) if f32(0) < travelled[i] < limits[i] else f32(0)
                    )  # half the last step
                    out[i] = (travelled[i] - overshoot) * f32(1 / scale)


@inline
def _march(steps: NDArray[np.uint8], lanes: NDArray[np.float32], count: int) -> None:
    rows, columns = steps.shape
    flat = steps.ravel()
    x, y, dx, dy, limits, travelled = lanes[X], lanes[Y], lanes[DX], lanes[DY], lanes[LIMIT], lanes[TRAVELLED]
    cells, advances = np.empty(count, np.uint32), np.empty(count, np.uint8)
    travelled[:count] = 0
    under_way = np.int32(count)  # a wider count would halve the lanes
    while 3 * under_way > count:  # while they are many, all step together in vectors
        for i in range(count):
            cells[i] = cell_index(x[i] + travelled[i] * dx[i], y[i] + travelled[i] * dy[i], columns, rows)
        for i in range(count):
            advances[i] = flat[cells[i]]
        under_way = np.int32(0)
        for i in range(count):
            travelled[i] = min(travelled[i] + f32(0.5) * f32(advances[i]), limits[i])
            under_way = np.int32(under_way + ((advances[i] > 0) & (travelled[i] < limits[i])))
    active, moving = cells, 0
    for i in range(count):
        active[moving] = i
        moving += (advances[i] > 0) & (travelled[i] < limits[i])
    finish_rays(steps, lanes, active, moving)


@inline
def finish_rays(
    steps: NDArray[np.uint8], lanes: NDArray[np.float32], active: NDArray[np.uint32], moving: int
) -> None:
    """Follow the first `moving` of the `active` lanes to their ends, in turns so that reads overlap."""
    (rows, columns), flat = steps.shape, steps.ravel()
    while moving:
        remaining = 0
        for slot in range(moving):
            j = active[slot]
            way = lanes[TRAVELLED, j]
            x, y = lanes[X, j] + way * lanes[DX, j], lanes[Y, j] + way * lanes[DY, j]
            step = flat[cell_index(x, y, columns, rows)]
            lanes[TRAVELLED, j] = way = min(way + f32(0.5) * f32(step), lanes[LIMIT, j])
            active[np.uint32(remaining)] = j
            remaining += (step > 0) & (way < lanes[LIMIT, j])
        moving = remaining
