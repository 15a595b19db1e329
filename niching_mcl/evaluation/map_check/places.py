"""The places at which a robot is woken."""

import math

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.errors import MapError
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import compose_all

STANDING = 0.25
"""Metres from an obstacle at which a robot can stand: the largest TurtleBot's radius, and some room."""

_WORK = 2.5e6  # m² that one survey searches in all
_OVERHEAD = 800.0  # m² that any one search costs beside its area
_FEWEST, _MOST = 100, 800  # places
_CLOSEST = 0.5  # metres between places
_DITHER = 0.7548777, 0.5698403  # the inverse of the plastic number, and its square: the R2 sequence


def spread_places(fields: MapFields, floor: OccupancyGrid, reach: float) -> tuple[Floats, float]:
    """N x 3 poses on the free cells of `floor`, at most one in each square of a lattice; and its spacing.

    The first few poses, or the last few, are themselves spread over the whole map.
    """
    cap = min(reach, 6.0)  # where unknown space reads as free, most of it is far from any wall
    stride = max(round(0.1 * fields.scale), 1)
    room = fields.by_obstacle_distance(lambda metres: np.where(metres < cap, metres >= STANDING, 0), cap + 1)
    is_place = (room[1:-1, 1:-1] > 0) & floor.free
    cells = stride * np.argwhere(is_place[::stride, ::stride])
    if not len(cells):
        raise MapError("the map has no free space in which a robot could stand and see an obstacle")
    points = (cells[:, ::-1] + 0.5) * floor.resolution
    wanted = np.clip(_WORK / (fields.free_area + _OVERHEAD), _FEWEST, _MOST)
    spacing = max(math.sqrt(len(cells) / wanted) * stride * floor.resolution, _CLOSEST)
    while True:
        squares = (points // spacing).astype(np.int64) @ (1, 2**32)
        if len(np.unique(squares)) <= wanted:
            break
        spacing *= 1.15
    order = np.argsort(np.hypot(*(points % spacing - spacing / 2).T), kind="stable")
    chosen = points[order[np.unique(squares[order], return_index=True)[1]]]
    chosen = chosen[np.argsort(chosen // spacing @ _DITHER % 1, kind="stable")]
    headings = np.random.default_rng(0).uniform(-math.pi, math.pi, len(chosen))
    return compose_all(floor.origin, np.column_stack([chosen, headings])), spacing
