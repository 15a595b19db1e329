"""Which of two motions the surfaces speak for. A surface votes for the one under which it has stood still."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags
from niching_mcl.core.compiled.columns import new_rows
from niching_mcl.core.compiled.fast_math import f32, norm
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.matching.point_to_line import tukey
from niching_mcl.core.poses import Pose
from niching_mcl.core.surfels import PARALLEL, Surfels

_STILL, _STILL_PER_METRE = 0.08, 0.005  # metres by which a still surface seems to move, and more with range
_SAME, _SAME_PER_METRE = 0.25, 0.03  # metres between two views' surfels of one surface, likewise
_TELLING = 0.03  # metres by which the two motions must differ across a surface, for it to have a vote
_PER_SURFACE = 8.0  # votes at most: a straight surface moves as a whole, however long it is
_NORMAL_ERROR = 0.15  # radians
_POINT = 0.5  # of a vote, for a surfel with no normal. Only the map can tell whether it has moved.


class Account(NamedTuple):
    """One witness's motion from the last view to this one, and which surfels it puts on the map."""

    motion: Pose
    is_mapped: Flags


class Votes(NamedTuple):
    """Of surfaces on the map and off it."""

    mapped_for_scans: float = 0.0
    unmapped_for_scans: float = 0.0
    mapped_for_wheels: float = 0.0
    unmapped_for_wheels: float = 0.0


def count_votes(before: Surfels, now: Surfels, scans: Account, wheels: Account) -> tuple[Votes, Flags]:
    """Of two views. Also gives which surfels of `now` have moved if the wheels are right."""
    sides = np.zeros(now.shape[1], np.float32)
    return Votes(*_count(before, now, *scans, *wheels, sides)), sides > 0.5


@kernel
def count_telling(surfels: Surfels, is_mapped: Flags, motion: Pose) -> tuple[float, float, float, float]:
    """How many surfels would show the distance of `motion`, and how many a turn. Then the mapped ones."""
    per = 1 / (math.hypot(motion[0], motion[1]) + 1e-9)
    distance = turn = mapped_distance = mapped_turn = 0.0
    for i in range(len(is_mapped)):
        x, y, normal_x, normal_y = surfels[0, i], surfels[1, i], surfels[2, i], surfels[3, i]
        facing = (per * (normal_x * motion[0] + normal_y * motion[1])) ** 2
        facing, lever = facing * (facing > 1 - PARALLEL**2), min((normal_y * x - normal_x * y) ** 2, 1.0)
        distance, mapped_distance = distance + facing, mapped_distance + is_mapped[i] * facing
        turn, mapped_turn = turn + lever, mapped_turn + is_mapped[i] * lever
    return distance, turn, mapped_distance, mapped_turn


@kernel
def _count(
    before: Surfels,
    now: Surfels,
    by_scans: Pose,
    mapped_by_scans: Flags,
    by_wheels: Pose,
    mapped_by_wheels: Flags,
    sides: NDArray[np.float32],
) -> tuple[float, float, float, float]:
    """Fills `sides`: from 1 for a surfel that speaks for the scans, to -1."""
    first, second = _moved(now, by_scans), _moved(now, by_wheels)
    mapped_for_scans = unmapped_for_scans = mapped_for_wheels = unmapped_for_wheels = 0.0
    for i in range(now.shape[1]):
        by_the_map = f32(mapped_by_scans[i]) - f32(mapped_by_wheels[i])
        across = (second[0, i] - first[0, i]) * first[2, i] + (second[1, i] - first[1, i]) * first[3, i]
        if now[2, i] == 0 and now[3, i] == 0:
            mapped_for_scans += _POINT * max(by_the_map, 0.0)
            mapped_for_wheels += _POINT * max(-by_the_map, 0.0)
        elif abs(across) > _TELLING:
            distance = norm(now[0, i], now[1, i])
            if_scans, if_wheels = (
                _stillness(before, first, i, distance),
                _stillness(before, second, i, distance),
            )
            sides[i] = side = if_scans - if_wheels if max(if_scans, if_wheels) > 0.5 else by_the_map
            is_mapped = mapped_by_scans if side > 0 else mapped_by_wheels
            in_line, mapped_in_line = _in_line(now, is_mapped, i)
            # Where a part of a truck lies on the map by chance, the rest of it does not.
            vote, mapped = abs(side) / (1 + in_line / _PER_SURFACE), is_mapped[i] * mapped_in_line / in_line
            mapped_for_scans += (side > 0) * vote * mapped
            unmapped_for_scans += (side > 0) * vote * (1 - mapped)
            mapped_for_wheels += (side < 0) * vote * mapped
            unmapped_for_wheels += (side < 0) * vote * (1 - mapped)
    return mapped_for_scans, unmapped_for_scans, mapped_for_wheels, unmapped_for_wheels


@inline
def _stillness(before: Surfels, now: Surfels, i: int, distance: float) -> float:
    """From 0 to 1: how well surfel `i` lies on an earlier surface."""
    x, y, normal_x, normal_y = now[0, i], now[1, i], now[2, i], now[3, i]
    reach, width = f32(_SAME + _SAME_PER_METRE * distance), f32(_STILL + _STILL_PER_METRE * distance)
    near = still = f32(0)
    for j in range(before.shape[1]):
        dx, dy = x - before[0, j], y - before[1, j]
        is_parallel = normal_x * before[2, j] + normal_y * before[3, j] > f32(PARALLEL)
        is_same = f32(is_parallel & (dx * dx + dy * dy < reach * reach))
        near += is_same
        still += is_same * tukey(dx * before[2, j] + dy * before[3, j], width)
    return still / max(near, f32(1))


@inline
def _in_line(surfels: Surfels, is_mapped: Flags, i: int) -> tuple[float, float]:
    """How many lie on the straight line through surfel `i`, and how many of those are mapped."""
    x, y, normal_x, normal_y = surfels[0, i], surfels[1, i], surfels[2, i], surfels[3, i]
    count = mapped = f32(0)
    for j in range(surfels.shape[1]):
        dx, dy = surfels[0, j] - x, surfels[1, j] - y
        is_parallel = normal_x * surfels[2, j] + normal_y * surfels[3, j] > f32(PARALLEL)
        allowed = f32(_STILL**2) + f32(_NORMAL_ERROR**2) * (dx * dx + dy * dy)
        is_in_line = f32(is_parallel & ((dx * normal_x + dy * normal_y) ** 2 < allowed))
        count, mapped = count + is_in_line, mapped + is_in_line * f32(is_mapped[j])
    return max(count, f32(1)), mapped


@inline
def _moved(surfels: Surfels, motion: Pose) -> Surfels:
    cos, sin, moved = math.cos(motion[2]), math.sin(motion[2]), new_rows(4, surfels.shape[1])
    for i in range(surfels.shape[1]):
        moved[0, i] = motion[0] + cos * surfels[0, i] - sin * surfels[1, i]
        moved[1, i] = motion[1] + sin * surfels[0, i] + cos * surfels[1, i]
        moved[2, i] = cos * surfels[2, i] - sin * surfels[3, i]
        moved[3, i] = sin * surfels[2, i] + cos * surfels[3, i]
    return moved
