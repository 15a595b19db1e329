"""Which readings say that the way is clear. A masked sector and a dark wall look the same, and do not."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.compiled.columns import new_rows
from niching_mcl.core.compiled.jit import kernel

SECTORS = 90
_SATURATED, _SAME_READINGS = 0.9, 3  # so many equal readings beyond this share of range_max are no wall
_SHORTEST_RUN = 8  # beams. A lidar that loses every second beam loses so many in a row once in a scan.
_DENSE = 90  # beams; with fewer, one beam is a wide view


@kernel
def believable_ranges(
    ranges: NDArray[np.float32], nearest: float, farthest: float, has_returned: NDArray[np.uint8]
) -> NDArray[np.float32]:
    """`ranges` with every miss as infinity, or as NaN if it proves nothing.

    A miss counts among other misses, and in one of the SECTORS that `has_returned`, which is kept up to date.
    """
    count = len(ranges)
    if count < _DENSE:
        return ranges
    believed, limit, first, per_beam = (
        new_rows(1, count)[0],
        _saturation(ranges, farthest),
        0,
        SECTORS / count,
    )
    for i in range(count + 1):
        if i < count and not nearest < ranges[i] < limit:
            continue
        for j in range(first, i):
            is_clear = (
                ranges[j] >= limit and i - first >= _SHORTEST_RUN and has_returned[int(j * per_beam)] > 0
            )
            believed[j] = math.inf if is_clear else math.nan
        if i < count:
            believed[i], has_returned[int(i * per_beam)] = ranges[i], True
        first = i + 1
    return believed


@kernel
def _saturation(ranges: NDArray[np.float32], farthest: float) -> float:
    """The reading from which a beam has met nothing. Some drivers report one just below `range_max`."""
    highest, count = _SATURATED * farthest, 0
    for reading in ranges:
        if highest <= reading < farthest:
            highest, count = reading, count + 1 if reading == highest else 1
    return highest if count >= _SAME_READINGS else farthest
