"""A box as a remedy, and the spots at which one is worth trying."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.grid import OCCUPIED, OccupancyGrid
from niching_mcl.core.poses import Pose, compose, relative
from niching_mcl.evaluation.map_check.places import STANDING
from niching_mcl.evaluation.map_check.waking import Place, Verdict, Waker
from niching_mcl.sim.floor_plan import covered
from niching_mcl.sim.obstacles import Obstacles
from niching_mcl.sim.worlds import World

SIDE = 0.6
"""Metres: a large moving box."""

_AROUND = np.radians(np.arange(360))
_PASSAGE = 0.9  # metres that must stay free beside it
# A guess at a box's worth to a place, which only picks the spots to try.
_SIGHT = 0.9  # of the lidar's reach
_DRIVE = 4.0  # metres beyond that, over which the worth falls by e
_OUT_OF_SIGHT = 0.4  # of the worth, if the robot has to drive to see it
_CANDIDATES = 3  # spots


class Box(NamedTuple):
    """A square along the map's cells. `pose` is its centre in the map frame."""

    pose: Pose
    side: float
    kind: str = "box"

    def applied(self, world: World) -> World:
        """The world with the box, both in the building and on the map."""
        return dataclasses.replace(
            world, grid=self._painted(world.grid), changed=self._painted(world.reality)
        )

    def is_in_the_way(self, pose: Pose) -> bool:
        """Whether a robot can no longer stand there."""
        return max(map(abs, relative(self.pose, pose)[:2])) < self.side / 2 + STANDING

    def entry(self) -> dict[str, Any]:
        """For the summary."""
        x, y, yaw, side = (round(value, 3) for value in (*self.pose, self.side))
        return {"x": x, "y": y, "yaw": yaw, "side": side}

    def _painted(self, grid: OccupancyGrid) -> OccupancyGrid:
        (x, y, _), half = relative(grid.origin, self.pose), self.side / 2
        square = max(x - half, 0), max(y - half, 0), x + half, y + half
        is_box = covered(grid.cells.shape, grid.resolution, [square])
        return dataclasses.replace(grid, cells=np.where(is_box, np.int8(OCCUPIED), grid.cells))


def propose_boxes(waker: Waker, places: Sequence[Place]) -> list[Box]:
    """At the spots that are in sight of the most doubtful places, or near to them."""
    grid, reach = waker.world.reality, waker.robot.lidar.range_max
    obstacles = Obstacles(grid, grid.occupied, walled=False)
    points = np.array([place.pose[:2] for place in places])
    ranges = np.array([obstacles.ranges((x, y, 0.0), _AROUND, reach) for x, y in points.tolist()])
    spots = _spots(points, ranges)
    dx, dy = (spots[:, None] - points).transpose(2, 0, 1)
    distances = np.hypot(dx, dy)
    sectors = np.rint(np.degrees(np.arctan2(dy, dx))).astype(int) % len(_AROUND)
    is_seen = (distances < _SIGHT * reach) & (distances < ranges[np.arange(len(places)), sectors])
    worth = np.where(is_seen, 1.0, _OUT_OF_SIGHT * np.exp(-np.maximum(distances - reach, 0) / _DRIVE))
    worth *= [place.verdict is not Verdict.UNIQUE for place in places]
    boxes: list[Box] = []
    while len(boxes) < _CANDIDATES and worth.any():
        best = worth.sum(axis=1).argmax()
        boxes.append(_on_cells(grid, *spots[best].tolist()))
        worth = np.maximum(worth - worth[best], 0)  # so that the next spot serves other places
    return boxes


def _spots(points: Floats, ranges: Floats) -> Floats:
    """Against the wall nearest to each place, where that leaves a passage."""
    rows, nearest = np.arange(len(points)), ranges.argmin(axis=1)
    near, far = ranges[rows, nearest], ranges[rows, (nearest + len(_AROUND) // 2) % len(_AROUND)]
    is_roomy = np.isfinite(near) & (near + far >= SIDE + _PASSAGE)
    towards = np.column_stack([np.cos(_AROUND[nearest]), np.sin(_AROUND[nearest])])[is_roomy]
    return points[is_roomy] + (near[is_roomy, None] - SIDE / 2) * towards


def _on_cells(grid: OccupancyGrid, x: float, y: float) -> Box:
    """Whole cells, so that a user who paints it gets the map that was tried."""
    cell = grid.resolution
    side = max(round(SIDE / cell), 1) * cell
    centre = relative(grid.origin, (x, y, 0.0))[:2]
    u, v = (round((value - side / 2) / cell) * cell + side / 2 for value in centre)
    return Box(compose(grid.origin, (u, v, 0.0)), side)
