"""A site as the filter sees it: its floors side by side along x, each in its own grid frame.

So a pose says which floor it is on, and poses on two floors are never near each other.
"""

from collections.abc import Callable, Iterator

import numpy as np

from niching_mcl.core.arrays import Floats, Integers, Points
from niching_mcl.core.clustering import Modes
from niching_mcl.core.errors import MapError, PoseError, quoted
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import Pose, compose_all, invert
from niching_mcl.core.site import Site

SPAN = 2.0**23
"""Metres from one floor to the next: over twice the largest map, and still exact to a micrometre."""


class Atlas:
    """A floor's tables are built when it is first needed. Floors with one grid share them."""

    def __init__(self, site: Site, known: tuple[MapFields, ...] = ()) -> None:
        self.site, self.names = site, tuple(site.floors)
        self.grids = [floor.grid for floor in site.floors.values()]
        self._fields = {
            id(grid): each for grid in self.grids for each in known if each.grid is grid or each.grid == grid
        }
        self._measures: dict[Callable[[OccupancyGrid], float], list[float]] = {}
        for name, grid in zip(self.names, self.grids, strict=True):
            if id(grid) not in self._fields and not grid.free.any():
                raise MapError(f"the map{f' of floor {quoted(name)}' * bool(name)} has no free cell")

    @classmethod
    def of(
        cls, maps: "Site | OccupancyGrid | MapFields | Atlas", known: tuple[MapFields, ...] = ()
    ) -> "Atlas":
        """Many trials on one map share its tables by passing its MapFields, or its Atlas."""
        if isinstance(maps, Atlas):
            return maps
        if isinstance(maps, MapFields):
            return cls(Site.of(maps.grid), (maps,))
        if not isinstance(maps, Site | OccupancyGrid):
            kind = type(maps).__name__
            raise MapError(f"the map must be a Site or an OccupancyGrid, as load_map returns, not a {kind}")
        return cls(maps if isinstance(maps, Site) else Site.of(maps), known)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def built(self) -> tuple[MapFields, ...]:
        """The tables so far."""
        return tuple(self._fields.values())

    def fields(self, floor: int) -> MapFields:
        grid = self.grids[floor]
        return self._fields.get(id(grid)) or self._fields.setdefault(id(grid), MapFields(grid))

    def measured(self, measure: Callable[[OccupancyGrid], float]) -> list[float]:
        """For each floor, and kept. It needs no tables."""
        if measure not in self._measures:
            self._measures[measure] = list(map(measure, self.grids))
        return self._measures[measure]

    def number_of(self, name: str) -> int:
        """A PoseError if there is no such floor."""
        if name not in self.names:
            raise PoseError(f"there is no floor {quoted(name)}; the floors are {quoted(list(self.names))}")
        return self.names.index(name)

    def locate(self, pose: Pose | Floats) -> tuple[int, Pose]:
        """The floor, and the pose in its grid frame."""
        x, y, yaw = pose
        floor = min(max(round(x / SPAN), 0), len(self.names) - 1)
        return floor, (x - floor * SPAN, y, yaw)

    def floors_of(self, poses: Floats) -> Integers:
        return np.rint(poses[:, 0] / SPAN).clip(0, len(self) - 1).astype(np.int64)

    def on_one_floor(self, poses: Floats) -> tuple[int, Floats] | None:
        """The short way, for a lone floor or a lone pose: its floor, and `poses` in that grid frame."""
        if len(self.names) == 1:
            return 0, poses
        if len(poses) == 1:
            floor, pose = self.locate(poses[0].tolist())
            return floor, np.array([pose])
        return None

    def by_floor(self, poses: Floats) -> Iterator[tuple[int, Integers, Floats]]:
        """Each floor that has some of them, their rows, and a copy of them in its grid frame."""
        floors = self.floors_of(poses)
        for floor in sorted(set(floors.tolist())):
            rows = np.flatnonzero(floors == floor)
            yield floor, rows, on_floor(poses[rows], -floor)

    def placed(self, floor: int, poses: Floats | Pose) -> Floats:
        """Poses in a floor's map frame, as the filter sees them."""
        return on_floor(compose_all(invert(self.grids[floor].origin), poses), floor)

    def in_map_frames(self, modes: Modes) -> Modes:
        """Each in the map frame of its own floor."""
        floors = self.floors_of(modes.poses)
        origins = np.array([grid.origin for grid in self.grids])[floors]
        poses = compose_all(origins, modes.poses - np.outer(floors, (SPAN, 0, 0)))
        return Modes(poses, turned(modes.covariances, origins[:, 2]), modes.probabilities)

    def from_map_frames(self, modes: Modes, floors: Integers) -> Modes:
        """The way back, for modes on these floors."""
        origins = np.array([invert(grid.origin) for grid in self.grids])[floors]
        poses = compose_all(origins, modes.poses) + np.outer(floors, (SPAN, 0, 0))
        return Modes(poses, turned(modes.covariances, origins[:, 2]), modes.probabilities)

    def fit(self, pose: Pose, points: Points) -> float:
        """The share of `points`, seen from `pose`, that lie on obstacles."""
        floor, local = self.locate(pose)
        return self.fields(floor).fit(local, points)


def on_floor(poses: Floats, floor: int) -> Floats:
    """Poses in a floor's grid frame, as the filter sees them."""
    return poses + np.array([floor * SPAN, 0.0, 0.0])


def turned(covariances: Floats, angles: Floats) -> Floats:
    """K x 3 x 3, each by its own angle."""
    turns = np.tile(np.eye(3), (len(angles), 1, 1))
    turns[:, 0, 0] = turns[:, 1, 1] = np.cos(angles)
    turns[:, 0, 1], turns[:, 1, 0] = -np.sin(angles), np.sin(angles)
    return turns @ covariances @ turns.transpose(0, 2, 1)
