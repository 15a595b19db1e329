"""A building's map as users have it: turned against the grid, and with one of six flaws."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats, Places
from niching_mcl.core.grid import UNKNOWN, OccupancyGrid
from niching_mcl.core.poses import compose
from niching_mcl.sim.floor_plan import Rectangle, walled
from niching_mcl.sim.scenarios.buildings import Building

FLAWS = "exact", "bare", "stale", "bent", "partial", "scaled"
_LARGE = 60.0  # metres of length from which a building is mapped with cells of 0.1 m, not 0.05 m
_ITERATIONS = 6  # each of which makes the error of undoing a bend over ten times smaller


@dataclass(frozen=True)
class Warp:
    """From the building's frame to the map's. Points are complex numbers."""

    factor: complex = 1
    """The turn and the scale."""
    shift: complex = 0
    bend: float = 0.0
    """Metres by which walls swing to each side."""
    wavelength: float = 1.0

    def in_building(self, points: Places) -> Places:
        """Points of the map."""
        straight = (points - self.shift) / self.factor
        return straight + self._swing(straight)

    def on_map(self, points: Places) -> Places:
        """Points of the building."""
        straight = points
        for _ in range(_ITERATIONS):
            straight = points - self._swing(straight)
        return straight * self.factor + self.shift

    def poses_in_building(self, poses: Floats) -> Floats:
        """N x 3."""
        return _poses(*map(self.in_building, _tails_and_tips(poses)))

    def poses_on_map(self, poses: Floats) -> Floats:
        """N x 3."""
        return _poses(*map(self.on_map, _tails_and_tips(poses)))

    def _swing(self, points: Places) -> Places | float:
        if not self.bend:
            return 0.0
        phases = points * (math.tau / self.wavelength)
        return self.bend * (np.sin(phases.imag) + 1j * np.sin(phases.real))


class DrawnMap(NamedTuple):
    """What the localizer is given, and how it lies on the building."""

    grid: OccupancyGrid
    warp: Warp = Warp()

    def shifted(self, shift: complex) -> "DrawnMap":
        """The same picture with another origin."""
        origin = compose((shift.real, shift.imag, 0.0), self.grid.origin)
        return DrawnMap(replace(self.grid, origin=origin), replace(self.warp, shift=self.warp.shift + shift))


def draw_map(building: Building, flaw: str, turn: float, rng: np.random.Generator) -> DrawnMap:
    """The building, turned by so many radians."""
    warp, movables = Warp(cmath.exp(1j * turn)), building.movables
    if flaw == "bare":
        movables = []
    elif flaw == "stale":
        movables = _as_they_were(building, rng)
    elif flaw == "scaled":
        warp = Warp(warp.factor * (1 + rng.choice([-1, 1]) * rng.uniform(0.02, 0.06)))
    elif flaw == "bent":
        wavelength, shear = rng.uniform(15, 50), rng.uniform(0.015, 0.05)
        warp = Warp(warp.factor, bend=shear * wavelength / math.tau, wavelength=wavelength)
    mapped_length = building.length * rng.uniform(0.55, 0.85) if flaw == "partial" else math.inf
    resolution = 0.1 if building.length > _LARGE else 0.05
    return DrawnMap(_resampled(building.grid(movables), warp, resolution, mapped_length), warp)


def draw_moved_share(rng: np.random.Generator) -> tuple[str, float]:
    """For a user's map: its flaw, and the share of the obstacles that have moved since it was made."""
    flaw = str(rng.choice(["exact", "stale"]))
    return flaw, rng.uniform(0.05, 0.25) if flaw == "stale" else 0.0


def _as_they_were(building: Building, rng: np.random.Generator) -> list[Rectangle]:
    """Doors were open and tables solid. Some things were not there, and others stood elsewhere."""
    things = np.reshape([*building.furniture, *building.tables], (-1, 4))
    is_moved = rng.random((len(things), 1)) < rng.uniform(0.2, 0.9)
    shifts = rng.uniform(-0.8, 0.8, (1 if rng.random() < 0.4 else len(things), 2))  # stock moves as one
    things = things + is_moved * np.tile(shifts, 2)
    return list(map(tuple, things[rng.random(len(things)) > 0.15].tolist()))


def _resampled(plan: OccupancyGrid, warp: Warp, resolution: float, mapped_length: float) -> OccupancyGrid:
    corner, (width, height) = complex(*plan.origin[:2]), plan.size
    outline = warp.on_map(corner + np.array([0, width, 1j * height, width + 1j * height]))
    margin = 0.3 + 2 * warp.bend
    xs = np.arange(outline.real.min() - margin, outline.real.max() + margin, resolution)
    ys = np.arange(outline.imag.min() - margin, outline.imag.max() + margin, resolution)
    centres = warp.in_building(xs + 1j * ys[:, None])
    places = (centres - corner) / plan.resolution
    rows = places.imag.astype(int).clip(0, plan.cells.shape[0] - 1)  # the plan's rim is not free
    cells = walled(plan.free[rows, places.real.astype(int).clip(0, plan.cells.shape[1] - 1)])
    cells[centres.real > mapped_length] = UNKNOWN
    return OccupancyGrid(cells, resolution, (xs[0] - resolution / 2, ys[0] - resolution / 2, 0.0))


def _tails_and_tips(poses: Floats) -> tuple[Places, Places]:
    x, y, heading = poses.T
    tails = x + 1j * y
    return tails, tails + 0.1 * np.exp(1j * heading)


def _poses(tails: Places, tips: Places) -> Floats:
    return np.column_stack([tails.real, tails.imag, np.angle(tips - tails)])
