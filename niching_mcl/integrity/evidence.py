"""The likelihood ratio of a view at a pose: the robot is there, against it is somewhere unrelated.

How well the map agrees with the building is a hidden Markov chain along the robot's way, with five regimes
from exact to blank. After Akai, "Reliable Monte Carlo localization for mobile robots".
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.maps.map_fields import MapFields, pooled
from niching_mcl.core.maps.surface import surface_table
from niching_mcl.core.models.ray_casting import obstacle_steps
from niching_mcl.integrity import constants
from niching_mcl.integrity.classes import UNCHARTED, Tables, classify
from niching_mcl.integrity.patches import KIND, MISS, NEW, WHOLE, Patches

_Seen: TypeAlias = tuple[NDArray[np.float32], tuple[float, float], float, int]
"""The ends and origin of Patches, the tolerance, and the row of weights."""

_NEIGHBOURHOOD = 1.5  # metres
_FIRST_REGIMES = np.array(constants.REGIME_SHARES)


def _log_ratios() -> Floats:
    """For each class of patch and each regime."""
    mapped, vanished = np.array(constants.MAPPED), np.array(constants.VANISHED)
    clear = (1 - vanished) / (1 - constants.CHANCE_THROUGH)
    hits = [mapped / chance + 1 - mapped for chance in constants.CHANCE_HITS]
    return np.log([*(ratio * clear for ratio in (*hits, 1 - mapped)), vanished / (1 - vanished)])


_LOG_RATIOS = _log_ratios()


class Weighing(NamedTuple):
    """For each pose."""

    log_ratios: Floats
    counts: NDArray[np.float32] = np.empty((0, 5), np.float32)
    """K x 5: the patches of each class."""


class Evidence:
    """Holds the map's tables and no state, so threads can share it."""

    first_regimes = _FIRST_REGIMES

    def __init__(self, maps: Atlas | MapFields) -> None:
        self._atlas = Atlas.of(maps)
        self.log_poses = log_poses(self._atlas)
        if len(self._atlas) == 1:
            self._atlas.fields(0).table(_tables)

    def counts(self, poses: Floats, patches: Patches, tolerance: float, row: int = NEW) -> Floats:
        """K x 4: how many patches fall in each class."""
        regimes = np.zeros((len(poses), len(_FIRST_REGIMES)))
        return self._weigh(poses, regimes, (patches.ends, patches.origin, tolerance, row), 1.0).counts[
            :, :UNCHARTED
        ]

    def weigh(self, poses: Floats, regimes: Floats, patches: Patches, tolerance: float) -> Weighing:
        """What is new in a view, at each pose. Their `regimes` go a step on, in place."""
        renewal = -math.expm1(-patches.novelty / constants.REGIME_LENGTH)
        return self._weigh(poses, regimes, (patches.ends, patches.origin, tolerance, NEW), renewal)

    def weigh_whole(self, poses: Floats, regimes: Floats, patches: Patches, tolerance: float) -> Weighing:
        """The whole view, as if it were the first. Sets `regimes`."""
        return self._weigh(poses, regimes, (patches.ends, patches.origin, tolerance, WHOLE), 1.0)

    def at_best(self, patches: Patches) -> float:
        """The log ratio of the whole view where it fits perfectly."""
        weights = np.bincount(patches.ends[KIND].astype(int), patches.ends[WHOLE], 3)[:MISS]
        return float(weights @ _LOG_RATIOS[:MISS, 0])

    def _weigh(self, poses: Floats, regimes: Floats, view: _Seen, renewal: float) -> Weighing:
        if alone := self._atlas.on_one_floor(poses):
            floor, local = alone
            return Weighing(
                *_forward(self._atlas.fields(floor).table(_tables), local, *view, regimes, renewal)
            )
        weighing = Weighing(np.empty(len(poses)), np.empty((len(poses), 5), np.float32))
        for floor, rows, local in self._atlas.by_floor(poses):
            own, tables = regimes[rows], self._atlas.fields(floor).table(_tables)
            weighing.log_ratios[rows], weighing.counts[rows] = _forward(tables, local, *view, own, renewal)
            regimes[rows] = own
        return weighing


def log_poses(atlas: Atlas) -> float:
    """Of the number of poses that a scan can tell apart on all floors."""
    return math.log(constants.POSES_PER_SQUARE_METRE * sum(atlas.measured(_telling_area)))


def _telling_area(grid: OccupancyGrid) -> float:
    """Free square metres, but no more than lie near an obstacle: unknown space may read as free."""
    cells = max(round(_NEIGHBOURHOOD / grid.resolution), 1)
    furnished = max(int(pooled(grid.occupied, cells).sum()), 1) * cells**2
    return min(max(np.count_nonzero(grid.free) * grid.resolution**2, 1.0), furnished * grid.resolution**2)


def _tables(fields: MapFields) -> Tables:
    return *fields.table(surface_table), fields.table(obstacle_steps), fields.grid.cells


@kernel
def _forward(
    tables: Tables,
    poses: Floats,
    ends: NDArray[np.float32],
    origin: tuple[float, float],
    tolerance: float,
    row: int,
    regimes: Floats,
    renewal: float,
) -> tuple[Floats, NDArray[np.float32]]:
    """One step of the forward algorithm. Gives the fields of a Weighing."""
    counts = classify(tables, poses, ends, origin, tolerance, row)
    result, logs = np.empty(len(poses)), np.empty(len(_FIRST_REGIMES))
    for k in range(len(poses)):
        top, total = -math.inf, 0.0
        for regime in range(len(logs)):
            logs[regime] = 0
            for kind in range(UNCHARTED):
                logs[regime] += counts[k, kind] * _LOG_RATIOS[kind, regime]
            top = max(top, logs[regime])
        for regime in range(len(logs)):
            before = (1 - renewal) * regimes[k, regime] + renewal * _FIRST_REGIMES[regime]
            regimes[k, regime] = before * math.exp(logs[regime] - top) + 1e-300
            total += regimes[k, regime]
        for regime in range(len(logs)):
            regimes[k, regime] /= total
        result[k] = top + math.log(total)
    return result, counts
