"""The surfaces that the robot has seen in its last few metres, in the front end's own frame."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.symmetric import Vector, shifted
from niching_mcl.core.matching.point_to_line import note_contact, tukey
from niching_mcl.core.surfels import SPACING, Surfels, may_be_people

MEMORY = 8.0
"""Metres of driving after which a surfel that has not been seen again is forgotten."""
PROBATION = 0.5
"""Metres of driving after which what may be a person must still be there, to count as the world."""
BASIN = 0.3
"""Metres within which a point finds a surfel."""

_X, _Y, _NORMAL_X, _NORMAL_Y, _SEEN, _SIGHTINGS, _PROVEN = range(7)
_CAPACITY = 4096
_CELL, _SIDE = 0.1, 512  # of the index, which wraps round: a far surfel may take a near one's cell, no more
_AGREEING = 0.7  # the cosine between the normals of one surface
_AVERAGED = 8.0  # sightings


class LocalMap(NamedTuple):
    """A ring of surfels, whose last row holds the next one's number, and a grid that names the nearest."""

    surfels: Floats
    nearest: NDArray[np.int16]

    @classmethod
    def empty(cls) -> "LocalMap":
        local_map = cls(np.zeros((_CAPACITY + 1, 7)), np.zeros((_SIDE, _SIDE), np.int16))
        local_map.clear()
        return local_map

    def clear(self) -> None:
        """Forget everything."""
        self.surfels[:, _SEEN] = -math.inf


@kernel
def touch(
    known: Floats,
    nearest: NDArray[np.int16],
    travelled: float,
    surfels: Surfels,
    pose: Vector,
    width: float,
    contacts: NDArray[np.float32],
) -> float:
    """Fill `contacts` for `surfels` seen from `pose`. Gives the overlap: the share that lie on known ones."""
    cos, sin, overlap, total = math.cos(pose[2]), math.sin(pose[2]), 0.0, 1e-9
    for i in range(surfels.shape[1]):
        x, y = (
            pose[0] + cos * surfels[0, i] - sin * surfels[1, i],
            pose[1] + sin * surfels[0, i] + cos * surfels[1, i],
        )
        k = nearest[_cell(y), _cell(x)]
        dx, dy = x - known[k, _X], y - known[k, _Y]
        ahead = cos * known[k, _NORMAL_X] + sin * known[k, _NORMAL_Y]
        left = cos * known[k, _NORMAL_Y] - sin * known[k, _NORMAL_X]
        residual, weight = dx * known[k, _NORMAL_X] + dy * known[k, _NORMAL_Y], 0.0
        # Lone returns from a wall seen at a slant keep their place in the scan, as if the robot stood still.
        before = max(i, 1) - 1
        gap = (surfels[0, i] - surfels[0, before]) ** 2 + (surfels[1, i] - surfels[1, before]) ** 2
        share = 1.0 if gap < BASIN**2 else 0.05
        total += share
        if known[k, _SEEN] > travelled - MEMORY and dx * dx + dy * dy < (BASIN + _CELL) ** 2:
            if ahead * surfels[2, i] + left * surfels[3, i] > _AGREEING:
                weight = tukey(residual, width) ** 2
                overlap += share * weight
                weight *= known[k, _SEEN] >= known[k, _PROVEN]
            else:
                overlap += share * tukey(math.sqrt(dx * dx + dy * dy), width + SPACING / 2) ** 2
        note_contact(contacts, surfels, i, residual, weight, ahead, left)
    return overlap / total


@kernel
def insert(
    known: Floats, nearest: NDArray[np.int16], travelled: float, surfels: Surfels, pose: Vector
) -> None:
    """Add a keyframe. A surfel that is known already stays, so that seeing it again causes no drift."""
    is_small = may_be_people(surfels)
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    for i in range(surfels.shape[1]):
        x, y = (
            pose[0] + cos * surfels[0, i] - sin * surfels[1, i],
            pose[1] + sin * surfels[0, i] + cos * surfels[1, i],
        )
        normal_x, normal_y = (
            cos * surfels[2, i] - sin * surfels[3, i],
            sin * surfels[2, i] + cos * surfels[3, i],
        )
        k = nearest[_cell(y), _cell(x)]
        old = known[k]
        is_known = (
            old[_SEEN] > travelled - MEMORY
            and (x - old[_X]) ** 2 + (y - old[_Y]) ** 2 < (0.75 * SPACING) ** 2
        )
        if is_known and normal_x == 0 and normal_y == 0:
            old[_SEEN] = travelled
        elif is_known and normal_x * old[_NORMAL_X] + normal_y * old[_NORMAL_Y] > _AGREEING:
            _average(old, x, y, normal_x, normal_y)
            old[_SEEN] = travelled
        else:
            if is_known:
                old[_SEEN] = -math.inf
            k = int(known[_CAPACITY, 0])
            known[_CAPACITY, 0] = (k + 1) % _CAPACITY
            known[k, _X], known[k, _Y], known[k, _NORMAL_X], known[k, _NORMAL_Y] = x, y, normal_x, normal_y
            known[k, _SEEN], known[k, _SIGHTINGS] = travelled, 1
            known[k, _PROVEN] = travelled + PROBATION if is_small[i] else -math.inf
            _claim_cells(known, nearest, travelled, k)


@kernel
def without_people(
    known: Floats, nearest: NDArray[np.int16], travelled: float, surfels: Surfels, pose: Vector
) -> Surfels:
    """Less the small things that have not yet been seen to stay. Someone who walks ahead never does."""
    kept, count, is_small = np.empty(surfels.shape, np.float32), 0, may_be_people(surfels)
    for i in range(surfels.shape[1]):
        if is_small[i]:
            x, y, _ = shifted(pose, (surfels[0, i], surfels[1, i], 0.0))
            old = known[nearest[_cell(y), _cell(x)]]
            if (
                old[_SEEN] < max(old[_PROVEN], travelled - MEMORY)
                or math.hypot(x - old[_X], y - old[_Y]) > SPACING
            ):
                continue
        for row in range(4):
            kept[row, count] = surfels[row, i]
        count += 1
    return kept[:, :count].copy()


@inline
def _average(old: Floats, x: float, y: float, normal_x: float, normal_y: float) -> None:
    old[_SIGHTINGS] = min(old[_SIGHTINGS] + 1, _AVERAGED)
    share = 1 / old[_SIGHTINGS]
    rise = share * ((x - old[_X]) * normal_x + (y - old[_Y]) * normal_y)
    old[_X], old[_Y] = old[_X] + rise * normal_x, old[_Y] + rise * normal_y
    x, y = old[_NORMAL_X] * (1 - share) + share * normal_x, old[_NORMAL_Y] * (1 - share) + share * normal_y
    length = math.sqrt(x * x + y * y)
    old[_NORMAL_X], old[_NORMAL_Y] = x / length, y / length


@inline
def _claim_cells(known: Floats, nearest: NDArray[np.int16], travelled: float, k: int) -> None:
    x, y, reach = known[k, _X], known[k, _Y], round(BASIN / _CELL)
    for row in range(math.floor(y / _CELL) - reach, math.floor(y / _CELL) + reach + 1):
        for column in range(math.floor(x / _CELL) - reach, math.floor(x / _CELL) + reach + 1):
            u, v, owner = (column + 0.5) * _CELL, (row + 0.5) * _CELL, nearest[row % _SIDE, column % _SIDE]
            is_nearer = (u - x) ** 2 + (v - y) ** 2 < (u - known[owner, _X]) ** 2 + (
                v - known[owner, _Y]
            ) ** 2
            if is_nearer or known[owner, _SEEN] <= travelled - MEMORY:
                nearest[row % _SIDE, column % _SIDE] = k


@inline
def _cell(metres: float) -> int:
    return math.floor(metres * (1 / _CELL)) & (_SIDE - 1)
