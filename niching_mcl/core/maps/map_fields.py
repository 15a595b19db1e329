"""Look-up tables made from one map, each built when first needed."""

import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Particles, Points
from niching_mcl.core.compiled.fast_math import cell_index, f32
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.errors import MapError
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.maps.distance_field import table_distances, tabulate_distances
from niching_mcl.core.poses import Pose

_Table = TypeVar("_Table")

FIT_TOLERANCE = 0.2
"""Metres from an obstacle within which a return fits the map. Two cells, if that is more."""


class MapFields:
    """Tables have a rim of one cell that stands for everything off the map: cell = 1 + metres * scale."""

    def __init__(self, grid: OccupancyGrid) -> None:
        self.grid = grid
        self.scale = 1 / grid.resolution
        self._free_before_row = np.concatenate([[0], np.cumsum(np.count_nonzero(grid.free, axis=1))])
        self._tables: dict[Callable[..., Any], tuple[Hashable, Any]] = {}
        if not self._free_before_row[-1]:
            raise MapError("the map has no free cell")
        near = max(FIT_TOLERANCE, 2 * grid.resolution) * 1.001
        self.near_obstacle = self.by_obstacle_distance(lambda metres: metres <= near, near + grid.resolution)

    @property
    def free_area(self) -> float:
        """Square metres."""
        return float(self._free_before_row[-1]) * self.grid.resolution**2

    def table(self, build: Callable[..., _Table], *settings: Hashable) -> _Table:
        """`build(self, *settings)`, kept until it is asked for with other settings."""
        if build not in self._tables or self._tables[build][0] != settings:
            self._tables[build] = settings, build(self, *settings)
        return self._tables[build][1]

    def by_obstacle_distance(self, value: Callable[[Any], Any], cap: float) -> NDArray[np.uint8]:
        """A table of `value(metres to the nearest obstacle)`. Off the map, and beyond it, that is `cap`."""
        metres = np.minimum(table_distances(cap * self.scale) * self.grid.resolution, cap)
        metres[-1] = cap
        values = np.asarray(value(metres)).astype(np.uint8)
        field = tabulate_distances(with_rim(self.grid.occupied, False), values)
        field[[0, -1], :] = field[:, [0, -1]] = values[-1]
        return field

    def fit(self, pose: Pose, points: Points) -> float:
        """The share of `points`, seen from `pose`, that lie on obstacles."""
        return _share_marked(self.near_obstacle, self.scale, *pose, points)

    def random_poses(self, rng: np.random.Generator, count: int) -> Particles:
        """Particles spread evenly over the free space."""
        ranks = np.sort(rng.integers(self._free_before_row[-1], size=count))
        rows = np.searchsorted(self._free_before_row, ranks, side="right") - 1
        columns = _nth_free_columns(self.grid.free, rows, ranks - self._free_before_row[rows])
        positions = (np.stack([columns, rows]) + rng.random((2, count))) * self.grid.resolution
        poses = np.vstack([positions, rng.uniform(-math.pi, math.pi, count)])
        return poses[:, rng.permutation(count)].astype(np.float32, order="C")


def pooled(cells: Flags, factor: int) -> Flags:
    """Whether any cell is set, in each block of `factor` x `factor`."""
    rows = np.logical_or.reduceat(cells, np.arange(0, cells.shape[0], factor), axis=0)
    return np.logical_or.reduceat(rows, np.arange(0, cells.shape[1], factor), axis=1)


def with_rim(cells: Flags, rim: bool) -> Flags:
    """`cells` in the shape of a table."""
    return np.pad(cells, 1, constant_values=rim)


@kernel
def _share_marked(
    table: NDArray[np.uint8], scale: float, x: float, y: float, yaw: float, points: Points
) -> float:
    rows, columns = table.shape
    flat = table.ravel()
    column, row = f32(1 + x * scale), f32(1 + y * scale)
    cos, sin = f32(math.cos(yaw) * scale), f32(math.sin(yaw) * scale)
    marked = 0
    for i in range(points.shape[1]):
        ahead, left = points[0, i], points[1, i]
        cell = cell_index(column + cos * ahead - sin * left, row + sin * ahead + cos * left, columns, rows)
        marked += int(flat[cell])
    return marked / max(points.shape[1], 1)


@kernel
def _nth_free_columns(free: Flags, rows: NDArray[np.int64], ranks: NDArray[np.int64]) -> NDArray[np.int64]:
    """The column of each row's free cell of that rank. Sorted input lets one sweep serve a whole row."""
    columns = np.empty(len(rows), np.int64)
    column = seen = 0
    for i in range(len(rows)):
        if i == 0 or rows[i] != rows[i - 1]:
            column, seen = -1, -1
        while seen < ranks[i]:
            column += 1
            seen += free[rows[i], column]
        columns[i] = column
    return columns
