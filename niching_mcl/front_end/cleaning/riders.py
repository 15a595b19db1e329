"""Learning what rides along with the robot, and leaving it out: its own posts, a cart, or the floor."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Points
from niching_mcl.core.beams import Beams, Rays, without
from niching_mcl.core.compiled.columns import new_rows
from niching_mcl.core.compiled.fast_math import arctan2, norm
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.poses import IDENTITY, Pose, compose
from niching_mcl.core.surfels import NO_SURFELS, SPACING, Surfels

SECTORS = 180
# The columns of a layer: a surfel about the lidar, and the metres by which it should have moved by now.
_X, _Y, _NORMAL_X, _NORMAL_Y, _OVERDUE = range(5)
_PROOF = 0.3  # metres. The world passes through a surfel in less than that.
_BETWEEN_LOOKS, _LONGEST_STEP = 0.08, 0.14  # metres or radians; and metres that one look can prove
_FACING = 0.5  # the cosine between a normal and the motion below which a wall may just be running alongside
_DEPTH, _DEPTH_PER_METRE = 0.06, 0.01  # metres before and behind a surfel that are the same surface
_WIDTH, _WIDTH_PER_METRE = SPACING, 0.1  # and to either side
_AGREEING = 0.7  # the cosine between the normals of one surface
_MOST_SECTORS = 15  # to either side, that one surfel covers


class Riders:
    """For each sector of one lidar: the rider that is known there, and the surface that may be the next.

    A known one is kept while something nearer hides it, since the floor comes back when a wall has passed.
    """

    def __init__(self) -> None:
        self._known, self._candidates = np.zeros((2, SECTORS, 5), np.float32)
        self._is_any, self._motion = False, IDENTITY

    @property
    def surfels(self) -> Surfels:
        """Of the known riders, about the lidar. One for each sector that has any."""
        return self._known[self._known[:, _OVERDUE] > 0, :_OVERDUE].T if self._is_any else NO_SURFELS

    def learn(self, step: Pose, beams: Beams, surfels: Surfels, on_map: Callable[[Surfels], Flags]) -> None:
        """Of a whole scan, and the robot's motion since the last. What is on the map proves nothing."""
        if self._is_any:
            self._is_any = _forget_passed(self._known, beams.rays)
        self._motion = x, y, turn = compose(self._motion, step)
        if math.hypot(x, y) + abs(turn) >= _BETWEEN_LOOKS:
            motion, self._motion, layers = self._motion, IDENTITY, (self._known, self._candidates)
            self._is_any |= _note_overdue(*layers, motion, beams.origin, surfels, on_map(surfels))

    def leave_out(self, beams: Beams) -> Beams:
        """`beams`, less those that end on a rider."""
        if not self._is_any:
            return beams
        is_riding = np.empty(beams.returns, np.bool_)
        return (
            without(beams, is_riding) if _mark(self._known, beams.origin, beams.points, is_riding) else beams
        )


@kernel
def _note_overdue(
    known: NDArray[np.float32],
    candidates: NDArray[np.float32],
    step: Pose,
    origin: tuple[float, float],
    surfels: Surfels,
    is_mapped: Flags,
) -> bool:
    """Tells whether it has found any rider."""
    is_any = False
    owners, nearest = np.full(SECTORS, -1), np.full(SECTORS, np.inf)
    for i in range(surfels.shape[1]):
        if surfels[2, i] or surfels[3, i]:
            x, y = surfels[0, i] - origin[0], surfels[1, i] - origin[1]
            middle = _sector(x, y)
            reach = min(int(SPACING / 2 * SECTORS / math.tau / (norm(x, y) + 1e-6) + 0.5), _MOST_SECTORS)
            for offset in range(-reach, reach + 1):
                sector = (middle + offset) % SECTORS
                if abs(offset) < nearest[sector]:
                    owners[sector], nearest[sector] = i, abs(offset)
    for sector in range(SECTORS):
        i, candidate = owners[sector], candidates[sector]
        if i >= 0:
            x, y, normal_x, normal_y = surfels[0, i], surfels[1, i], surfels[2, i], surfels[3, i]
            moved_x, moved_y = step[0] - step[2] * y, step[1] + step[2] * x
            across = moved_x * normal_x + moved_y * normal_y  # signed, so that noise does not add up
            x, y = x - origin[0], y - origin[1]
            is_parallel = normal_x * candidate[_NORMAL_X] + normal_y * candidate[_NORMAL_Y] > _AGREEING
            if not (is_parallel and _lies_on(candidates, sector, x, y)):
                candidate[_X], candidate[_Y], candidate[_OVERDUE] = x, y, 0
                candidate[_NORMAL_X], candidate[_NORMAL_Y] = normal_x, normal_y
            elif abs(across) > _FACING * norm(moved_x, moved_y) and not is_mapped[i]:
                candidate[_OVERDUE] += min(max(across, -_LONGEST_STEP), _LONGEST_STEP)
            if abs(candidate[_OVERDUE]) > _PROOF:
                for column in range(_OVERDUE):
                    known[sector, column] = candidate[column]
                known[sector, _OVERDUE], is_any = 2 * _PROOF, True
    return is_any


@kernel
def _forget_passed(known: NDArray[np.float32], rays: Rays) -> bool:
    """A rider is gone once all the beams of its sector have passed it, twice. Tells whether any is left."""
    shortest = new_rows(1, SECTORS)[0]
    for sector in range(SECTORS):
        shortest[sector] = np.inf
    for i in range(rays.shape[1]):
        sector = _sector(rays[0, i], rays[1, i])
        if known[sector, _OVERDUE] > 0:
            x, y = rays[2, i] * rays[0, i], rays[2, i] * rays[1, i]
            shortest[sector] = min(shortest[sector], 0 if _lies_on(known, sector, x, y) else rays[2, i])
    is_any = False
    for sector in range(SECTORS):
        if norm(known[sector, _X], known[sector, _Y]) < shortest[sector] < np.inf:
            known[sector, _OVERDUE] = max(known[sector, _OVERDUE] - _PROOF, 0)
        is_any |= known[sector, _OVERDUE] > 0
    return is_any


@kernel
def _mark(known: NDArray[np.float32], origin: tuple[float, float], points: Points, is_riding: Flags) -> bool:
    """Fill `is_riding`, and tell whether any return is."""
    is_any = False
    for i in range(len(is_riding)):
        x, y = points[0, i] - origin[0], points[1, i] - origin[1]
        middle, is_riding[i] = _sector(x, y), False
        for offset in range(-1, 2):
            sector = (middle + offset) % SECTORS
            is_riding[i] |= known[sector, _OVERDUE] > 0 and _lies_on(known, sector, x, y)
        is_any |= is_riding[i]
    return is_any


@inline
def _lies_on(layer: NDArray[np.float32], sector: int, x: float, y: float) -> bool:
    dx, dy, distance = x - layer[sector, _X], y - layer[sector, _Y], norm(x, y)
    depth = dx * layer[sector, _NORMAL_X] + dy * layer[sector, _NORMAL_Y]
    is_near = dx * dx + dy * dy < (_WIDTH + _WIDTH_PER_METRE * distance) ** 2
    return is_near and abs(depth) < _DEPTH + _DEPTH_PER_METRE * distance


@inline
def _sector(x: float, y: float) -> int:
    """Beams at whole degrees do not fall on an edge."""
    return math.floor(arctan2(y, x) * (SECTORS / math.tau) + 0.13) % SECTORS
