"""A building: its floors, what is mounted on them, and the lifts between them."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.errors import SiteError, quoted
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import MAX_COORDINATE, Pose

# Of a whole site. One that reaches them all still has fewer values than a YAML file may.
MAX_FLOORS = 200
MAX_LANDMARKS = 2_000
MAX_REFLECTORS = 5_000
MAX_LIFT_STOPS = 2_000
MAX_NAME_LENGTH = 64

_FORMS = {2: "[x, y]", 3: "[x, y, yaw]"}


@dataclass(frozen=True, eq=False)
class Floor:
    """One map. Positions are in its map frame. Equal floors may come from different files."""

    grid: OccupancyGrid
    landmarks: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """(x, y) or (x, y, yaw), by name."""
    reflectors: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 2)))
    """N x 2."""
    map_path: Path | None = None
    """The YAML file that holds `grid`, if one does."""

    def __post_init__(self) -> None:
        if not isinstance(self.grid, OccupancyGrid):
            raise SiteError(f"the map must be an OccupancyGrid, not a {type(self.grid).__name__}")
        if not isinstance(self.map_path, str | os.PathLike | None):
            raise SiteError(f"map_path must be a path, not {quoted(self.map_path)}")
        if not _is_list(self.reflectors):
            raise SiteError(f"reflectors must be a list of [x, y], not {quoted(self.reflectors)}")
        reflectors = [
            _coordinates(place, f"reflector {number}", 2) for number, place in enumerate(self.reflectors, 1)
        ]
        self.__dict__.update(
            landmarks={
                name: _coordinates(place, f"landmark {quoted(name)}", 2, 3)
                for name, place in named_entries(self.landmarks, "landmarks")
            },
            reflectors=np.array(reflectors, np.float64).reshape(-1, 2),
            map_path=None if self.map_path is None else Path(self.map_path),
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Floor)
            and self.landmarks == other.landmarks
            and np.array_equal(self.reflectors, other.reflectors)
            and (self.grid is other.grid or self.grid == other.grid)
        )


@dataclass(frozen=True)
class Site:
    """Floors by name, and for each lift the pose of its car on every floor that it serves."""

    floors: Mapping[str, Floor]
    lifts: Mapping[str, Mapping[str, Pose]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        floors = dict(named_entries(self.floors, "floors", may_be_unnamed=True))
        if not floors:
            raise SiteError("the site has no floors")
        for name, floor in floors.items():
            if not isinstance(floor, Floor):
                raise SiteError(f"floor {quoted(name)} must be a Floor, not a {type(floor).__name__}")
        lifts = {name: _stops(name, stops, floors) for name, stops in named_entries(self.lifts, "lifts")}
        check_count(len(floors), MAX_FLOORS, "floors")
        check_count(sum(len(floor.landmarks) for floor in floors.values()), MAX_LANDMARKS, "landmarks")
        check_count(sum(len(floor.reflectors) for floor in floors.values()), MAX_REFLECTORS, "reflectors")
        check_count(sum(map(len, lifts.values())), MAX_LIFT_STOPS, "stops of lifts")
        self.__dict__.update(floors=floors, lifts=lifts)

    @classmethod
    def of(cls, grid: OccupancyGrid) -> "Site":
        """A plain map, as one floor named ""."""
        return cls({"": Floor(grid)})


def named_entries(entries: object, what: str, may_be_unnamed: bool = False) -> Iterator[tuple[str, Any]]:
    """The items of a mapping, with their names checked. With `may_be_unnamed`, a lone entry may be ""."""
    if not isinstance(entries, Mapping):
        raise SiteError(f"{what} must have entries of the form `name: value`, not {quoted(entries)}")
    for name, value in entries.items():
        shortest = 0 if may_be_unnamed and len(entries) == 1 else 1
        if not (isinstance(name, str) and shortest <= len(name) <= MAX_NAME_LENGTH and name.isprintable()):
            raise SiteError(
                f"{what}: a name must be text of 1 to {MAX_NAME_LENGTH} characters, not {quoted(name)}"
            )
        yield name, value


def check_count(count: int, limit: int, what: str) -> None:
    """Refuse a site that has too many of something."""
    if count > limit:
        raise SiteError(f"the site has {count:,} {what}, and the limit is {limit:,}")


def _stops(lift: str, stops: object, floors: Mapping[str, Floor]) -> dict[str, tuple[float, ...]]:
    what, poses = f"lift {quoted(lift)}", {}
    for floor, pose in named_entries(stops, what, may_be_unnamed=True):
        if floor not in floors:
            raise SiteError(f"{what} stops at {quoted(floor)}, but the floors are {quoted(list(floors))}")
        poses[floor] = _coordinates(pose, f"{what} on floor {quoted(floor)}", 3)
    if not poses:
        raise SiteError(f"{what} stops at no floor")
    return poses


def _is_list(values: object) -> bool:
    return isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.ndim > 0)


def _coordinates(values: Any, what: str, *lengths: int) -> tuple[float, ...]:
    if _is_list(values) and len(values) in lengths and not any(map(_is_list, values)):
        with suppress(TypeError, ValueError, OverflowError):
            # Text too, which may have been copied from a page with typographic minus signs.
            numbers = tuple(
                float(value.replace("−", "-") if isinstance(value, str) else value) for value in values
            )
            if all(abs(number) <= MAX_COORDINATE for number in numbers):
                return numbers
    forms = " or ".join(_FORMS[length] for length in lengths)
    raise SiteError(f"{what} must be {forms} in numbers within ±{MAX_COORDINATE:g}, not {quoted(values)}")
