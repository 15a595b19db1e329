"""The shortest drive that tells the hypotheses apart, in the robot's frame.

After Fox, Burgard and Thrun, "Active Markov localization for mobile robots": through what is free under all
of them, to the place that separates most for each metre of the way.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.beams import Beams
from niching_mcl.core.clustering import Modes
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.models.ray_casting import step_table
from niching_mcl.guidance.overlay import (
    ROOMY,
    clearance,
    distance_table,
    expected_ranges,
    richness,
    separation_gain,
)

CLEARANCE = 0.28
"""Metres from a path to any obstacle: the largest TurtleBot's radius, and some room."""

_CELL, _HALF = 0.1, 400  # metres, and cells from the robot to the edge of the search
_SIDE = 2 * _HALF + 1
_BLOCK = 7  # cells between the places at which scans are compared
_NEGLIGIBLE = 0.003  # the probability of all hypotheses that are left out
_MOST_COMPARED, _MOST_ASKED = (
    64,
    12,
)  # hypotheses that are told apart, and that say where there is much to see
_BARE = 0.03  # what a new view of nothing is worth beside a rich one
_SIGHT = 0.85, 6.0  # the share of the lidar's reach at which it sees enough, and metres at most
_OVERHEAD = 3.0  # metres that any drive is taken to cost, so that a better view is worth a detour
# Metres from the robot's trail at which a view is new: to tell places apart, and to confirm one.
_NEW = 2.0, 5.0
_LEAVING = 0.6  # metres within which a robot that stands too near to something may stay as near
_LOYALTY = 1.5  # times as good as the last goal that another must be, or the robot would dither
_LIKELY = 0.01, 0.05  # the probability from which a hypothesis's walls are obeyed; and if that leaves no way
_BINS = 180
_UNSEEN = 2.0  # metres that a path may lead where there is no beam. The robot looks once it has turned.


Point = tuple[float, float]


class Plan(NamedTuple):
    """`path` is N x 2, from the robot on."""

    path: Floats | None = None
    is_symmetric: bool = False


def plan(
    fields: MapFields, modes: Modes, beams: Beams, trail: Floats, goal: Point, among_look_alikes: bool
) -> Plan:
    """`modes` are in the grid frame, and may be none.

    `trail` is M x 2: where the robot has already been. `goal` is that of the last plan.
    """
    order = np.argsort(-modes.probabilities, kind="stable")
    order = order[: np.searchsorted(np.cumsum(modes.probabilities[order]), 1 - _NEGLIGIBLE) + 1]
    (x, y, yaw), weights = (
        modes.poses[order].astype(np.float64).T,
        modes.probabilities[order].astype(np.float64),
    )
    frames, sight = np.column_stack([x, y, np.cos(yaw), np.sin(yaw)]), min(_SIGHT[0] * beams.reach, _SIGHT[1])
    tables = fields.table(distance_table), fields.table(step_table), fields.scale

    def search(
        obeyed: int, compared: int, seen: NDArray[np.float32], trail: Floats, separates: bool
    ) -> tuple[Floats, bool]:
        return _search(
            *tables,
            frames[:obeyed],
            frames[:compared],
            weights[:compared],
            sight,
            seen,
            trail,
            goal,
            separates,
        )

    seen, compared = (
        _seen_clearances(beams.rays, beams.points, beams.origin, False),
        min(len(order), _MOST_COMPARED),
    )
    likely = [int(np.sum(weights >= least)) for least in _LIKELY]
    if (
        among_look_alikes
        and compared > 1
        and len(path := search(max(likely[0], 1), compared, seen, trail, True)[0])
    ):
        return Plan(_smoothed(path))
    if among_look_alikes and compared > 1:  # unless it is only people, or the rivals, that hem the robot in
        path, is_whole = search(1, compared, np.full_like(seen, ROOMY), trail[:0], True)
        if is_whole and not len(path):
            return Plan(is_symmetric=True)
    # A new view, then. Unlikely hypotheses may leave no room between them, and the scan knows better.
    for obeyed in sorted({*likely, 0}, reverse=True):
        seen = seen if obeyed else _seen_clearances(beams.rays, beams.points, beams.origin, True)
        if len(path := search(obeyed, min(compared, _MOST_ASKED), seen, trail, False)[0]):
            return Plan(_smoothed(path))
    return Plan()


def _smoothed(path: Floats) -> Floats:
    path[1:-1] = (path[:-2] + 2 * path[1:-1] + path[2:]) / 4
    return path


@kernel
def _seen_clearances(
    rays: NDArray[np.float32], points: NDArray[np.float32], origin: tuple[float, float], is_all: bool
) -> NDArray[np.float32]:
    """Metres from each cell to a return. If the scan `is_all` there is, 0 wherever it does not reach."""
    seen, span = np.full((_SIDE, _SIDE), 0.0 if is_all else ROOMY, np.float32), round(ROOMY / _CELL)
    if is_all:
        ranges, spread = np.zeros(_BINS), max(round(_BINS / max(rays.shape[1], 16)), 1)
        for i in range(rays.shape[1]):
            middle = math.floor(math.atan2(rays[1, i], rays[0, i]) * (_BINS / math.tau))
            for sector in range(middle - spread, middle + spread + 1):
                ranges[sector % _BINS] = max(ranges[sector % _BINS], rays[2, i])
        ranges[ranges == 0] = _UNSEEN
        near = round(_SIGHT[1] / _CELL)
        for row in range(-near, near + 1):
            for column in range(-near, near + 1):
                x, y = column * _CELL - origin[0], row * _CELL - origin[1]
                reach = ranges[math.floor(math.atan2(y, x) * (_BINS / math.tau)) % _BINS]
                if math.hypot(x, y) < max(reach - CLEARANCE, CLEARANCE) or math.hypot(row, column) < 2:
                    seen[_HALF + row, _HALF + column] = ROOMY
    for i in range(points.shape[1]):
        u, v = points[0, i] / _CELL + _HALF, points[1, i] / _CELL + _HALF
        if span < min(u, v) and max(u, v) < _SIDE - span - 1:
            for row in range(round(v) - span, round(v) + span + 1):
                for column in range(round(u) - span, round(u) + span + 1):
                    gap = _CELL * math.sqrt((row - v) ** 2 + (column - u) ** 2)
                    seen[row, column] = min(seen[row, column], gap)
    return seen


@kernel
def _search(
    table: NDArray[np.uint8],
    steps: NDArray[np.uint8],
    scale: float,
    frames: Floats,
    compared: Floats,
    weights: Floats,
    sight: float,
    seen: NDArray[np.float32],
    trail: Floats,
    last_goal: Point,
    separates: bool,
) -> tuple[Floats, bool]:
    """Dijkstra's search for the most gain for each metre. Also tells whether all that is reachable was in it.

    It keeps clear under `frames`. It gains by telling `compared` apart if it `separates`, else by a new view.
    """
    costs, rooms = np.full(_SIDE * _SIDE, np.inf, np.float32), np.full(_SIDE * _SIDE, -1, np.float32)
    parents, is_judged = np.empty(_SIDE * _SIDE, np.int32), np.zeros((_SIDE // _BLOCK + 1) ** 2, np.bool_)
    start = _HALF * _SIDE + _HALF
    favoured = start + round(last_goal[1] / _CELL) * _SIDE + round(last_goal[0] / _CELL)
    tight = min(clearance(steps, scale, frames, 0.0, 0.0), seen[_HALF, _HALF], CLEARANCE) - 0.02
    most = 1 - (weights * weights).sum() / weights.sum() ** 2 if separates else 1.0
    queue, goal, best, is_whole = [(0.0, start)], start, 0.0, True
    costs[start], rooms[start] = 0, 0
    while queue and _LOYALTY * most / (queue[0][0] + _OVERHEAD) > best:
        cost, cell = heapq.heappop(queue)
        row, column = cell // _SIDE, cell % _SIDE
        is_at_edge = max(abs(row - _HALF), abs(column - _HALF)) == _HALF
        is_whole &= not is_at_edge
        if cost > costs[cell] + 1e-3 or is_at_edge:
            continue
        block = row // _BLOCK * (_SIDE // _BLOCK + 1) + column // _BLOCK
        if (cell == favoured or not is_judged[block]) and rooms[cell] >= CLEARANCE:
            is_judged[block], x, y = True, (column - _HALF) * _CELL, (row - _HALF) * _CELL
            gain = _novelty(trail, x, y, _NEW[0] if separates else _NEW[1]) / (cost + _OVERHEAD)
            gain *= _LOYALTY if cell == favoured else 1.0
            if gain * most <= best:
                worth = 0.0
            elif separates:
                ranges = expected_ranges(table, scale, compared, x, y, sight)
                worth = separation_gain(table, scale, compared, weights, x, y, ranges)
            elif len(compared):
                worth = max(richness(expected_ranges(table, scale, compared, x, y, sight), weights), _BARE)
            else:
                worth = 1.0
            gain *= worth
            if gain > best + 1e-9:
                goal, best = cell, gain
        for down in range(-1, 2):
            for right in range(-1, 2):
                other = cell + down * _SIDE + right
                x, y = (column + right - _HALF) * _CELL, (row + down - _HALF) * _CELL
                if rooms[other] < 0:
                    rooms[other] = min(
                        clearance(steps, scale, frames, x, y), seen[row + down, column + right]
                    )
                if rooms[other] >= (tight if x * x + y * y < _LEAVING**2 else CLEARANCE):
                    further = cost + _CELL * math.hypot(down, right) * (
                        1 + 3 * (1 - rooms[other] / ROOMY) ** 2
                    )
                    further += 3 * _CELL * (x < 0 and x * x + y * y < _LEAVING**2)  # turning round takes time
                    if further < costs[other] - 1e-3:
                        costs[other], parents[other] = further, cell
                        heapq.heappush(queue, (further, other))
    return _way_to(goal, start, parents), is_whole


@inline
def _novelty(trail: Floats, x: float, y: float, new: float) -> float:
    nearest = new**2
    for i in range(len(trail)):
        nearest = min(nearest, (trail[i, 0] - x) ** 2 + (trail[i, 1] - y) ** 2)
    return nearest / new**2 if x * x + y * y > _LEAVING**2 else 0.0


@inline
def _way_to(goal: int, start: int, parents: NDArray[np.int32]) -> Floats:
    count, cell = int(goal != start), goal
    while cell != start:
        count, cell = count + 1, parents[cell]
    path, cell = np.zeros((count, 2)), goal
    for i in range(count - 1, 0, -1):
        path[i, 0], path[i, 1] = (cell % _SIDE - _HALF) * _CELL, (cell // _SIDE - _HALF) * _CELL
        cell = parents[cell]
    return path
