"""Learning what moves with the robot, such as its own posts or a towed cart, and leaving it out."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Points
from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.poses import Pose
from niching_mcl.core.surfels import Surfels

_CELL, _SIDE = 0.06, 64  # of a grid centred on the robot
_PROOF = 0.3  # metres. The world passes through a surfel's three cells in less than that.
_LONGEST_STEP = 0.1  # metres that one scan can prove
_FACING = 0.5  # the cosine between a normal and the motion below which a wall may just be running alongside


class OwnBody:
    """For one lidar and each cell near the robot: how far what it sees there should have moved by now."""

    def __init__(self) -> None:
        self._overdue = np.zeros((_SIDE, _SIDE), np.float32)

    def leave_out(self, step: Pose, beams: Beams, surfels: Surfels) -> Beams:
        """`beams`, less those that end on the robot. `step` is the wheels' motion since the last scan."""
        count, is_own = _learn_and_find(self._overdue, surfels, step, beams.points)
        return beams.without(is_own) if count else beams


@kernel
def _learn_and_find(
    overdue: NDArray[np.float32], surfels: Surfels, step: Vector, points: Points
) -> tuple[int, Flags]:
    is_own = _on_body(overdue, points) if _learn(overdue, surfels, step) else np.zeros(0, np.bool_)
    return int(is_own.sum()), is_own


@kernel
def _learn(overdue: NDArray[np.float32], surfels: Surfels, step: Vector) -> bool:
    """Tells whether any body is known."""
    passed = np.full((_SIDE, _SIDE), -1, np.float32)
    for i in range(surfels.shape[1]):
        row, column = _cell(surfels[1, i]), _cell(surfels[0, i])
        if 0 < row < _SIDE - 1 and 0 < column < _SIDE - 1:
            x, y = step[0] - step[2] * surfels[1, i], step[1] + step[2] * surfels[0, i]
            length, across = math.sqrt(x * x + y * y), abs(x * surfels[2, i] + y * surfels[3, i])
            across = min(across, _LONGEST_STEP) if across > _FACING * length else 0.0
            for v in range(row - 1, row + 2):
                for u in range(column - 1, column + 2):
                    passed[v, u] = max(passed[v, u], across)
    totals, steps, proven = overdue.ravel(), passed.ravel(), 0
    for i in range(len(totals)):  # one scan that misses the body is forgiven
        total = totals[i] + steps[i] if steps[i] >= 0 else totals[i] - np.float32(_PROOF)
        totals[i] = min(max(total, np.float32(0)), np.float32(3 * _PROOF))
        proven += totals[i] > np.float32(_PROOF)
    return proven > 0


@kernel
def _on_body(overdue: NDArray[np.float32], points: Points) -> Flags:
    is_own = np.zeros(points.shape[1], np.bool_)
    for i in range(points.shape[1]):
        row, column = _cell(points[1, i]), _cell(points[0, i])
        if 0 < row < _SIDE - 1 and 0 < column < _SIDE - 1:
            for v in range(row - 1, row + 2):
                for u in range(column - 1, column + 2):
                    is_own[i] |= overdue[v, u] > _PROOF
    return is_own


@inline
def _cell(metres: float) -> int:
    return math.floor(metres / _CELL) + _SIDE // 2
