"""The map as each hypothesis sees it, in the robot's frame: where it is clear, and where it differs."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.fast_math import cell_index, f32
from niching_mcl.core.compiled.jit import inline
from niching_mcl.core.maps.map_fields import MapFields

ROOMY = 0.7
"""Metres of clearance beyond which more is no better."""

_RAYS = 72
_COS, _SIN = np.cos(np.arange(_RAYS) * math.tau / _RAYS), np.sin(np.arange(_RAYS) * math.tau / _RAYS)
_RICH = 10.0  # metres of surface in one scan, as in a small room
_TOLERANCE, _BEND = 0.25, 0.01  # metres, and radians for each metre away, by which like surfaces may differ
_TELLING = 0.5  # metres of surface that tell two places apart: about one patch


def distance_table(fields: MapFields) -> NDArray[np.uint8]:
    """Centimetres to the nearest obstacle, up to a metre."""
    return fields.by_obstacle_distance(lambda metres: 100 * metres, 1.0)


@inline
def _entry(table: NDArray[np.uint8], scale: float, frames: Floats, k: int, x: float, y: float) -> int:
    """`frames` has rows of x, y, and the cosine and sine of the heading."""
    u, v = (
        frames[k, 0] + frames[k, 2] * x - frames[k, 3] * y,
        frames[k, 1] + frames[k, 3] * x + frames[k, 2] * y,
    )
    rows, columns = table.shape
    return int(table.ravel()[cell_index(f32(1 + u * scale), f32(1 + v * scale), columns, rows)])


@inline
def clearance(steps: NDArray[np.uint8], scale: float, frames: Floats, x: float, y: float) -> float:
    """The least distance to space that is not free under any hypothesis, from a `step_table`."""
    least = ROOMY
    for k in range(len(frames)):
        half_cells = _entry(steps, scale, frames, k, x, y)
        least = min(least, (half_cells + 1) / (2 * scale) if half_cells else 0.0)
    return least


@inline
def expected_ranges(
    table: NDArray[np.uint8], scale: float, frames: Floats, x: float, y: float, reach: float
) -> Floats:
    """Hypotheses x rays, all round from (x, y); 0 where a ray meets nothing."""
    ranges = np.empty((len(frames), _RAYS))
    for k in range(len(frames)):
        for i in range(_RAYS):
            along, room = 0.0, 1.0
            while room > 0 and along < reach:
                room = _entry(table, scale, frames, k, x + along * _COS[i], y + along * _SIN[i]) / 100
                along += max(room - 1 / scale, 0.7 / scale) if room else 0.0
            ranges[k, i] = along if along < reach else 0.0
    return ranges


@inline
def richness(ranges: Floats, weights: Floats) -> float:
    """From 0 to 1: how much surface there is to see, which is what confirms a place."""
    surface = 0.0
    for k in range(len(weights)):
        surface += weights[k] * ranges[k].sum() * (math.tau / _RAYS)
    return min(surface / float(weights.sum()) / _RICH, 1.0) ** 2


@inline
def separation_gain(
    table: NDArray[np.uint8],
    scale: float,
    frames: Floats,
    weights: Floats,
    x: float,
    y: float,
    ranges: Floats,
) -> float:
    """The probability that a scan from there tells two hypotheses apart, if both are drawn by `weights`."""
    masses = np.zeros(len(frames))
    for k in range(len(frames)):
        alike = k
        for other in range(k):
            if masses[other] > 0 and alike == k:
                differing, tolerance = 0.0, max(_TOLERANCE, 2.5 / scale) + _BEND * math.hypot(x, y)
                for seer, judge in ((k, other), (other, k)):
                    for i in range(_RAYS):
                        along = ranges[seer, i]
                        gap = (
                            _entry(table, scale, frames, judge, x + along * _COS[i], y + along * _SIN[i])
                            / 100
                        )
                        differing += along * (math.tau / _RAYS) * (gap > min(tolerance, 0.9))
                alike = other if differing < _TELLING else k
        masses[alike] += weights[k]
    return 1 - (masses * masses).sum() / masses.sum() ** 2
