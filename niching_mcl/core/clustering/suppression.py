"""Dropping the poses that repeat a better one."""

import math

import numpy as np

from niching_mcl.core.arrays import Floats, Integers
from niching_mcl.core.compiled.jit import kernel

_BUCKETS = 4096


@kernel
def distinct(poses: Floats, order: Integers, radius: float, angle: float, limit: int) -> Integers:
    """The first `limit` of `order` that have no kept one before them within `radius` and `angle`."""
    kept, earlier, count = np.empty(limit, np.int64), np.empty(limit, np.int64), 0
    latest = np.empty(_BUCKETS, np.int64)  # by place: one more than the last kept, which links to the rest
    for bucket in range(_BUCKETS):
        latest[bucket] = 0
    for k in order:
        bucket = math.floor(poses[k, 0] / radius) + 67 * math.floor(poses[k, 1] / radius)
        is_new = count < limit
        for neighbour in (0, -1, 1, -67, 67, -68, -66, 66, 68):
            link = latest[(bucket + neighbour) & (_BUCKETS - 1)]
            while link and is_new:
                other, link = kept[link - 1], earlier[link - 1]
                turns = (poses[k, 2] - poses[other, 2]) / math.tau
                is_near = (poses[k, 0] - poses[other, 0]) ** 2 + (
                    poses[k, 1] - poses[other, 1]
                ) ** 2 < radius**2
                is_new = not (is_near and abs(turns - np.rint(turns)) * math.tau < angle)
        if is_new:
            kept[count], earlier[count] = k, latest[bucket & (_BUCKETS - 1)]
            count += 1
            latest[bucket & (_BUCKETS - 1)] = count
    return kept[:count]
