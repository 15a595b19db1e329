"""Random sites: one building on up to four floors, with a lift, tags and reflectors."""

import math
from dataclasses import replace

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import Pose, compose
from niching_mcl.core.site import Floor, Site
from niching_mcl.sim.floor_plan import Rectangle
from niching_mcl.sim.scenarios.buildings import BUILDINGS, Building
from niching_mcl.sim.scenarios.maps import FLAWS, Warp, draw_map
from niching_mcl.sim.scenarios.sites.premises import Premises, Storey, places_of
from niching_mcl.sim.scenarios.walls import Walls

_FLOORS = "ground", "first", "second", "third"
_FLOOR_COUNTS = 0.25, 0.25, 0.3, 0.2  # shares of the sites with one floor, two, and so on
_IDENTICAL, _LISTED_LIFT = 0.4, 0.85  # of the sites with several floors
_HAS_TAGS, _HAS_REFLECTORS = 0.5, 0.5  # of the sites
_KEPT = 0.65  # of the furniture, on each floor that differs
_CAR_DEPTH, _CAR_WIDTH, _CAR_DOOR = 1.8, 1.4, 0.1  # metres. That is a car for about ten people.
_AREA_OF_A_MARKER = 15, 120  # square metres of floor
_MARKERS = 3, 60  # of one kind on one floor
_SURVEY_ERROR = 0.015  # standard deviation of a listed pose, in metres and radians


def draw_premises(rng: np.random.Generator) -> Premises:
    """The floors share one map frame, and their maps one flaw."""
    kind, flaw, turn = (
        str(rng.choice(list(BUILDINGS))),
        str(rng.choice(FLAWS)),
        rng.uniform(-math.pi, math.pi),
    )
    names = _FLOORS[: 1 + rng.choice(len(_FLOORS), p=_FLOOR_COUNTS)]
    is_identical, is_listed, has_tags, has_reflectors = rng.random(4) < (
        (_IDENTICAL, _LISTED_LIFT, _HAS_TAGS, _HAS_REFLECTORS)
    )
    plan, has_lift, map_seed = BUILDINGS[kind](rng), len(names) > 1, rng.integers(2**32)
    plan = _with_lift(plan) if has_lift else plan
    door = _CAR_DEPTH - _CAR_DOOR, 0.0, _CAR_DEPTH, plan.width
    count = int(np.clip(plan.length * plan.width / rng.uniform(*_AREA_OF_A_MARKER), *_MARKERS))
    storeys, floors = dict[str, Storey](), dict[str, Floor]()
    for name in names:
        if not (is_identical and floors):
            building = plan if is_identical or not has_lift else _refurnished(plan, rng)
            grid, warp = draw_map(building, flaw, turn, np.random.default_rng(map_seed))
            reality, reflectors = (
                building.grid(building.movables),
                _on_walls(plan, count * has_reflectors, rng),
            )
            walls, shut = Walls(reality), Walls(building.grid([*building.movables, door]))
            listed_reflectors = _surveyed(reflectors, warp, rng)[:, :2].astype(np.float64)
        tags = _on_walls(plan, count * has_tags, rng)
        ids = [f"tag{len(floors) * count + number}" for number in range(len(tags))]
        storeys[name] = Storey(reality, walls, shut, _named(ids, tags), places_of(reflectors))
        floors[name] = Floor(grid, _named(ids, _surveyed(tags, warp, rng)), listed_reflectors)
    cars = np.tile([(_CAR_DEPTH - _CAR_DOOR) / 2, plan.width / 2, 0.0], (len(names), 1))
    lifts = {"A": _named(list(names), cars)} if has_lift else {}
    listed = {"A": _named(list(names), _surveyed(cars, warp, rng))} if has_lift and is_listed else {}
    is_alike = all(each.reality == reality for each in storeys.values())
    likeness = "identical floors" if is_alike else "floors that differ in furniture"
    labels = {"building": kind, "map": flaw, "floors": likeness if has_lift else "one floor"}
    return Premises(Site(floors, listed), storeys.__getitem__, lifts, warp, labels)


def _with_lift(building: Building) -> Building:
    """The car opens on the middle of the near end, which even a partial map has."""

    def shifted(things: list[Rectangle]) -> list[Rectangle]:
        return [(max(left, 0) + _CAR_DEPTH, low, right + _CAR_DEPTH, top) for left, low, right, top in things]

    side = (building.width - _CAR_WIDTH) / 2
    shaft = [(0.0, 0.0, _CAR_DEPTH, side), (0.0, side + _CAR_WIDTH, _CAR_DEPTH, building.width)]
    movables = map(shifted, (building.furniture, building.tables, building.shut_doors))
    return Building(building.length + _CAR_DEPTH, building.width, shifted(building.walls) + shaft, *movables)


def _refurnished(building: Building, rng: np.random.Generator) -> Building:
    def some(things: list[Rectangle]) -> list[Rectangle]:
        return [each for each in things if rng.random() < _KEPT]

    return replace(building, furniture=some(building.furniture), tables=some(building.tables))


def _on_walls(building: Building, count: int, rng: np.random.Generator) -> Floats:
    """N x 3 poses that face away from a wall. Furniture may hide some."""
    bare = building.grid([])
    walls, poses = Walls(bare), []
    for row, column in rng.choice(np.argwhere(bare.free), count):
        x, y = (np.array([column, row]) + 0.5) * bare.resolution
        probe = compose(bare.origin, (x, y, int(rng.integers(4)) * math.pi / 2))  # square to every wall
        poses.append(compose(probe, (walls.ahead(probe), 0.0, math.pi)))
    return np.reshape(poses, (-1, 3))


def _surveyed(poses: Floats, warp: Warp, rng: np.random.Generator) -> Floats:
    return warp.poses_on_map(poses) + rng.normal(0, _SURVEY_ERROR, poses.shape)


def _named(names: list[str], poses: Floats) -> dict[str, Pose]:
    return {name: (x, y, yaw) for name, (x, y, yaw) in zip(names, poses.tolist(), strict=True)}
