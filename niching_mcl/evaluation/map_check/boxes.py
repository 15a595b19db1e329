"""Where a few boxes would end most of a map's ambiguity: greedy maximum coverage."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats, Integers
from niching_mcl.evaluation.map_check.survey import AROUND, Place, Verdict

SIDE = 0.6
"""Metres. Two faces of such a box are enough patches to rule a look-alike out."""

_PASSAGE = 0.9  # metres that must stay free beside it
_SIGHT = 0.9  # of the lidar's reach
_DRIVE = 4.0  # metres beyond that, over which a box's worth to a place falls by e
_OUT_OF_SIGHT = 0.4  # of its worth, if the robot has to drive to see it
_ABSENT = 0.5  # of its worth to a look-alike of the place that sees it: a missing box proves less
_SAME_SPOT = 1.5  # metres
_MOST, _WORTHWHILE = 5, 0.04  # boxes, and the share of the ambiguity that each must end


class Box(NamedTuple):
    """Its centre in the map frame, and the share of the ambiguity that it ends."""

    x: float
    y: float
    share: float


def propose_boxes(places: Sequence[Place], reach: float) -> list[Box]:
    """A box helps a place from which it is seen, and one from whose look-alikes it would be."""
    doubtful = [k for k, place in enumerate(places) if place.verdict is not Verdict.UNIQUE]
    points, ranges = np.array([each.pose[:2] for each in places]), np.array([each.ranges for each in places])
    spots, owners = _spots(points, ranges)
    if not (doubtful and len(spots)):
        return []
    dx, dy = (spots[:, None] - points).transpose(2, 0, 1)
    distances = np.hypot(dx, dy)
    sectors = np.rint(np.degrees(np.arctan2(dy, dx))).astype(int) % len(AROUND)
    is_seen = (distances < _SIGHT * reach) & (distances < ranges[np.arange(len(places)), sectors])
    worth = np.where(is_seen, 1.0, _OUT_OF_SIGHT * np.exp(-np.maximum(distances - reach, 0) / _DRIVE))
    # Each pair of a doubtful place and the place nearest to one of its look-alikes.
    pairs = [
        (k, int(np.hypot(*(points - twin[:2]).T).argmin()), 1 / max(len(places[k].look_alikes), 1))
        for k in doubtful
        for twin in places[k].look_alikes or [places[k].pose]
    ]
    own, twins, weights = (np.array(each) for each in zip(*pairs, strict=True))
    helps, helped, boxes = np.maximum(worth[:, own], _ABSENT * worth[:, twins]), np.zeros(len(own)), []
    for _ in range(_MOST):
        gains = np.maximum(helps - helped, 0) @ weights / len(doubtful)
        best = int(gains.argmax())
        if gains[best] < _WORTHWHILE:
            break
        boxes.append(Box(float(spots[best, 0]), float(spots[best, 1]), float(gains[best])))
        helped = np.maximum(helped, helps[best])
        helps[[_would_look_alike(places[owners[best]], places[owner]) for owner in owners]] = 0
    return boxes


def _would_look_alike(one: Place, other: Place) -> bool:
    """A box in each of two look-alikes leaves them alike."""
    is_twin = any(math.dist(twin[:2], other.pose[:2]) < _SAME_SPOT for twin in one.look_alikes)
    return is_twin or one.verdict is other.verdict is Verdict.CORRIDOR


def _spots(points: Floats, ranges: Floats) -> tuple[Floats, Integers]:
    """Against the wall nearest to each place, where that leaves a passage; and those places."""
    rows, nearest = np.arange(len(points)), ranges.argmin(axis=1)
    near, far = ranges[rows, nearest], ranges[rows, (nearest + len(AROUND) // 2) % len(AROUND)]
    is_roomy = np.isfinite(near) & (near + far >= SIDE + _PASSAGE)
    towards = np.column_stack([np.cos(AROUND[nearest]), np.sin(AROUND[nearest])])[is_roomy]
    return points[is_roomy] + (near[is_roomy, None] - SIDE / 2) * towards, rows[is_roomy]
