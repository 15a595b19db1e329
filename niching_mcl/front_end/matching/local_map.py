"""The surfaces that the robot has seen in its last few metres, in the front end's own frame."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags
from niching_mcl.core.compiled.columns import leading, new_rows
from niching_mcl.core.compiled.fast_math import f32, norm
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.matching.point_to_line import note_contact, tukey
from niching_mcl.core.poses import Pose
from niching_mcl.core.surfels import SPACING, Surfels, on_small_things

MEMORY = 8.0
"""Metres of driving after which a surfel that has not been seen again is forgotten."""
PROBATION = 0.5
"""Metres of driving after which a small thing must still be there, to count as the world."""
BASIN = 0.3
"""Metres within which a point finds a surfel."""

# The columns of `known`. _SEEN is when a surfel was last seen, and _PROVEN when its probation ends.
# What is known to be _MAPPED is matched even before that.
_X, _Y, _NORMAL_X, _NORMAL_Y, _SEEN, _SIGHTINGS, _PROVEN, _MAPPED = range(8)
_CAPACITY = 4096
_CELL, _SIDE = 0.1, 512  # of the index, which wraps round: a far surfel may take a near one's cell, no more
_REACH = round(BASIN / _CELL)
_AGREEING = 0.7  # the cosine between the normals of one surface
_AVERAGED = 8.0  # sightings
_LONE = 0.05  # what a surfel with no neighbour counts for in the overlap


class LocalMap:
    """A ring of surfels, and a grid that names the nearest."""

    def __init__(self) -> None:
        self.known = np.zeros((_CAPACITY, 8))
        self.nearest = np.zeros((_SIDE, _SIDE), np.uint16)
        self.travelled = self._started = 2 * MEMORY
        """Its clock, in metres. What was last seen at 0 is forgotten."""
        self._next = 0

    def clear(self) -> None:
        """Forget everything."""
        self.travelled = self._started = self.travelled + 2 * MEMORY

    def insert(self, surfels: Surfels, pose: Pose, is_mapped: Flags) -> None:
        """Add a keyframe. A surfel that is known already stays, so that seeing it again causes no drift."""
        self._next = _insert(self.known, self.nearest, self.travelled, self._next, surfels, pose, is_mapped)

    def overlap(self, surfels: Surfels, pose: Pose) -> float:
        """The share of `surfels`, seen from `pose`, that lie within BASIN of known ones."""
        contacts = new_rows(5, surfels.shape[1])
        return find_contacts(self.known, self.nearest, self.travelled, surfels, pose, BASIN, contacts)

    def past_probation(self, surfels: Surfels, pose: Pose) -> Surfels:
        """Less the small things that have not yet been seen to stay. Someone who walks ahead never does.

        A robot that has only just started has to take all.
        """
        if self.travelled < self._started + 2 * PROBATION:
            return surfels
        return _past_probation(self.known, self.nearest, self.travelled, surfels, pose)


@kernel
def find_contacts(
    known: NDArray[np.float64],
    nearest: NDArray[np.uint16],
    now: float,
    surfels: Surfels,
    pose: Pose,
    width: float,
    contacts: NDArray[np.float32],
) -> float:
    """Fill `contacts` for `surfels` seen from `pose`. Gives the overlap: the share on known surfels."""
    cos, sin, overlap, total = math.cos(pose[2]), math.sin(pose[2]), 0.0, 1e-9
    for i in range(surfels.shape[1]):
        x, y = _placed(surfels, i, pose, cos, sin)
        k = nearest[_cell(y), _cell(x)]
        dx, dy = x - known[k, _X], y - known[k, _Y]
        normal_x, normal_y = known[k, _NORMAL_X], known[k, _NORMAL_Y]
        ahead, left = cos * normal_x + sin * normal_y, cos * normal_y - sin * normal_x
        residual, weight = dx * normal_x + dy * normal_y, 0.0
        # Lone returns from a wall seen at a slant keep their place in the scan, as if the robot stood.
        before = max(i, 1) - 1
        gap = (surfels[0, i] - surfels[0, before]) ** 2 + (surfels[1, i] - surfels[1, before]) ** 2
        share = 1.0 if gap < BASIN**2 else _LONE
        total += share
        if known[k, _SEEN] > now - MEMORY and dx * dx + dy * dy < (BASIN + _CELL) ** 2:
            if ahead * surfels[2, i] + left * surfels[3, i] > _AGREEING:
                weight = tukey(residual, width) ** 2
                overlap += share * weight
                weight *= known[k, _SEEN] >= known[k, _PROVEN] or known[k, _MAPPED] > 0
            else:
                overlap += share * tukey(norm(dx, dy), width + SPACING / 2) ** 2
        note_contact(contacts, surfels, i, f32(residual), f32(weight), f32(ahead), f32(left))
    return overlap / total


@kernel
def _insert(
    known: NDArray[np.float64],
    nearest: NDArray[np.uint16],
    now: float,
    slot: int,
    surfels: Surfels,
    pose: Pose,
    is_mapped: Flags,
) -> int:
    """New surfels go into the ring from `slot` on. Gives the slot after them."""
    is_small, cos, sin = on_small_things(surfels), math.cos(pose[2]), math.sin(pose[2])
    for i in range(surfels.shape[1]):
        x, y = _placed(surfels, i, pose, cos, sin)
        normal_x = cos * surfels[2, i] - sin * surfels[3, i]
        normal_y = sin * surfels[2, i] + cos * surfels[3, i]
        old = known[nearest[_cell(y), _cell(x)]]
        if old[_SEEN] > now - MEMORY and norm(x - old[_X], y - old[_Y]) < 0.75 * SPACING:
            old[_SEEN] = now
            if normal_x == 0 and normal_y == 0:
                continue
            if normal_x * old[_NORMAL_X] + normal_y * old[_NORMAL_Y] > _AGREEING:
                _average(old, x, y, normal_x, normal_y)
                continue
            old[_SEEN] = 0
        new = known[slot]
        new[_X], new[_Y], new[_NORMAL_X], new[_NORMAL_Y] = x, y, normal_x, normal_y
        new[_SEEN], new[_SIGHTINGS], new[_PROVEN] = now, 1, now + PROBATION if is_small[i] else 0.0
        new[_MAPPED] = is_mapped[i]
        _claim_cells(known, nearest, now, x, y, slot)
        slot = (slot + 1) % _CAPACITY
    return slot


@kernel
def _past_probation(
    known: NDArray[np.float64], nearest: NDArray[np.uint16], now: float, surfels: Surfels, pose: Pose
) -> Surfels:
    kept, count, is_small = new_rows(4, surfels.shape[1]), 0, on_small_things(surfels)
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    for i in range(surfels.shape[1]):
        if is_small[i]:
            x, y = _placed(surfels, i, pose, cos, sin)
            old = known[nearest[_cell(y), _cell(x)]]
            is_proven = old[_SEEN] >= max(old[_PROVEN], now - MEMORY)
            if not (is_proven and norm(x - old[_X], y - old[_Y]) <= SPACING):
                continue
        for row in range(4):
            kept[row, count] = surfels[row, i]
        count += 1
    return leading(kept, count)


@inline
def _claim_cells(
    known: NDArray[np.float64], nearest: NDArray[np.uint16], now: float, x: float, y: float, claimant: int
) -> None:
    for row in range(math.floor(y / _CELL) - _REACH, math.floor(y / _CELL) + _REACH + 1):
        for column in range(math.floor(x / _CELL) - _REACH, math.floor(x / _CELL) + _REACH + 1):
            u, v, cell = (column + 0.5) * _CELL, (row + 0.5) * _CELL, (row % _SIDE, column % _SIDE)
            k = nearest[cell]
            is_nearer = (u - x) ** 2 + (v - y) ** 2 < (u - known[k, _X]) ** 2 + (v - known[k, _Y]) ** 2
            nearest[cell] = claimant if is_nearer | (known[k, _SEEN] <= now - MEMORY) else k


@inline
def _average(old: NDArray[np.float64], x: float, y: float, normal_x: float, normal_y: float) -> None:
    old[_SIGHTINGS] = min(old[_SIGHTINGS] + 1, _AVERAGED)
    share = 1 / old[_SIGHTINGS]
    rise = share * ((x - old[_X]) * normal_x + (y - old[_Y]) * normal_y)
    old[_X], old[_Y] = old[_X] + rise * normal_x, old[_Y] + rise * normal_y
    x, y = old[_NORMAL_X] * (1 - share) + share * normal_x, old[_NORMAL_Y] * (1 - share) + share * normal_y
    old[_NORMAL_X], old[_NORMAL_Y] = x / norm(x, y), y / norm(x, y)


@inline
def _placed(surfels: Surfels, i: int, pose: Pose, cos: float, sin: float) -> tuple[float, float]:
    ahead, left = surfels[0, i], surfels[1, i]
    return pose[0] + cos * ahead - sin * left, pose[1] + sin * ahead + cos * left


@inline
def _cell(metres: float) -> int:
    return math.floor(metres * (1 / _CELL)) & (_SIDE - 1)
