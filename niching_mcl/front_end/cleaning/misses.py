"""Which readings say that the way is clear. A masked sector and a dark wall look the same, and do not."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.scan import Scan

_SECTORS = 90
_SATURATED, _SAME_READINGS = 0.9, 3  # so many equal readings beyond this share of range_max are no wall
_SHORTEST_RUN = 8  # beams. A lidar that loses every second beam loses so many in a row once in a scan.
_DENSE = 90  # beams; with fewer, one beam is a wide view


class Misses:
    """Remembers the sectors in which one lidar has ever had a return."""

    def __init__(self) -> None:
        self._has_returned = np.zeros(_SECTORS, np.bool_)

    def believable_ranges(self, scan: Scan) -> NDArray[np.float32]:
        """Its ranges with every miss as infinity, or as NaN if it proves nothing.

        A miss counts among other misses, and in a sector that has had a return.
        """
        if len(scan.ranges) < _DENSE:
            return scan.ranges
        ranges = scan.ranges.copy()
        _judge_misses(ranges, scan.range_min, scan.range_max, self._has_returned)
        return ranges


@kernel
def _judge_misses(
    ranges: NDArray[np.float32], range_min: float, range_max: float, has_returned: Flags
) -> None:
    count, nearest, limit = len(ranges), max(range_min, 0.0), _saturation(ranges, range_max)
    first, per_beam = 0, _SECTORS / count
    for i in range(count + 1):
        if i < count and not nearest < ranges[i] < limit:
            continue
        for j in range(first, i):
            is_clear = ranges[j] >= limit and i - first >= _SHORTEST_RUN and has_returned[int(j * per_beam)]
            ranges[j] = math.inf if is_clear else math.nan
        if i < count:
            has_returned[int(i * per_beam)] = True
        first = i + 1


@inline
def _saturation(ranges: NDArray[np.float32], farthest: float) -> float:
    """The reading from which a beam has met nothing. Some drivers report one just below `range_max`."""
    highest, count = _SATURATED * farthest, 0
    for reading in ranges:
        if highest <= reading < farthest:
            highest, count = reading, count + 1 if reading == highest else 1
    return highest if count >= _SAME_READINGS else farthest
