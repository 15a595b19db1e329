"""The built-in worlds. `maps/` holds their maps in map_server's format."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from niching_mcl.core.grid import UNKNOWN, OccupancyGrid
from niching_mcl.core.poses import IDENTITY, Pose, compose, relative
from niching_mcl.sim.floor_plan import Rectangle, covered, draw

PAPER_UNIT = 0.1
"""Metres per unit of length in Kootstra and de Boer's paper."""


@dataclass(frozen=True)
class World:
    """A map, and what is really there."""

    grid: OccupancyGrid
    """The map that the localizer is given."""
    start: Pose | None = None
    """A good place for a demonstration to start."""
    symmetries: tuple[Pose, ...] = (IDENTITY,)
    """The motions that carry a place to its look-alikes, landmarks aside. The identity is first."""
    changed: OccupancyGrid | None = None
    """What the lidar sees, if that is not the map."""

    @property
    def reality(self) -> OccupancyGrid:
        """Beams end on its occupied cells, and the robot drives on its free ones."""
        return self.changed or self.grid

    def symmetric_poses(self, pose: Pose) -> list[Pose]:
        """`pose` and then its look-alikes, less those that fall off the map."""
        width, height = self.grid.size
        poses = [compose(symmetry, pose) for symmetry in self.symmetries]
        local = [relative(self.grid.origin, pose) for pose in poses]
        return [
            pose for pose, (x, y, _) in zip(poses, local, strict=True) if 0 < x < width and 0 < y < height
        ]


def ring() -> World:
    """Kootstra and de Boer's Fig. 3: a square ring, 150 units across, with corridors 30 wide."""
    return _ring([])


def ring_landmark() -> World:
    """Their Fig. 1: the ring with one object in the left corridor."""
    return _ring([(0.1, 7.0, 1.1, 8.0)])


def asymmetric() -> World:
    """Their Fig. 4: no two places look alike for long."""
    solids = [
        (3.1, 3.1, 6.0, 5.5), (3.1, 8.5, 4.5, 12.3), (4.5, 10.8, 8.5, 12.3), (8.6, 0.1, 10.0, 3.6),
        (8.2, 6.4, 12.2, 8.0), (11.2, 8.0, 12.2, 11.0), (12.9, 13.4, 14.9, 14.9), (12.6, 2.6, 14.9, 3.6),
        (0.1, 6.4, 0.9, 7.4), (6.4, 14.3, 7.6, 14.9), (0.1, 0.1, 1.2, 1.0),
    ]  # fmt: skip
    return World(draw((15, 15), PAPER_UNIT, [(0.1, 0.1, 14.9, 14.9)], solids), (5.0, 1.6, 0.0))


def warehouse() -> World:
    """Six identical aisles, 2 m by 14 m, between two cross aisles. One pallet stands in the upper one."""
    pitch = 3.0
    racks = [(0.5 + pitch * rack, 3.5, 1.5 + pitch * rack, 17.5) for rack in range(7)]
    pallet = (6.4, 19.7, 7.6, 20.5)
    grid = draw((20, 21), 0.05, [(0.5, 0.5, 19.5, 20.5)], [*racks, pallet])
    shifts = [(pitch * aisles, 0.0, 0.0) for aisles in sorted(range(-5, 6), key=abs)]
    symmetries = tuple(compose(shift, turn) for turn in _turns(grid, 2) for shift in shifts)
    return World(grid, (8.5, 8.0, math.pi / 2), symmetries)


def four_rooms() -> World:
    """Luo and Hong's hall: 15 m square, with four equal rooms that open onto a cross of corridors."""
    room = [(0.1, 6.3, 6.5, 6.5), (6.3, 0.1, 6.5, 3.6), (6.3, 5.2, 6.5, 6.5)]
    boards = []
    for _ in range(4):
        boards += room
        room = [(15 - top, left, 15 - bottom, right) for left, bottom, right, top in room]
    grid = draw((15, 15), 0.1, [(0.1, 0.1, 14.9, 14.9)], boards)
    return World(grid, (3.2, 3.2, 0.0), _turns(grid, 4))


def rectangle() -> World:
    """Gasparri et al.'s Fig. 2: an empty room, in which every pose has a twin."""
    grid = draw((12, 6), 0.1, [(0.1, 0.1, 11.9, 5.9)])
    return World(grid, (2.0, 2.0, 0.0), _turns(grid, 2))


def glass_t() -> World:
    """Their Fig. 5: a T of corridors. Its glass is on the map, but beams pass through it."""
    grid = draw((20, 14), 0.1, [(0.1, 10.9, 19.9, 13.9), (8.5, 0.1, 11.5, 10.9)])
    panes: list[Rectangle] = [(x, 13.9, x + 2, 14.0) for x in (1, 5, 9, 13, 17)]
    panes += [(x, y, x + 0.1, y + 2) for x in (8.4, 11.5) for y in (2, 6)]
    cells = np.where(covered(grid.cells.shape, grid.resolution, panes), np.int8(UNKNOWN), grid.cells)
    return World(grid, (10.0, 2.0, math.pi / 2), changed=dataclasses.replace(grid, cells=cells))


WORLDS: dict[str, Callable[[], World]] = {
    build.__name__: build
    for build in (ring, ring_landmark, asymmetric, warehouse, four_rooms, rectangle, glass_t)
}


def world_of(grid: OccupancyGrid) -> World:
    """The built-in world that has this map, or else a plain world made of it."""
    return next((world for build in WORLDS.values() if (world := build()).grid == grid), World(grid))


def _ring(objects: list[Rectangle]) -> World:
    grid = draw((15, 15), PAPER_UNIT, [(0.1, 0.1, 14.9, 14.9)], [(3.1, 3.1, 11.9, 11.9), *objects])
    return World(grid, (13.4, 5.0, math.pi / 2), _turns(grid, 4))


def _turns(grid: OccupancyGrid, count: int) -> tuple[Pose, ...]:
    """`count` equal rotations about the map's centre."""
    x, y = grid.size[0] / 2, grid.size[1] / 2
    turns = (compose((x, y, math.tau * turn / count), (-x, -y, 0.0)) for turn in range(1, count))
    return IDENTITY, *turns
