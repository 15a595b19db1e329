"""The exhaustive search: every free place and heading of a coarse grid is scored against one scan."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Floats, Integers, Points
from niching_mcl.core.beams import outline
from niching_mcl.core.clustering.suppression import distinct
from niching_mcl.core.compiled.columns import thinned
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.lanes import LANES, add_runs
from niching_mcl.core.compiled.threads import in_slices
from niching_mcl.core.maps.distance_field import table_distances, tabulate_distances
from niching_mcl.core.maps.map_fields import MapFields, pooled
from niching_mcl.core.poses import wrap_angles

CELL = 0.2
HEADINGS = 120
_POINTS = 60
_WORST = 4  # the cost of a point far from any obstacle. All points together must fit in a byte.
_LAYERS = ((4.0, 0.0), (10.0, 0.5), (40.0, 1.2))  # up to this range, a heading step blurs by so many cells
_MARGIN = 1.0  # mean cost per point by which a candidate may trail the best
_CLOSE = 0.45  # and within which it is as good as the best, for all that this grid can tell
_STAGE = 20  # points between tests of the bound
_RUNS_PER_CANDIDATE = 12
_APART = 0.23  # radians between two candidates in one place
_REGION = 3.5  # standard deviations


class Region(NamedTuple):
    """A Gaussian that a search stays within."""

    pose: Floats
    covariance: Floats

    def squared_sigmas(self, poses: Floats) -> tuple[Floats, Floats]:
        """How far off the poses are, in position and in heading. The search's own steps are allowed for."""
        offsets = poses[:, :2] - self.pose[:2]
        information = np.linalg.inv(self.covariance[:2, :2] + np.eye(2) * CELL**2)
        turns = wrap_angles(poses[:, 2] - self.pose[2])
        heading_variance = self.covariance[2, 2] + (math.tau / HEADINGS) ** 2
        return ((offsets @ information) * offsets).sum(axis=1), turns**2 / heading_variance


class Candidates(NamedTuple):
    poses: Floats
    """K x 3, best first."""
    is_complete: bool
    """No pose as good as the best was left out for want of room."""


class MapSearch:
    """Sums run along rows of the coarse grid, LANES places at once. Only runs with free space are kept."""

    def __init__(self, fields: MapFields) -> None:
        grid = fields.grid
        factor = max(1, round(CELL / grid.resolution))
        self._cell = factor * grid.resolution
        self._rim = rim = math.ceil(_LAYERS[-1][0] / self._cell) + 1
        padding = (rim, rim), (rim, rim + LANES)
        occupied, free = (
            np.pad(pooled(grid.occupied, factor), padding),
            np.pad(pooled(grid.free, factor), padding),
        )
        self._columns, self._layer_size = free.shape[1], free.size
        distances = table_distances(4)
        costs = [
            np.rint(np.clip(1.5 * (distances - blur), 0, _WORST)).astype(np.uint8) for _, blur in _LAYERS
        ]
        self._costs = np.concatenate([tabulate_distances(occupied, layer).ravel() for layer in costs])
        self._starts = _cover_with_runs(free.ravel())
        self._closed = np.where(
            free.ravel()[self._starts[:, None] + np.arange(LANES)], np.uint8(0), np.uint8(255)
        )

    def candidates(
        self, points: Points, limit: int, region: Region | None = None, threads: int = 1
    ) -> Candidates:
        """Up to `limit` distinct poses from which `points` lie near obstacles."""
        points = _spread(points.compress(np.hypot(*points) < _LAYERS[-1][0], axis=1))
        closed, headings = (self._closed, np.arange(HEADINGS)) if region is None else self._within(region)
        if not (points.shape[1] and len(headings)):
            return Candidates(np.empty((0, 3)), is_complete=False)
        offsets, margin = self._offsets(points, headings), math.ceil(_MARGIN * points.shape[1])
        room = _RUNS_PER_CANDIDATE * limit
        lowest, counts = np.empty((len(closed), len(headings)), np.uint8), np.zeros(255, np.int64)
        tables = self._costs, self._starts, closed, offsets
        in_slices(threads, len(closed), _score_runs, *tables, margin, room, counts, lowest)

        best = int(lowest.min())
        promising = np.flatnonzero(lowest <= min(best + margin, 254))
        cheaper = np.cumsum(np.bincount(lowest.ravel()[promising], minlength=255))
        ceiling = min(best + margin, int(np.searchsorted(cheaper, room)), 254)
        promising = promising[lowest.ravel()[promising] <= ceiling]
        costs, cells, turns = _list_poses(*tables, promising, ceiling)
        poses = self._poses(cells, headings[turns])
        kept = distinct(poses, np.argsort(costs, kind="stable"), 2.5 * self._cell, _APART, limit)
        if len(kept) == limit:
            ceiling = int(costs[kept[-1]])
        return Candidates(poses[kept], ceiling >= best + _CLOSE * points.shape[1])

    def _poses(self, cells: Integers, headings: Integers) -> Floats:
        rows, columns = np.divmod(cells, self._columns)
        x, y = (columns - self._rim + 0.5) * self._cell, (rows - self._rim + 0.5) * self._cell
        return np.column_stack([x, y, headings * (math.tau / HEADINGS)])

    def _offsets(self, points: Points, headings: Integers) -> Integers:
        """For each heading, how far each point's cost lies from the robot's own cell in the flat table."""
        turned = (
            np.exp(1j * math.tau / HEADINGS * headings)[:, None] * (points[0] + 1j * points[1]) / self._cell
        )
        layers = np.searchsorted([reach for reach, _ in _LAYERS], np.hypot(*points))
        return (np.rint(turned.imag) * self._columns + np.rint(turned.real)).astype(
            np.int64
        ) + layers * self._layer_size

    def _within(self, region: Region) -> tuple[NDArray[np.uint8], Integers]:
        cells, headings = (self._starts[:, None] + np.arange(LANES)).ravel(), np.arange(HEADINGS)
        in_position, _ = region.squared_sigmas(self._poses(cells, 0 * cells))
        _, in_heading = region.squared_sigmas(self._poses(0 * headings, headings))
        is_outside, is_facing = in_position > _REGION**2, in_heading <= _REGION**2
        return np.where(is_outside.reshape(-1, LANES), np.uint8(255), self._closed), headings[is_facing]


def _spread(points: Points) -> Points:
    """A few of the points, ordered so that each stage sees all round."""
    points = thinned(outline(points, CELL / 2), _POINTS) if points.shape[1] > _POINTS else points
    return points[:, np.argsort(np.arange(points.shape[1]) % (_POINTS // _STAGE), kind="stable")]


@kernel
def _cover_with_runs(free: Flags) -> Integers:
    starts, count, cell = np.empty(len(free) // LANES + 1, np.int64), 0, 0
    while cell < len(free):
        if free[cell]:
            starts[count], count, cell = cell, count + 1, cell + LANES
        else:
            cell += 1
    return starts[:count]


@kernel
def _score_runs(
    costs: NDArray[np.uint8],
    starts: Integers,
    closed: NDArray[np.uint8],
    offsets: Integers,
    margin: int,
    room: int,
    counts: Integers,
    lowest: NDArray[np.uint8],
    start: int,
    stop: int,
) -> None:
    """The lowest cost in each run at each heading, or a lower bound of it if that is too high to matter.

    Too high is `margin` above the best so far, or above the `room` best so far. Both only fall, and costs
    only add up, so giving up after some of the points cannot miss a candidate. Threads share the `counts` of
    each cost without a lock: one that is lost only leaves the bound higher.
    """
    sums = np.empty(LANES, np.uint8)
    for run in range(start, stop):
        ceiling = _ceiling(counts, margin, room)
        for heading in range(len(offsets)):
            for lane in range(LANES):
                sums[lane] = closed[run, lane]
            cost = first = 0
            while first < offsets.shape[1] and cost <= ceiling:
                cost = add_runs(costs, starts[run], offsets[heading, first : first + _STAGE], sums)
                first += _STAGE
            lowest[run, heading] = cost
            if cost <= ceiling:
                counts[cost] += 1


@inline
def _ceiling(counts: Integers, margin: int, room: int) -> int:
    """The highest cost that may still matter."""
    below = beyond_best = 0
    for cost in range(len(counts)):
        below += counts[cost]
        beyond_best += below > 0
        if below >= room or beyond_best > margin:
            break
    return cost


@kernel
def _list_poses(
    costs: NDArray[np.uint8],
    starts: Integers,
    closed: NDArray[np.uint8],
    offsets: Integers,
    promising: Integers,
    ceiling: int,
) -> tuple[NDArray[np.uint8], Integers, Integers]:
    """The cost, cell and heading of each pose up to `ceiling`, among flat indices into `lowest`."""
    room, count = len(promising) * LANES, 0
    found, cells, headings = np.empty(room, np.uint8), np.empty(room, np.int64), np.empty(room, np.int64)
    sums = np.empty(LANES, np.uint8)
    for index in promising:
        run, heading = index // len(offsets), index % len(offsets)
        for lane in range(LANES):
            sums[lane] = closed[run, lane]
        add_runs(costs, starts[run], offsets[heading], sums)
        for lane in range(LANES):
            found[count], cells[count], headings[count] = sums[lane], starts[run] + lane, heading
            count += sums[lane] <= ceiling
    return found[:count], cells[:count], headings[:count]
