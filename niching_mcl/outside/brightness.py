"""Which returns of a lidar are bright. Each maker has a scale of its own, so that is learned."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.scan import Scan

_KEPT, _EACH = 4096, 128  # intensities that are remembered, and taken from one scan
_RELEARNED = 8  # scans between two looks at them
# Bright is beyond the median by so many times the way from there to the 80th percentile: three sigmas of a
# Gaussian. Noise alone passes that in every other scan, so it is also so many times the median, as tape is.
_SPREADS, _CONTRAST = 3.5, 1.5


class Brightness:
    """Takes most returns to be dull."""

    def __init__(self) -> None:
        self._seen, self._scans, self._threshold = np.empty(0, np.float32), 0, math.inf

    def bright_ranges(self, scan: Scan) -> NDArray[np.float32] | None:
        """The scan's ranges, with NaN for all but the bright returns. None if there are none."""
        if scan.intensities is None:
            return None
        is_return = (scan.ranges > max(scan.range_min, 0)) & (scan.ranges < scan.range_max)
        is_return &= np.isfinite(scan.intensities)
        if self._scans % _RELEARNED == 0 and is_return.any():
            values = scan.intensities[is_return]
            self._seen = np.concatenate(
                [values[:: math.ceil(len(values) / _EACH)], self._seen[: _KEPT - _EACH]]
            )
            median, upper = np.percentile(self._seen, [50, 80]).tolist()
            self._threshold = max(median + _SPREADS * (upper - median), _CONTRAST * median)
        self._scans += bool(len(self._seen))
        is_bright = is_return & (scan.intensities > self._threshold)
        return np.where(is_bright, scan.ranges, np.float32("nan")) if is_bright.any() else None
