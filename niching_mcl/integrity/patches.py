"""A view as pieces of evidence. Map error belongs to places, so a surface counts once however often seen."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.beams import Rays
from niching_mcl.core.compiled.columns import leading, new_rows
from niching_mcl.core.compiled.fast_math import f32, norm
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.poses import IDENTITY, Pose, compose
from niching_mcl.core.surfels import PARALLEL, SPACING, Surfels, main_axis
from niching_mcl.core.view import View
from niching_mcl.integrity import constants

X, Y, NORMAL_X, NORMAL_Y, KIND, NEW, WHOLE = range(7)
"""The rows of `Patches.ends`: a beam's end, its normal, its kind, and its weight as news and as a whole."""
PLAIN, DISTINCT, MISS = range(3)
"""The kinds: on the walls that most returns are on, as in any corridor; any other return; or no return."""

_CELL, _SIDE = 0.25, 256  # of the grid of counted places, which wraps round
_WORTHWHILE = 0.3  # of a place's weight. Less is saved up, so that few beams need tracing.
_MOST_ENDS = 480  # that are traced for each pose. Only scattered returns or a vast hall give more.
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
        self._counted_until = np.zeros(_SIDE * _SIDE)
        self._clock = 0.0
        """By which what has been counted fades: a place that was counted whole is new again after 1."""
        self._pose = IDENTITY

    def count(self, view: View) -> Patches:
        """After a jump, nothing is known to have been seen before."""
        travel, beams = view.travel, view.beams
        is_fresh = travel.jump >= constants.UNBROKEN or not self._clock
        self._pose = compose(self._pose, travel.motion)
        self._clock += travel.path / constants.FORGETTING + is_fresh
        # A beam with no return meets a mapped thing that is not there for as long as that is in range.
        new_misses = 1.0 if is_fresh else min(travel.path / _MISS_RANGE, 1.0)
        ends = _patches(view.surfels, beams.rays, beams.origin, beams.reach, new_misses)
        novelty = _leave_out_counted(self._counted_until, self._clock, self._pose, ends)
        if (stride := math.ceil(ends.shape[1] / _MOST_ENDS)) > 1:
            ends = ends[:, ::stride].copy()
            ends[NEW:] *= stride
        return Patches(ends, beams.origin, novelty)


@kernel
def _leave_out_counted(counted_until: Floats, clock: float, pose: Pose, ends: NDArray[np.float32]) -> float:
    """A far surface counts in part, and the rest when it is near. Gives the sum of what is left."""
    cos, sin, novelty = math.cos(pose[2]), math.sin(pose[2]), 0.0
    shares, cells = new_rows(1, ends.shape[1])[0], np.empty(ends.shape[1], np.uint32)
    for i in range(len(shares)):
        shares[i], cells[i] = 0, _cell(ends, i, pose, cos, sin)
    for i in range(len(shares)):
        if ends[KIND, i] != MISS:
            share = ends[WHOLE, i] / ends[NEW, i]
            owed = share - max(counted_until[cells[i]] - clock, 0.0)
            is_worthwhile = owed > _WORTHWHILE * share
            ends[NEW, i], shares[i] = ends[NEW, i] * owed * is_worthwhile, share * is_worthwhile
        novelty += ends[NEW, i]
    for i in range(len(shares)):
        counted_until[cells[i]] = max(counted_until[cells[i]], clock + shares[i])
    return novelty


@kernel
def _patches(
    surfels: Surfels, rays: Rays, origin: tuple[float, float], reach: float, new_misses: float
) -> NDArray[np.float32]:
    closest = f32(0)
    for i in range(1, rays.shape[1]):
        closest = max(closest, rays[0, i] * rays[0, i - 1] + rays[1, i] * rays[1, i - 1])
    increment, count = math.acos(min(closest, 0.999999)), surfels.shape[1]
    ends, (axis_x, axis_y) = new_rows(7, count + rays.shape[1]), main_axis(surfels)
    last, length = -1, 0.0
    for i in range(count):
        x, y, normal_x, normal_y = surfels[0, i], surfels[1, i], surfels[2, i], surfels[3, i]
        distance = norm(x - origin[0], y - origin[1]) + 1e-9
        is_plain = abs(normal_x * axis_x + normal_y * axis_y) > PARALLEL
        if i > last:
            last = _end_of_line(surfels, i)
            length = norm(surfels[0, last] - x, surfels[1, last] - y)
        share = (
            constants.MAIN_WALL_WEIGHT if is_plain else min(constants.LONGEST_THING / (length + 1e-6), 1.0)
        )
        if normal_x == 0 and normal_y == 0:  # a corner or a leg is smaller than a surfel
            share, normal_x, normal_y = 0.5, f32((origin[0] - x) / distance), f32((origin[1] - y) / distance)
        ends[X, i], ends[Y, i], ends[NORMAL_X, i], ends[NORMAL_Y, i] = x, y, normal_x, normal_y
        ends[KIND, i] = PLAIN if is_plain else DISTINCT
        ends[NEW, i] = min(max(increment * distance, SPACING) / constants.PATCH, 1.0) * share
        ends[WHOLE, i] = ends[NEW, i] * constants.NEAR / max(distance, constants.NEAR)
    distance, arc = min(0.8 * reach, _MISS_RANGE), constants.PATCH / 2
    for i in range(rays.shape[1]):
        arc += increment * distance if rays[2, i] >= reach else 0.0
        if arc >= constants.PATCH:
            ends[X, count], ends[Y, count] = (
                origin[0] + distance * rays[0, i],
                origin[1] + distance * rays[1, i],
            )
            ends[NORMAL_X, count], ends[NORMAL_Y, count], ends[KIND, count] = 0, 0, MISS
            ends[NEW, count], ends[WHOLE, count] = constants.MISS_WEIGHT * new_misses, constants.MISS_WEIGHT
            arc, count = 0.0, count + 1
    return leading(ends, count)


@inline
def _end_of_line(surfels: Surfels, first: int) -> int:
    """The last of the surfels from `first` on that face as it does."""
    last = first
    while last + 1 < surfels.shape[1]:
        facing = surfels[2, last + 1] * surfels[2, first] + surfels[3, last + 1] * surfels[3, first]
        step_x, step_y = surfels[0, last + 1] - surfels[0, last], surfels[1, last + 1] - surfels[1, last]
        if facing < PARALLEL or abs(step_x * surfels[2, last] + step_y * surfels[3, last]) > SPACING:
            break
        last += 1
    return last


@inline
def _cell(ends: NDArray[np.float32], i: int, pose: Pose, cos: float, sin: float) -> int:
    x, y = pose[0] + cos * ends[X, i] - sin * ends[Y, i], pose[1] + sin * ends[X, i] + cos * ends[Y, i]
    return (math.floor(y / _CELL) & (_SIDE - 1)) * _SIDE + (math.floor(x / _CELL) & (_SIDE - 1))
