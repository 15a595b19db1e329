"""Sightings that pile up at one place."""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from niching_mcl.core.arrays import Floats, Integers

LEAST_SIGHTINGS = 5
"""Of a place. Fewer may be a misread tag, or a glint."""
UNMOVED = 0.1
"""Metres from its entry within which a thing has not moved: about the error of a pose and a sighting."""

_SHIFTS = 3  # steps of a pile's middle


class Outcome(str, Enum):
    """Of one tag or reflector."""

    NEW = "new"
    MOVED = "moved"
    CONFIRMED = "confirmed"
    UNSEEN = "not seen, and kept"
    SEVERAL_PLACES = "seen in several places, and left as it was"
    SELDOM = "seen too seldom, and left as it was"
    UNSTEADY = "bright only at times, and left out"


class Finding(NamedTuple):
    """`places` are floors and positions on them. Those of one that has moved are the old one and the new."""

    name: str
    outcome: Outcome
    places: list[tuple[str, tuple[float, ...]]]


def piles(points: Floats, radius: float) -> Iterator[Integers]:
    """The rows of N x 2 points that lie within `radius` of one middle, densest first. None is in two."""
    if not len(points):
        return
    _, firsts, counts = np.unique(points // radius, axis=0, return_index=True, return_counts=True)
    tree, is_free = KDTree(points), np.ones(len(points), np.bool_)
    for seed in firsts[np.argsort(-counts, kind="stable")]:
        rows = np.array([seed])[: int(is_free[seed])]
        for _ in range(_SHIFTS if len(rows) else 0):
            near = np.array(tree.query_ball_point(np.median(points[rows], axis=0), radius), np.int64)
            rows = near[is_free[near]] if is_free[near].any() else rows
        is_free[rows] = False
        if len(rows):
            yield rows


def middle(points: Floats, ranges: Floats) -> tuple[float, float]:
    """To the millimetre: the median of each axis, where a sighting from twice as far counts a quarter."""
    weights, found = 1 / np.maximum(ranges, 1.0) ** 2, []
    for values in points.T:
        order = np.argsort(values)
        found.append(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]])
    return round(float(found[0]), 3), round(float(found[1]), 3)
