"""What a map does not show: people, and things that have moved since it was made."""

import dataclasses
import math

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.grid import FREE, OCCUPIED
from niching_mcl.core.poses import Pose
from niching_mcl.sim.worlds import World

_WALKERS = 96
_BODY_RADIUS = 0.2
_WALKING_SPEED = 0.8
_NEAREST, _FARTHEST = 0.45, 1.8
_PIECE = 1.0
_SHIFTS = 0.3, 0.8


class Crowd:
    """People who walk about near the lidar, as many as it takes to hide `share` of its beams."""

    def __init__(self, share: float, rng: np.random.Generator) -> None:
        self._share, self._rng = share, rng
        self._places = np.full(_WALKERS, complex(math.inf))
        self._headings = rng.uniform(0, math.tau, _WALKERS)

    def walk(self, lidar: Pose, seconds: float) -> None:
        """Move everyone. Whoever leaves the lidar's surroundings is replaced by a newcomer."""
        centre = complex(*lidar[:2])
        self._headings += self._rng.normal(0, 0.5 * math.sqrt(seconds), _WALKERS)
        self._places += _WALKING_SPEED * seconds * np.exp(1j * self._headings)
        distances = np.abs(self._places - centre)
        gone = np.flatnonzero((distances < _NEAREST) | (distances > _FARTHEST))
        directions = np.exp(1j * self._rng.uniform(0, math.tau, len(gone)))
        self._places[gone] = centre + self._rng.uniform(_NEAREST, _FARTHEST, len(gone)) * directions

    def hide(self, lidar: Pose, bearings: Floats, ranges: Floats) -> Floats:
        """`ranges`, with the crowd's share of them ending on people."""
        offsets = np.outer(self._places - complex(*lidar[:2]), np.exp(-1j * (lidar[2] + bearings)))
        depth = _BODY_RADIUS**2 - offsets.imag**2
        hits = offsets.real - np.sqrt(np.maximum(depth, 0))
        blocks = (depth > 0) & (hits > 0) & (hits < ranges)
        # People enter in a fixed order, so the same ones stay in view from scan to scan.
        first = np.where(blocks.any(axis=0), blocks.argmax(axis=0), _WALKERS)
        hidden = np.argsort(first, kind="stable")[: round(self._share * len(ranges))]
        hidden = hidden[first[hidden] < _WALKERS]
        seen = ranges.copy()
        seen[hidden] = hits[first[hidden], hidden]
        return seen


def with_moved_obstacles(world: World, share: float, seed: int | None = 0) -> World:
    """`world` after `share` of its obstacles, walls included, have moved. Its map stays as it was.

    The obstacles are cut into pieces of 1 m, and each chosen piece moves by 0.3 to 0.8 m.
    """
    rng, reality = np.random.default_rng(seed), world.reality
    places = np.argwhere(reality.occupied)
    _, pieces = np.unique(places // max(round(_PIECE / reality.resolution), 1), axis=0, return_inverse=True)
    count = pieces.max(initial=0) + 1
    lengths, directions = rng.uniform(*_SHIFTS, count) / reality.resolution, rng.uniform(0, math.tau, count)
    shifts = np.rint(lengths * np.stack([np.sin(directions), np.cos(directions)])).astype(int).T
    moved = np.argsort(rng.permutation(count)[pieces.ravel()], kind="stable")[: round(share * len(places))]
    targets = np.clip(places[moved] + shifts[pieces.ravel()[moved]], 0, np.array(reality.cells.shape) - 1)
    cells = reality.cells.copy()
    cells[tuple(places[moved].T)] = FREE
    cells[tuple(targets.T)] = OCCUPIED
    return dataclasses.replace(world, changed=dataclasses.replace(reality, cells=cells))
