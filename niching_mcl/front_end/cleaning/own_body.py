"""Learning what moves with the robot, such as its own posts or a towed cart, and leaving it out."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Points
from niching_mcl.core.beams import Beams, without
from niching_mcl.core.compiled.columns import new_rows
from niching_mcl.core.compiled.fast_math import clamp, f32, norm
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.poses import Pose
from niching_mcl.core.surfels import Surfels

_CELL, _SIDE = 0.06, 64  # of a grid centred on the robot
_NEIGHBOURS = np.add.outer([-_SIDE, 0, _SIDE], [-1, 0, 1]).ravel()
_PROOF = 0.3  # metres. The world passes through a surfel's three cells in less than that.
_LONGEST_STEP = 0.1  # metres that one scan can prove
_FACING = 0.5  # the cosine between a normal and the motion below which a wall may just be running alongside


class OwnBody:
    """For one lidar and each cell near the robot: how far what it sees there should have moved by now."""

    def __init__(self) -> None:
        self._overdue = np.zeros(_SIDE * _SIDE, np.float32)
        self._is_known = False

    def learn(self, step: Pose, surfels: Surfels) -> None:
        """`step` is the wheels' motion since the last scan."""
        self._is_known = _note_overdue(self._overdue, step, surfels)

    def leave_out(self, beams: Beams) -> Beams:
        """`beams`, less those that end on the robot."""
        if not self._is_known:
            return beams
        is_own = np.empty(beams.returns, np.bool_)
        return without(beams, is_own) if _mark_body(self._overdue, beams.points, is_own) else beams


@kernel
def _note_overdue(overdue: NDArray[np.float32], step: Pose, surfels: Surfels) -> bool:
    """Tells whether any body is known."""
    passed = new_rows(1, _SIDE * _SIDE)[0]
    for cell in range(len(overdue)):
        passed[cell] = -_PROOF  # one scan that misses the body is forgiven
    for i in range(surfels.shape[1]):
        cell = _cell(surfels[0, i], surfels[1, i])
        if cell:
            x, y = step[0] - step[2] * surfels[1, i], step[1] + step[2] * surfels[0, i]
            across = abs(x * surfels[2, i] + y * surfels[3, i])
            proof = f32(min(across, _LONGEST_STEP) if across > _FACING * norm(x, y) else 0.0)
            for offset in _NEIGHBOURS:
                passed[cell + offset] = max(passed[cell + offset], proof)
    is_known = False
    for cell in range(len(overdue)):
        overdue[cell] = clamp(overdue[cell] + passed[cell], f32(0), f32(3 * _PROOF))
        is_known |= overdue[cell] > f32(_PROOF)
    return is_known


@kernel
def _mark_body(overdue: NDArray[np.float32], points: Points, is_own: Flags) -> bool:
    """Fill `is_own`, and tell whether any return is."""
    is_any = False
    for i in range(len(is_own)):
        is_own[i], cell = False, _cell(points[0, i], points[1, i])
        for offset in _NEIGHBOURS:
            is_own[i] |= cell > 0 and overdue[cell + offset] > _PROOF
        is_any |= is_own[i]
    return is_any


@inline
def _cell(x: float, y: float) -> int:
    """0 unless all its neighbours are on the grid."""
    row, column = math.floor(y / _CELL) + _SIDE // 2, math.floor(x / _CELL) + _SIDE // 2
    return row * _SIDE + column if 0 < row < _SIDE - 1 and 0 < column < _SIDE - 1 else 0
