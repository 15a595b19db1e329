"""A box as a remedy, and the spots at which one is worth trying."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.grid import OCCUPIED, OccupancyGrid
from niching_mcl.core.poses import Pose, compose, relative
from niching_mcl.evaluation.map_check.places import STANDING
from niching_mcl.evaluation.map_check.scene import Scene
from niching_mcl.evaluation.map_check.spots import AROUND, Outlook
from niching_mcl.evaluation.map_check.waking import Place, Waker
from niching_mcl.sim.floor_plan import covered

SIDE = 0.6
"""Metres: a large moving box."""

_PASSAGE = 0.9  # metres that must stay free beside it


class Box(NamedTuple):
    """A square along the map's cells. `pose` is its centre in the map frame."""

    pose: Pose
    side: float
    kind: str = "box"

    def applied(self, scene: Scene) -> Scene:
        """With the box, both in the building and on the map."""
        mapped = scene.with_floor(grid=self._painted(scene.listed.grid))
        return mapped._replace(reality=self._painted(scene.reality))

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
    outlook = Outlook.of(waker, places, waker.robot.lidar.range_max)
    spots = _spots(outlook.points, outlook.ranges)
    return [_on_cells(waker.scene.reality, *spots[row].tolist()) for row in outlook.best(spots)]


def _spots(points: Floats, ranges: Floats) -> Floats:
    """Against the wall nearest to each place, where that leaves a passage."""
    rows, nearest = np.arange(len(points)), ranges.argmin(axis=1)
    near, far = ranges[rows, nearest], ranges[rows, (nearest + len(AROUND) // 2) % len(AROUND)]
    is_roomy = np.isfinite(near) & (near + far >= SIDE + _PASSAGE)
    towards = np.column_stack([np.cos(AROUND[nearest]), np.sin(AROUND[nearest])])[is_roomy]
    return points[is_roomy] + (near[is_roomy, None] - SIDE / 2) * towards


def _on_cells(grid: OccupancyGrid, x: float, y: float) -> Box:
    """Whole cells, so that a user who paints it gets the map that was tried."""
    cell = grid.resolution
    side = max(round(SIDE / cell), 1) * cell
    centre = relative(grid.origin, (x, y, 0.0))[:2]
    u, v = (round((value - side / 2) / cell) * cell + side / 2 for value in centre)
    return Box(compose(grid.origin, (u, v, 0.0)), side)
