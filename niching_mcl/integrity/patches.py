"""A view as pieces of evidence. Map error belongs to places, so a surface counts once however often seen."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.poses import IDENTITY, compose
from niching_mcl.core.surfels import PARALLEL, SPACING, Surfels, main_axis
from niching_mcl.core.view import View
from niching_mcl.integrity import constants

X, Y, NORMAL_X, NORMAL_Y, KIND, NEW, WHOLE = range(7)
"""The rows of `Patches.ends`: a beam's end, its normal, its kind, and its weight as news and as a whole."""
PLAIN, DISTINCT, MISS = range(3)
"""The kinds: on the walls that most returns are on, as in any corridor; any other return; or no return."""

_CELL, _SIDE = 0.25, 256  # of the grid of counted places, which wraps round
_WORTHWHILE = 0.3  # of a place's weight. Less is saved up, so that few beams need tracing.
_MISS_RANGE = 3.0  # metres to which a miss is believed; dark things farther off return nothing


class Patches(NamedTuple):
    """Weights are in patches, which are taken to be independent."""

    ends: NDArray[np.float32]
    origin: tuple[float, float]
    novelty: float
    """The sum of the NEW weights."""


class PatchCounter:
    """Remembers which places have been counted, in the frame of the front end's motion."""

    def __init__(self) -> None:
        self._counted_until = np.zeros((_SIDE, _SIDE))
        self._pose, self._travelled = IDENTITY, math.nan

    def count(self, view: View) -> Patches:
        """After a jump, nothing is known to have been seen before."""
        is_fresh = view.travel.jump >= 0.01 or math.isnan(self._travelled)
        if is_fresh:
            self._counted_until[:], self._travelled = 0.0, 0.0
        self._pose, self._travelled = (
            compose(self._pose, view.travel.motion),
            self._travelled + view.travel.path,
        )
        rays, _, origin, reach = view.beams
        # A beam with no return meets a mapped thing that is not there for as long as that is in range.
        misses = constants.MISS * (1.0 if is_fresh else min(view.travel.path / _MISS_RANGE, 1.0))
        ends = _patches(
            view.surfels,
            rays,
            origin,
            reach,
            constants.PATCH,
            constants.PLAIN,
            constants.NEAR,
            misses,
            constants.MISS,
        )
        clock = self._travelled / constants.FORGETTING
        return Patches(
            ends,
            origin,
            _leave_out_counted(ends, self._pose, self._counted_until, clock, origin, constants.NEAR),
        )


@kernel
def _patches(
    surfels: Surfels,
    rays: NDArray[np.float32],
    origin: tuple[float, float],
    reach: float,
    patch: float,
    plain: float,
    near: float,
    new_miss: float,
    whole_miss: float,
) -> NDArray[np.float32]:
    closest = 0.0
    for i in range(1, rays.shape[1]):
        closest = max(closest, rays[0, i] * rays[0, i - 1] + rays[1, i] * rays[1, i - 1])
    increment, count = math.acos(min(closest, 0.999999)), surfels.shape[1]
    ends = np.zeros((7, count + rays.shape[1]), np.float32)
    axis_x, axis_y = main_axis(surfels)
    for i in range(count):
        distance = math.sqrt((surfels[0, i] - origin[0]) ** 2 + (surfels[1, i] - origin[1]) ** 2) + 1e-9
        ends[X, i], ends[Y, i], ends[KIND, i] = (
            surfels[0, i],
            surfels[1, i],
            PLAIN if abs(surfels[2, i] * axis_x + surfels[3, i] * axis_y) > PARALLEL else DISTINCT,
        )
        ends[NORMAL_X, i], ends[NORMAL_Y, i] = surfels[2, i], surfels[3, i]
        share = plain if ends[KIND, i] == PLAIN else 1.0
        if surfels[2, i] == 0 and surfels[3, i] == 0:
            share = 0.5  # a corner or a leg is smaller than a surfel
            ends[NORMAL_X, i], ends[NORMAL_Y, i] = (
                (origin[0] - surfels[0, i]) / distance,
                (origin[1] - surfels[1, i]) / distance,
            )
        ends[NEW, i] = min(max(increment * distance, SPACING) / patch, 1.0) * share
        ends[WHOLE, i] = ends[NEW, i] * near / max(distance, near)
    distance, arc = min(0.8 * reach, _MISS_RANGE), patch / 2
    for i in range(rays.shape[1]):
        arc += increment * distance if rays[2, i] >= reach else 0.0
        if arc >= patch and rays[2, i] >= reach:
            ends[X, count], ends[Y, count] = (
                origin[0] + distance * rays[0, i],
                origin[1] + distance * rays[1, i],
            )
            ends[KIND, count], ends[NEW, count], ends[WHOLE, count] = MISS, new_miss, whole_miss
            arc, count = 0.0, count + 1
    return ends[:, :count].copy()


@kernel
def _leave_out_counted(
    ends: NDArray[np.float32],
    pose: Vector,
    counted_until: Floats,
    clock: float,
    origin: tuple[float, float],
    near: float,
) -> float:
    """A far surface counts in part, and the rest when it is near. What is counted fades by the `clock`."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    cells, shares, flat = np.empty(ends.shape[1], np.int64), np.zeros(ends.shape[1]), counted_until.ravel()
    for i in range(ends.shape[1]):
        cells[i] = _cell(ends, i, pose, cos, sin)
        if ends[KIND, i] != MISS:
            shares[i] = ends[WHOLE, i] / ends[NEW, i]
            owed = shares[i] - max(flat[cells[i]] - clock, 0.0)
            is_worthwhile = owed > _WORTHWHILE * shares[i]
            ends[NEW, i], shares[i] = ends[NEW, i] * owed * is_worthwhile, shares[i] * is_worthwhile
    for i in range(ends.shape[1]):
        flat[cells[i]] = max(flat[cells[i]], clock + shares[i])
    return float(ends[NEW].sum())


@inline
def _cell(ends: NDArray[np.float32], i: int, pose: Vector, cos: float, sin: float) -> int:
    x, y = pose[0] + cos * ends[X, i] - sin * ends[Y, i], pose[1] + sin * ends[X, i] + cos * ends[Y, i]
    return (math.floor(y / _CELL) & (_SIDE - 1)) * _SIDE + (math.floor(x / _CELL) & (_SIDE - 1))
