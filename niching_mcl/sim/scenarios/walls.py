"""A world as line segments, for exact ranges from a lidar that moves while it sweeps."""

import math

import numpy as np

from niching_mcl.core.arrays import Flags, Floats
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose, compose_all, wrap_angle
from niching_mcl.sim.robots import Lidar

_SLACK = 0.15, math.radians(3)  # by which a look-alike's scan may be off, as an estimate of it is
_DIFFERENT = 0.05  # of the beams that must differ for two places to look different
_ONE_BEAM = Lidar(beams=1, range_min=0.0, range_max=math.inf, noise=0.0)


class Walls:
    """The outlines of a grid's occupied cells."""

    def __init__(self, grid: OccupancyGrid) -> None:
        occupied = np.pad(grid.occupied, 1)
        ends = np.vstack([_level_runs(occupied), _level_runs(occupied.T)[:, [1, 0, 3, 2]]]).reshape(-1, 2)
        points = compose_all(grid.origin, np.pad(ends * grid.resolution, ((0, 0), (0, 1))))
        self._segments = np.ascontiguousarray(points[:, :2]).reshape(-1, 4)

    def ranges(self, lidar: Lidar, robot: Floats | Pose) -> Floats:
        """Without noise, and infinite beyond the lidar's reach. `robot` is one pose, or one for each beam."""
        poses = np.ascontiguousarray(np.broadcast_to(robot, (lidar.beams, 3)), np.float64)
        return _cast(
            self._segments, poses, lidar.mount, lidar.angle_min, lidar.angle_increment, lidar.range_max
        )

    def ahead(self, pose: Pose) -> float:
        """Metres to the first wall the way that `pose` faces."""
        return float(self.ranges(_ONE_BEAM, pose)[0])

    def look_alike(self, lidar: Lidar, one: Pose, other: Pose, others_walls: "Walls | None" = None) -> bool:
        """Whether the lidar sees the same from both poses, of which the other may be on another floor."""
        first = np.minimum(self.ranges(lidar, one), lidar.range_max)
        second = np.minimum((others_walls or self).ranges(lidar, other), lidar.range_max)
        spread = math.ceil(_SLACK[1] / lidar.angle_increment)
        nearby = np.lib.stride_tricks.sliding_window_view(np.pad(second, spread, "edge"), 2 * spread + 1)
        differs = (first < nearby.min(axis=1) - _SLACK[0]) | (first > nearby.max(axis=1) + _SLACK[0])
        return bool(differs.mean() < _DIFFERENT)


def _level_runs(occupied: Flags) -> Floats:
    """Rows of x, y, x, y in cells, for each unbroken edge along a row. `occupied` has a rim."""
    rows, columns = np.nonzero(np.diff(occupied[1:] != occupied[:-1], axis=1))
    return np.column_stack([columns[::2], rows[::2], columns[1::2], rows[1::2]]).astype(np.float64)


@kernel
def _cast(
    segments: Floats, robots: Floats, mount: Pose, angle_min: float, increment: float, reach: float
) -> Floats:
    """Each segment is tried against the beams that can meet it, as seen from the middle of the sweep."""
    count, middle = len(robots), len(robots) // 2
    beams, ranges = np.empty((count, 4)), np.full(count, math.inf)
    for i in range(count):
        cos, sin = math.cos(robots[i, 2]), math.sin(robots[i, 2])
        beams[i, 0] = robots[i, 0] + cos * mount[0] - sin * mount[1]
        beams[i, 1] = robots[i, 1] + sin * mount[0] + cos * mount[1]
        heading = robots[i, 2] + mount[2] + angle_min + i * increment
        beams[i, 2], beams[i, 3] = math.cos(heading), math.sin(heading)
    x, y, moved, turned = beams[middle, 0], beams[middle, 1], 0.0, 0.0
    for i in range(count):
        moved = max(moved, abs(beams[i, 0] - x) + abs(beams[i, 1] - y))
        turned = max(turned, abs(robots[i, 2] - robots[middle, 2]))
    first_heading, per_turn = robots[middle, 2] + mount[2] + angle_min, round(math.tau / increment)
    for k in range(len(segments)):
        ax, ay, bx, by = segments[k, 0], segments[k, 1], segments[k, 2], segments[k, 3]
        gap = _gap(ax - x, ay - y, bx - ax, by - ay)
        if gap > reach + moved:
            continue
        to_a = math.atan2(ay - y, ax - x)
        span = wrap_angle(math.atan2(by - y, bx - x) - to_a)
        centre = wrap_angle(to_a + span / 2 - first_heading) / increment
        half = min(abs(span) / 2 + turned + (math.asin(moved / gap) if gap > moved else math.pi), math.pi)
        for beam in range(
            math.floor(centre - half / increment) - 1, math.ceil(centre + half / increment) + 2
        ):
            i = beam % per_turn
            if i < count:
                along = _meeting(beams, i, ax, ay, bx - ax, by - ay)
                ranges[i] = min(ranges[i], along if along < reach else math.inf)
    return ranges


@inline
def _gap(x: float, y: float, dx: float, dy: float) -> float:
    """From the origin to the segment that leads from (x, y) along (dx, dy)."""
    share = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    return math.sqrt((x + share * dx) ** 2 + (y + share * dy) ** 2)


@inline
def _meeting(beams: Floats, i: int, x: float, y: float, dx: float, dy: float) -> float:
    """Metres along a beam to the segment that leads from (x, y) along (dx, dy)."""
    x, y, cos, sin = x - beams[i, 0], y - beams[i, 1], beams[i, 2], beams[i, 3]
    across = cos * dy - sin * dx
    if across == 0:
        return math.inf
    along, share = (x * dy - y * dx) / across, (x * sin - y * cos) / across
    return along if along > 0 and -1e-9 <= share <= 1 + 1e-9 else math.inf
