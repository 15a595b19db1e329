"""The likelihood ratio of a view at a pose: the robot is there, against it is somewhere unrelated.

How well the map agrees with the building is a hidden Markov chain along the robot's way, with five regimes
from exact to blank. After Akai, "Reliable Monte Carlo localization for mobile robots".
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.maps.map_fields import MapFields, pooled
from niching_mcl.core.maps.surface import surface_table
from niching_mcl.core.models.ray_casting import obstacle_steps
from niching_mcl.integrity import constants
from niching_mcl.integrity.classes import UNCHARTED, Tables, classify
from niching_mcl.integrity.patches import KIND, MISS, NEW, WHOLE, Patches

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
    counts: NDArray[np.float32]
    """K x 5: the patches of each class."""


class Evidence:
    """Holds the map's tables and no state, so threads can share it."""

    first_regimes = _FIRST_REGIMES

    def __init__(self, fields: MapFields) -> None:
        self._map: Tables = *fields.table(surface_table), fields.table(obstacle_steps), fields.grid.cells
        area = min(max(fields.free_area, 1.0), fields.table(_furnished_area))
        self.log_poses = math.log(constants.POSES_PER_SQUARE_METRE * area)
        """Of the number of poses that a scan can tell apart on this map."""

    def counts(self, poses: Floats, patches: Patches, tolerance: float, row: int = NEW) -> Floats:
        """K x 4: how many patches fall in each class."""
        return classify(self._map, poses, patches.ends, patches.origin, tolerance, row)[:, :UNCHARTED]

    def weigh(self, poses: Floats, regimes: Floats, patches: Patches, tolerance: float) -> Weighing:
        """What is new in a view, at each pose. Their `regimes` go a step on, in place."""
        renewal = -math.expm1(-patches.novelty / constants.REGIME_LENGTH)
        ends, origin = patches.ends, patches.origin
        return Weighing(*_forward(self._map, poses, ends, origin, tolerance, NEW, regimes, renewal))

    def weigh_whole(self, poses: Floats, regimes: Floats, patches: Patches, tolerance: float) -> Weighing:
        """The whole view, as if it were the first. Sets `regimes`."""
        ends, origin = patches.ends, patches.origin
        return Weighing(*_forward(self._map, poses, ends, origin, tolerance, WHOLE, regimes, 1.0))

    def at_best(self, patches: Patches) -> float:
        """The log ratio of the whole view where it fits perfectly."""
        weights = np.bincount(patches.ends[KIND].astype(int), patches.ends[WHOLE], 3)[:MISS]
        return float(weights @ _LOG_RATIOS[:MISS, 0])


def _furnished_area(fields: MapFields) -> float:
    """Square metres near an obstacle. The free area may be far more, where unknown space reads as free."""
    cells = max(round(_NEIGHBOURHOOD * fields.scale), 1)
    return max(int(pooled(fields.grid.occupied, cells).sum()), 1) * (cells / fields.scale) ** 2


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
