"""DBSCAN in the plane (Ester et al.), exact, on a grid so that dense clusters cost linear time."""

import math

import numpy as np

from niching_mcl.core.arrays import Flags, Floats, Integers
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.particles.groups import in_group_order, unique_keys

NOISE = -1


def dbscan(x: Floats | Integers, y: Floats | Integers, radius: float, min_points: int) -> Integers:
    """Each point's cluster, numbered from 0, or NOISE.

    A core point has at least `min_points` points within `radius`, itself included.
    """
    x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    side = radius / math.sqrt(2)  # all points of a cell are neighbours, and no neighbour is 3 cells away
    columns, rows = ((x - x.min()) / side).astype(np.int64), ((y - y.min()) / side).astype(np.int64)
    height = rows.max() + 3
    cells, cell_of = unique_keys(columns * height + rows)
    order, starts = in_group_order(cell_of), np.append(0, np.cumsum(np.bincount(cell_of)))
    # A cell's neighbours are five runs of the sorted cells, one in each column.
    runs = np.searchsorted(cells, (cells[:, None] + height * np.arange(-2, 3))[:, :, None] + [-2, 3])
    x, y = x[order], y[order]
    core = _core_points(x, y, starts, runs, radius**2, min_points)
    roots = _join(x, y, starts, runs, radius**2, core)
    is_root = np.zeros(len(cells) + 1, np.int64)
    is_root[roots] = roots != NOISE
    labels = np.empty_like(roots)
    labels[order] = np.where(roots == NOISE, NOISE, np.cumsum(is_root)[roots] - 1)
    return labels


@kernel
def _core_points(x: Floats, y: Floats, starts: Integers, runs: Integers, reach: float, needed: int) -> Flags:
    core = np.empty(len(x), np.bool_)
    for cell in range(len(runs)):
        for i in range(starts[cell], starts[cell + 1]):
            found = starts[cell + 1] - starts[cell]
            if found < needed:
                found = 0
                for run in range(5):
                    for j in range(starts[runs[cell, run, 0]], starts[runs[cell, run, 1]]):
                        found += (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 <= reach
            core[i] = found >= needed
    return core


@kernel
def _join(x: Floats, y: Floats, starts: Integers, runs: Integers, reach: float, core: Flags) -> Integers:
    """Flood from cell to cell through core points. Returns each point's first cell, or NOISE."""
    roots = np.full(len(x), NOISE)
    flooded, stack = np.full(len(runs), NOISE), np.empty(len(runs), np.int64)
    for first in range(len(runs)):
        if flooded[first] != NOISE or not core[starts[first] : starts[first + 1]].any():
            continue
        flooded[first], stack[0], depth = first, first, 1
        while depth:
            depth -= 1
            cell = stack[depth]
            for i in range(starts[cell], starts[cell + 1]):
                roots[i] = first
            for run in range(5):
                for other in range(runs[cell, run, 0], runs[cell, run, 1]):
                    for j in range(starts[other], starts[other + 1]):
                        if flooded[other] != NOISE:
                            break
                        for i in range(starts[cell], starts[cell + 1]):
                            if core[i] and (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 <= reach:
                                roots[j] = first
                                if core[j]:
                                    flooded[other], stack[depth] = first, other
                                    depth += 1
                                break
    return roots
