"""Random buildings of five kinds, as rectangles in a frame of their own."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import SupportsInt

import numpy as np

from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.sim.floor_plan import Rectangle, draw

RESOLUTION = 0.05
"""Metres to which the rectangles are rounded."""
_WALL, _DOOR, _LEG = 0.15, 1.1, 0.05  # metres
_RIM = 0.2  # metres around the floor, for its outer wall


@dataclass
class Building:
    """One floor of `length` by `width` metres."""

    length: float
    width: float
    walls: list[Rectangle] = field(default_factory=list)
    furniture: list[Rectangle] = field(default_factory=list)
    tables: list[Rectangle] = field(default_factory=list)
    """A lidar sees their legs alone."""
    shut_doors: list[Rectangle] = field(default_factory=list)

    @property
    def movables(self) -> list[Rectangle]:
        """All that a lidar sees but the walls."""
        legs = [
            (x, y, x + _LEG, y + _LEG)
            for left, bottom, right, top in self.tables
            for x, y in itertools.product((left, right), (bottom, top))
        ]
        return [*self.furniture, *legs, *self.shut_doors]

    def grid(self, movables: list[Rectangle]) -> OccupancyGrid:
        """The walls, and these."""
        inside = np.array([(0, 0, self.length, self.width), *self.walls, *movables]).clip(0) + _RIM
        size = self.length + 2 * _RIM, self.width + 2 * _RIM
        floor, *solids = map(tuple, inside.tolist())
        return OccupancyGrid(draw(size, RESOLUTION, [floor], solids).cells, RESOLUTION, (-_RIM, -_RIM, 0))


def offices(rng: np.random.Generator) -> Building:
    """Rooms on both sides of a corridor. In half of the buildings they are all of one size."""
    depth, corridor = rng.uniform(3, 6), rng.uniform(1.6, 3)
    building, is_regular = Building(rng.uniform(15, 50), 2 * depth + corridor), rng.random() < 0.5
    for near, far in (depth, 0.0), (depth + corridor, building.width):
        widths = np.full(20, rng.uniform(3, 5)) if is_regular else rng.uniform(2.8, 7, 20)
        edges = [0.0, *(x for x in np.cumsum(widths) if x < building.length - 2.5), building.length]
        bottom, top = sorted((near, far))
        for left, right in itertools.pairwise(edges):
            door = left + (0.5 if is_regular else rng.uniform(0.4, right - left - _DOOR - 0.2))
            building.walls += [(left - _WALL, bottom, left, top), (left - _WALL, near, door, near + _WALL)]
            building.walls.append((door + _DOOR, near, right, near + _WALL))
            if rng.random() < 0.2:
                building.shut_doors.append((door, near, door + _DOOR, near + _WALL))
            room = left, bottom + 0.8 * (near < far), right, top - 0.8 * (near > far)
            building.furniture += _scattered(rng, room, rng.integers(1, 4), (0.4, 1.4))
            building.tables += _scattered(rng, room, rng.integers(2), (0.6, 1.4))
    return building


def racks(rng: np.random.Generator) -> Building:
    """Equal aisles between rows of posts, with pallets in most of the bays."""
    rows, bays, pitch = rng.integers(3, 9), rng.integers(4, 16), rng.uniform(3, 4.5)
    building, stocked = Building(2.8 * bays + 7, pitch * (rows + 1)), rng.uniform(0.6, 1)
    for row, bay in itertools.product(range(1, rows + 1), range(bays + 1)):
        x, y = 3.5 + 2.8 * bay, pitch * row
        building.walls += [(x, y + side, x + 0.15, y + side + 0.15) for side in (-0.6, 0.45)]
        for left in (x + 0.3, x + 1.6) if bay < bays else ():
            if rng.random() < stocked:
                building.furniture.append((left, y - 0.6, left + 1.0, y + 0.6))
    building.furniture += _scattered(rng, (0, 0, 1.8, building.width), 3, (0.6, 1.5))
    return building


def corridors(rng: np.random.Generator) -> Building:
    """A long corridor, or a loop of two, with a pier now and then."""
    breadth, length = rng.uniform(1.8, 3.5), rng.uniform(40, 150)
    building = Building(length, breadth)
    if rng.random() < 0.5:
        building = Building(length, 2 * breadth + rng.uniform(3, 12))
        building.walls.append((breadth, breadth, length - breadth, building.width - breadth))
    for x in rng.uniform(0, length, round(length / rng.uniform(3, 15))):
        y = float(rng.choice([0.0, building.width - 0.3]))
        pier = x, y, x + rng.uniform(0.3, 0.8), y + 0.3
        (building.walls if rng.random() < 0.7 else building.furniture).append(pier)
    return building


def arena(rng: np.random.Generator) -> Building:
    """A small square with a grid of pillars, as in turtlebot3_world. One corner differs a little."""
    side, notch = rng.uniform(5, 9), rng.uniform(0.3, 0.9)
    building = Building(side, side, [(0, 0, notch, notch)])
    for x, y in itertools.product(side * np.array([0.25, 0.5, 0.75]), repeat=2):
        building.walls.append((x - 0.15, y - 0.15, x + 0.15, y + 0.15))
    building.furniture += _scattered(rng, (0, side - 0.5, side, side), rng.integers(3), (0.3, 0.5))
    return building


def yard(rng: np.random.Generator) -> Building:
    """Open ground within a fence, with sheds, poles and parked things."""
    building = Building(rng.uniform(25, 80), rng.uniform(20, 50))
    ground, area = (0, 0, building.length, building.width), building.length * building.width
    building.walls += _scattered(rng, ground, rng.integers(1, 5), (3, 8))
    building.walls += _scattered(rng, ground, math.ceil(area / rng.uniform(40, 200)), (0.2, 0.3))
    building.furniture += _scattered(rng, ground, math.ceil(area / 120), (1, 4))
    return building


BUILDINGS: dict[str, Callable[[np.random.Generator], Building]] = {
    build.__name__: build for build in (offices, racks, corridors, arena, yard)
}


def _scattered(
    rng: np.random.Generator, within: Rectangle, count: SupportsInt, sides: tuple[float, float]
) -> list[Rectangle]:
    left, bottom, right, top = within
    sizes = rng.uniform(*sides, (int(count), 2))
    corners = (left, bottom) + rng.random(sizes.shape) * ((right - left, top - bottom) - sizes).clip(0)
    return list(map(tuple, np.hstack([corners, corners + sizes]).tolist()))
