"""The likelihood ratio of a view at a pose: the robot is there, against it is somewhere unrelated.

How well the map agrees with the building is a hidden Markov chain along the robot's way, with five regimes
from exact to blank. After Akai, "Reliable Monte Carlo localization for mobile robots".
"""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.fast_math import cell_index, f32
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.grid import FREE_UP_TO
from niching_mcl.core.maps.map_fields import MapFields, pooled, with_rim
from niching_mcl.core.maps.surface import sample, surface_table
from niching_mcl.core.models.ray_casting import obstacle_steps
from niching_mcl.integrity import constants
from niching_mcl.integrity.patches import (
    KIND,
    MISS,
    NEW,
    NORMAL_X,
    NORMAL_Y,
    WHOLE,
    Patches,
    X,
    Y,
)

APPEARED, VANISHED = 2, 3
"""With PLAIN and DISTINCT for a return on a mapped surface, the columns of `counts`: a return off any
surface, and a beam through a mapped one."""

_ANGULAR_TOLERANCE = 0.015  # radians: a bent map, and the pose's own error
_NEIGHBOURHOOD = 1.5  # metres
_ROOM = 0.4  # metres
_THICKET = 0.3  # of a hit, with no room before it
_THIN = 0.25  # of a beam that passes an obstacle yet ends on one: that may be a table, or a plan's lettering
_SMALLEST = 0.2  # of its shadow that a vanished thing counts for, however near it is


class Evidence:
    """Holds the map's tables and the model's, and no state, so threads can share it."""

    def __init__(self, fields: MapFields) -> None:
        self._map = *fields.table(surface_table), fields.table(obstacle_steps), fields.grid.cells
        mapped, vanished = np.array(constants.MAPPED), np.array(constants.VANISHED)
        clear = (1 - vanished) / (1 - constants.CHANCE_THROUGH)
        hits = [mapped / chance + 1 - mapped for chance in constants.CHANCE_HITS]
        self._log_ratios = np.log(
            [*(ratio * clear for ratio in (*hits, 1 - mapped)), vanished / (1 - vanished)]
        )
        self.first_regimes = np.array(constants.REGIME_SHARES)
        area = min(max(fields.free_area, 1.0), fields.table(_furnished_area))
        self.log_poses = math.log(constants.POSES_PER_SQUARE_METRE * area)
        """Of the number of poses that a scan can tell apart on this map."""
        self.look_alike = max(constants.LOOK_ALIKE[0] * math.log(area / constants.LOOK_ALIKE[1]), 0.0)
        """Nats a patch that the best of them gains with another building's scans."""
        self.moderation = 1 - constants.MODERATION[0] * min(
            fields.table(_raggedness) / constants.MODERATION[1], 1
        )
        """Of the log odds between poses that were picked for their fit."""

    def counts(self, poses: Floats, patches: Patches, tolerance: float, row: int = NEW) -> Floats:
        """K x 4: how many patches fall in each class."""
        return _classify(*self._map, poses, patches.ends, patches.origin, tolerance, row)

    def weigh(self, poses: Floats, regimes: Floats, patches: Patches, tolerance: float) -> Floats:
        """The log ratio of what is new in a view at each pose. Their `regimes` go a step on, in place."""
        renewal = -math.expm1(-patches.novelty / constants.REGIME_LENGTH)
        return _forward(
            self.counts(poses, patches, tolerance), self._log_ratios, regimes, self.first_regimes, renewal
        )

    def weigh_whole(self, poses: Floats, regimes: Floats, patches: Patches, tolerance: float) -> Floats:
        """The log ratio of the whole view, as if it were the first. Sets `regimes`."""
        return _forward(
            self.counts(poses, patches, tolerance, WHOLE), self._log_ratios, regimes, self.first_regimes, 1.0
        )

    def at_best(self, patches: Patches) -> float:
        """The log ratio of the whole view where it fits perfectly."""
        weights = np.bincount(patches.ends[KIND].astype(int), patches.ends[WHOLE], 3)[:MISS]
        return float(weights @ self._log_ratios[:MISS, 0])


def _furnished_area(fields: MapFields) -> float:
    """Square metres near an obstacle. The free area may be far more, where unknown space reads as free."""
    cells = max(round(_NEIGHBOURHOOD * fields.scale), 1)
    return max(int(pooled(fields.grid.occupied, cells).sum()), 1) * (cells / fields.scale) ** 2


def _raggedness(fields: MapFields) -> float:
    """The share of obstacle cells with at most one neighbour: none on a drawing, many on a robot's map."""
    occupied, width = with_rim(fields.grid.occupied, False).ravel(), fields.grid.cells.shape[1] + 2
    cells = np.flatnonzero(occupied)
    neighbours = np.sum([occupied[cells + step] for step in (-1, 1, -width, width)], axis=0)
    return float(np.sum(neighbours <= 1)) / max(len(cells), 1)


@kernel
def _forward(counts: Floats, log_ratios: Floats, regimes: Floats, first: Floats, renewal: float) -> Floats:
    """One step of the forward algorithm."""
    result, logs = np.empty(len(counts)), np.empty(len(first))
    for k in range(len(counts)):
        logs[:] = 0
        for regime in range(len(first)):
            for kind in range(counts.shape[1]):
                logs[regime] += counts[k, kind] * log_ratios[kind, regime]
        top, total = logs.max(), 0.0
        for regime in range(len(first)):
            before = (1 - renewal) * regimes[k, regime] + renewal * first[regime]
            regimes[k, regime] = before * math.exp(logs[regime] - top) + 1e-300
            total += regimes[k, regime]
        for regime in range(len(first)):
            regimes[k, regime] /= total
        result[k] = top + math.log(total)
    return result


@kernel
def _classify(
    table: NDArray[np.uint8],
    scale: float,
    unit: float,
    steps: NDArray[np.uint8],
    cells: NDArray[np.int8],
    poses: Floats,
    ends: NDArray[np.float32],
    origin: tuple[float, float],
    tolerance: float,
    row: int,
) -> Floats:
    """A return is on a surface within `tolerance`, and wholly off it at twice that."""
    counts = np.zeros((len(poses), 4))
    for k in range(len(poses)):
        cos, sin = math.cos(poses[k, 2]) * scale, math.sin(poses[k, 2]) * scale
        x = 1 + poses[k, 0] * scale + cos * origin[0] - sin * origin[1]
        y = 1 + poses[k, 1] * scale + sin * origin[0] + cos * origin[1]
        for i in range(ends.shape[1]):
            weight, ahead, left = ends[row, i], ends[X, i] - origin[0], ends[Y, i] - origin[1]
            if weight < 1e-3:
                continue
            dx, dy, distance = (
                cos * ahead - sin * left,
                sin * ahead + cos * left,
                math.sqrt(ahead**2 + left**2) + 1e-6,
            )
            allowed = min(tolerance + _ANGULAR_TOLERANCE * distance, 200 * unit)
            level = sample(table, f32(x + dx), f32(y + dy))[0]
            off = min(max((level * unit - allowed) / min(allowed, 255 * unit - allowed), 0.0), 1.0)
            out_x, out_y = (
                cos * ends[NORMAL_X, i] - sin * ends[NORMAL_Y, i],
                sin * ends[NORMAL_X, i] + cos * ends[NORMAL_Y, i],
            )
            # Aimed at a point before the surface, a beam does not graze its own wall.
            through = _share_before_obstacle(
                steps, x, y, dx + 2.5 * allowed * out_x, dy + 2.5 * allowed * out_y
            )
            if ends[KIND, i] == MISS:
                counts[k, VANISHED] += weight * through
                continue
            # What has vanished counts by its own size, not by that of its shadow.
            counts[k, VANISHED] += weight * through * max(off, _THIN)
            # In a thicket of obstacles every return lies on one, so a hit counts by the room before it.
            room = sample(table, f32(x + dx + _ROOM * out_x), f32(y + dy + _ROOM * out_y))[0] * unit
            if _is_free(cells, x + dx + _ROOM * out_x, y + dy + _ROOM * out_y):
                counts[k, int(ends[KIND, i])] += (
                    weight * (1 - off) * min(max(2 * room / _ROOM, _THICKET), 1.0)
                )
            if _is_free(cells, x + dx, y + dy):
                counts[k, APPEARED] += weight * off
    return counts


@inline
def _is_free(cells: NDArray[np.int8], column: float, row: float) -> bool:
    """At a position in a table, which has a rim."""
    is_inside = 1 <= column < cells.shape[1] + 1 and 1 <= row < cells.shape[0] + 1
    return is_inside and 0 <= cells[int(row) - 1, int(column) - 1] <= FREE_UP_TO


@inline
def _share_before_obstacle(steps: NDArray[np.uint8], x: float, y: float, dx: float, dy: float) -> float:
    """Of the way (dx, dy), in cells; or 0 if it meets none. By sphere tracing."""
    rows, columns = steps.shape
    flat, share, per_step = steps.ravel(), f32(0), f32(0.5 / math.sqrt(dx * dx + dy * dy + 1e-9))
    while share < 1:
        step = flat[cell_index(f32(x) + share * f32(dx), f32(y) + share * f32(dy), columns, rows)]
        if step == 0:
            return max(share, f32(_SMALLEST))
        share += per_step * f32(step)
    return f32(0)
