"""What each beam says about a pose. Things appear in a building far more often than walls vanish."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.fast_math import f32
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.grid import FREE_UP_TO
from niching_mcl.core.maps.map_fields import MapFields, with_rim
from niching_mcl.core.maps.surface import sample
from niching_mcl.core.models.ray_casting import steps_between

SHORT, THROUGH, UNMAPPED = range(3)
"""A beam ended in free space; passed through an obstacle; or ended where the map is blank."""

_GRAZING = 0.1  # a beam that clips an obstacle yet ends on one may have grazed a wall, or a chair is gone
_NO_ECHO = 0.5  # dark and shiny things return nothing
_ANGULAR_TOLERANCE = 0.01


def obstacle_steps(fields: MapFields) -> NDArray[np.uint8]:
    """A table for `cast_rays` in which unknown space lets rays pass."""
    return steps_between(with_rim(fields.grid.occupied, True))


@kernel
def classify_beams(
    table: NDArray[np.uint8],
    scale: float,
    unit: float,
    cells: NDArray[np.int8],
    poses: Floats,
    origin: tuple[float, float],
    rays: NDArray[np.float32],
    reach: float,
    expected: NDArray[np.float32],
    tolerance: float,
) -> Floats:
    """K x 3: for each pose, the share of the beams in each class. The rest agree with the map.

    `table` is a Surface's, and `expected` comes from `cast_rays`. A return counts as on a surface within
    `tolerance`, and wholly off it at twice that.
    """
    shares = np.zeros((len(poses), 3))
    rows, columns = cells.shape
    for k in range(len(poses)):
        cos, sin = math.cos(poses[k, 2]), math.sin(poses[k, 2])
        x = (poses[k, 0] + cos * origin[0] - sin * origin[1]) * scale
        y = (poses[k, 1] + sin * origin[0] + cos * origin[1]) * scale
        for i in range(rays.shape[1]):
            dx, dy = (
                (cos * rays[0, i] - sin * rays[1, i]) * scale,
                (sin * rays[0, i] + cos * rays[1, i]) * scale,
            )
            reading, stop = rays[2, i], expected[i, k]
            ends_at_edge = not (
                0 < x + (stop + unit * 16) * dx < columns and 0 < y + (stop + unit * 16) * dy < rows
            )
            if ends_at_edge:  # unless a wall runs along it
                ends_at_edge = (
                    sample(table, f32(1 + x + stop * dx), f32(1 + y + stop * dy))[0] * unit * scale > 1
                )
            overshoot = 0.0 if ends_at_edge else reading - stop
            is_far_past = overshoot > 2 * tolerance + 0.1 * reading
            if reading >= reach:
                shares[k, THROUGH] += _NO_ECHO * is_far_past
                continue
            column, row = x + reading * dx, y + reading * dy
            level = sample(table, f32(1 + column), f32(1 + row))[0]
            allowed = min(tolerance + _ANGULAR_TOLERANCE * reading, 200 * unit)
            off = min(max((level * unit - allowed) / min(allowed, 255 * unit - allowed), 0.0), 1.0)
            if overshoot > 0:
                shares[k, THROUGH] += max(off, _GRAZING * is_far_past)
            elif (
                0 <= column < columns and 0 <= row < rows and 0 <= cells[int(row), int(column)] <= FREE_UP_TO
            ):
                shares[k, SHORT] += off
            else:
                shares[k, UNMAPPED] += off
        for kind in range(3):
            shares[k, kind] /= max(rays.shape[1], 1)
    return shares
