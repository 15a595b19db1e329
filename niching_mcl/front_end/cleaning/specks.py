"""Leaving out the returns that sunlight, dust or another lidar scatter over a scan."""

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags
from niching_mcl.core.beams import Beams, without
from niching_mcl.core.compiled.jit import kernel

_LEG = 0.05  # metres. Where beams lie closer than a table's leg is thick, a real thing meets several.
_SAME = 0.06  # metres in range between neighbouring returns of one thing
_NEIGHBOURS = 3  # beams to either side
_RIFE = 0.1  # of the beams. On real recordings, thin things and edges make up less.


def without_specks(beams: Beams, increment: float) -> Beams:
    """Less the lone returns, if they are too many to be thin things. Beams are `increment` radians apart."""
    if not increment:
        return beams
    is_lone = np.empty(beams.returns, np.bool_)
    count = _mark_lone(beams.rays[2], beams.reach, _LEG / abs(increment), is_lone)
    return without(beams, is_lone) if count > _RIFE * beams.rays.shape[1] else beams


@kernel
def _mark_lone(ranges: NDArray[np.float32], reach: float, farthest: float, is_lone: Flags) -> int:
    """Fill `is_lone`. Gives how many returns stand out before both of the beams beside them."""
    returns = count = 0
    for i in range(len(ranges)):
        if ranges[i] >= reach:
            continue
        is_lone[returns] = False
        if ranges[i] < farthest and _NEIGHBOURS <= i < len(ranges) - _NEIGHBOURS:
            alike = behind = 0
            for j in range(i - _NEIGHBOURS, i + _NEIGHBOURS + 1):
                alike += abs(ranges[j] - ranges[i]) < _SAME
                behind += ranges[j] - ranges[i] > 3 * _SAME
            is_lone[returns] = alike <= 2 and behind > 0
            count += min(ranges[i - 1], ranges[i + 1]) - ranges[i] > 3 * _SAME
        returns += 1
    return count
