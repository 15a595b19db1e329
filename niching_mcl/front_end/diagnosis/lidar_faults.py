"""Faults that show in one lidar's scans."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from niching_mcl.core.arrays import Points
from niching_mcl.core.beams import Beams
from niching_mcl.core.surfels import PARALLEL, Surfels
from niching_mcl.front_end.lidar import Lidar

_LATE = math.radians(4)  # by which an offset would put the heading off, as a root mean square
_FLOOR_WIDTH, _FLOOR_SECTORS = 3.0, 15  # metres, which no vehicle's end has; and sectors
_ON_LINE = 0.1  # of the floor's distance
_COVER, _COVERED = 0.3, 0.45  # metres from the lidar; and the share of the beams that end there
_IN_PLAIN_SIGHT = np.arange(0.4, 3.3, 0.2)  # metres at which any lidar sees a wall
_WALLS = 0.02  # the share of the places in plain sight that walls take up


def lidar_faults(lidar: Lidar, beams: Beams, fit: Callable[[Points], float]) -> Iterator[tuple[str, str]]:
    """Kinds and texts. `beams` are its latest, and `fit` gives the share of any points on the map."""
    if abs(lidar.timing.clock_offset) * lidar.timing.clock.usual_turn_rate > _LATE:
        word = "behind" if lidar.timing.clock_offset > 0 else "ahead of"
        yield "clock_offset", f"the lidar's clock is {abs(lidar.timing.clock_offset):.2f} s {word} odometry's"
    if floor := _floor(lidar.riders.surfels):
        yield "floor", "the lidar meets the floor {:.1f} m {}".format(*floor)
    if lidar.has_specks:
        yield "specks", "many beams end in the open air: sunlight, dust or another lidar"
    if lidar.is_repeat:
        yield "frozen_scan", "the lidar repeats one scan while the robot moves"
    elif not beams.returns and fit(_in_plain_sight(lidar, beams)) > _WALLS:
        yield "covered_lidar", "the lidar seems covered: it sees nothing where the map has walls"
    elif (share := np.count_nonzero(beams.rays[2] < _COVER) / max(beams.rays.shape[1], 1)) > _COVERED:
        yield "covered_lidar", f"the lidar is covered: {share:.0%} of its beams end within {_COVER} m"


def _floor(riders: Surfels) -> tuple[float, str] | None:
    """A tilted lidar meets a level floor along a straight line."""
    if riders.shape[1] < _FLOOR_SECTORS:
        return None
    points, normals = riders[:2], riders[2:]
    are_parallel = normals.T @ normals > PARALLEL
    normal = normals[:, are_parallel[are_parallel.sum(axis=1).argmax()]].mean(axis=1)
    x, y = -normal / np.hypot(*normal)
    distances = x * points[0] + y * points[1]
    distance = float(np.median(distances[normal @ normals > PARALLEL * np.hypot(*normal)]))
    along = (x * points[1] - y * points[0])[abs(distances - distance) < _ON_LINE * distance]
    if len(along) < _FLOOR_SECTORS or np.ptp(along) < _FLOOR_WIDTH:
        return None
    return distance, ("ahead", "to the left", "behind", "to the right")[
        round(math.atan2(y, x) / (math.pi / 2))
    ]


def _in_plain_sight(lidar: Lidar, beams: Beams) -> Points:
    bearings = lidar.timing.order.middle + lidar.timing.order.span * np.linspace(-0.5, 0.5, 24)
    offsets = [np.outer(_IN_PLAIN_SIGHT, part(bearings)).ravel() for part in (np.cos, np.sin)]
    return (np.array(offsets) + np.array(beams.origin)[:, None]).astype(np.float32)
