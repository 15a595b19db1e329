"""Arrays of float32 with a column for each item: points, rays, surfels or particles.

Numba's own slicing and copying take seconds to compile.
"""

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.compiled.jit import inline, kernel


@inline
def new_rows(rows: int, columns: int) -> NDArray[np.float32]:
    """Not yet filled."""
    return np.empty((rows, columns), np.float32)


@inline
def leading(columns: NDArray[np.float32], count: int) -> NDArray[np.float32]:
    """The first `count`. If that is all, they are not copied."""
    if count == columns.shape[1]:
        return columns
    kept = new_rows(len(columns), count)
    for row in range(len(columns)):
        for i in range(count):
            kept[row, i] = columns[row, i]
    return kept


@kernel
def thinned(columns: NDArray[np.float32], limit: int) -> NDArray[np.float32]:
    """At most `limit`, evenly spaced. If that is all, they are not copied."""
    rows, total = columns.shape
    if total <= limit:
        return columns
    kept = new_rows(rows, limit)
    for i in range(limit):
        source = (2 * i + 1) * total // (2 * limit)
        for row in range(rows):
            kept[row, i] = columns[row, source]
    return kept
