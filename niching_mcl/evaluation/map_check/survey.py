"""Waking a simulated robot all over a map, with the real localizer."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from enum import Enum
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from niching_mcl.core.arrays import Floats
from niching_mcl.core.errors import MapError
from niching_mcl.core.estimate import State
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import IDENTITY, Pose, compose_all
from niching_mcl.core.scan import Scan
from niching_mcl.core.surfels import SPARSE, extract_surfels
from niching_mcl.integrity.verdict import is_right
from niching_mcl.localizer import Localizer
from niching_mcl.sim.obstacles import Obstacles

AROUND = np.radians(np.arange(360))

_STANDING = 0.25  # metres from an obstacle at which a robot can stand
_WORK, _OVERHEAD = (
    2.5e6,
    800.0,
)  # m² that are searched in all, and what any one search is worth beside its area
_PLACES, _CLOSEST = (100, 800), 0.5  # and the least metres between them
_NOISE = 0.01  # metres, of a range
_LIKELY, _LINKS = 0.005, 12  # the least probability of a look-alike, and the most of them
_FIXING = 1.0  # surfels that must face along every direction


class Verdict(str, Enum):
    """Of a robot that wakes and stands still."""

    UNIQUE = "unique"
    LOOK_ALIKE = "look_alike"
    CORRIDOR = "corridor"
    """The scan does not fix the position along some direction."""
    EMPTY = "empty"
    """Too little is in sight."""


class Place(NamedTuple):
    """Poses are in the map frame."""

    pose: Pose
    verdict: Verdict
    look_alikes: list[Pose]
    ranges: Floats
    """To the map's obstacles along `AROUND`, in the map frame; infinite beyond the lidar's reach."""


def spread_places(fields: MapFields, floor: OccupancyGrid, reach: float) -> tuple[Floats, float]:
    """N x 3 poses on the free cells of `floor`, at most one in each square of a lattice; and its spacing."""
    cap = min(reach, 6.0)  # where unknown space reads as free, most of it is far from any wall
    stride = max(round(0.1 * fields.scale), 1)
    room = fields.by_obstacle_distance(lambda metres: np.where(metres < cap, metres >= _STANDING, 0), cap + 1)
    is_place = (room[1:-1, 1:-1] > 0) & floor.free
    cells = stride * np.argwhere(is_place[::stride, ::stride])
    if not len(cells):
        raise MapError("the map has no free space in which a robot could stand and see an obstacle")
    points = (cells[:, ::-1] + 0.5) * floor.resolution
    wanted = np.clip(_WORK / (fields.free_area + _OVERHEAD), *_PLACES)
    spacing = max(math.sqrt(len(cells) / wanted) * stride * floor.resolution, _CLOSEST)
    while True:
        squares = (points // spacing).astype(np.int64) @ (1, 2**32)
        if len(np.unique(squares)) <= wanted:
            break
        spacing *= 1.15
    order = np.argsort(np.hypot(*(points % spacing - spacing / 2).T), kind="stable")
    chosen = points[order[np.unique(squares[order], return_index=True)[1]]]
    headings = np.random.default_rng(0).uniform(-math.pi, math.pi, len(chosen))
    return compose_all(floor.origin, np.column_stack([chosen, headings])), spacing


def survey(fields: MapFields, poses: Floats, reach: float, field_of_view: float) -> list[Place]:
    """What a robot knows after its first scan at each pose."""
    obstacles = Obstacles(fields.grid, fields.grid.occupied, walled=False)
    bearings = np.linspace(
        -field_of_view / 2, field_of_view / 2, max(round(math.degrees(field_of_view)), 2), False
    )

    def wake(number: int) -> Place:
        pose = tuple(poses[number].tolist())
        noise = np.random.default_rng(number).normal(0, _NOISE, len(bearings))
        scan = Scan(
            obstacles.ranges(pose, bearings, reach) + noise, bearings[0], bearings[1] - bearings[0], 0, reach
        )
        around = obstacles.ranges((pose[0], pose[1], 0.0), AROUND, reach)
        if len(scan.endpoints()) == 0:
            return Place(pose, Verdict.EMPTY, [], around)
        estimate = Localizer(fields, seed=0).update(IDENTITY, scan)  # type: ignore[arg-type]
        if estimate.state is State.LOCALIZED and estimate.pose and is_right(estimate.pose, pose):
            return Place(pose, Verdict.UNIQUE, [], around)
        rivals = [each for each in estimate.hypotheses if not is_right(each.pose, pose)]
        links = [each.pose for each in rivals if each.probability >= min(_LIKELY, rivals[0].probability / 2)]
        return Place(pose, _why_not(scan, bool(links)), links[:_LINKS], around)

    first = wake(0)  # alone, as it builds the map's tables
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        others = pool.map(wake, range(1, len(poses)))
        return [first, *tqdm(others, "Waking", len(poses), False, initial=1, unit=" places", disable=None)]
    finally:
        pool.shutdown(cancel_futures=True)


def _why_not(scan: Scan, has_rivals: bool) -> Verdict:
    surfels = extract_surfels(np.ascontiguousarray(scan.endpoints().T, np.float32), (0.0, 0.0))
    if surfels.shape[1] < SPARSE:
        return Verdict.EMPTY
    normals = surfels[2:]
    weakest = np.linalg.eigh(normals @ normals.T)[1][:, 0]
    if np.count_nonzero(abs(weakest @ normals) > 0.5) < _FIXING:
        return Verdict.CORRIDOR
    return Verdict.LOOK_ALIKE if has_rivals else Verdict.EMPTY
