"""Simulated sites on which only floors, fixes, tags or reflectors can settle the pose. Each takes a seed."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose, compose, relative
from niching_mcl.core.scan import Scan
from niching_mcl.core.site import Floor, Site
from niching_mcl.evaluation.trials.scenarios import Measures, Step
from niching_mcl.integrity.verdict import is_right
from niching_mcl.localizer import Localizer
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Observation, Simulation
from niching_mcl.sim.worlds import World

ROBOT = dataclasses.replace(
    TURTLEBOT3, speed=0.5, lidar=dataclasses.replace(TURTLEBOT3.lidar, range_max=12.0)
)
FLOORS = "ground", "first", "second"
CAR, DOOR = (7.6, 1.4, math.pi / 2), (7.6, 4.5)
"""Of the lift, which opens on a lobby."""
HALL = draw((24.2, 14.2), 0.05, [(0.1, 0.1, 24.1, 14.1)], [(x, 6.9, x + 0.4, 7.3) for x in (6.9, 16.9)])
"""Every pose in it has a twin, half a turn away."""
TAG = 0.1, 4.0, 0.0
REFLECTORS = np.array([(0.1, 3.0), (0.1, 5.5), (3.0, 0.1)])
FIX_SIGMA, FALSE_FIXES = 2.5, 1 / 8

_TOUR = DOOR, (13.5, 4.5), (13.5, 6.0), (6.0, 6.0)  # 18 m
_RIDE, _SECOND = 40, round(1 / ROBOT.period)  # scans
_CAMERA, _TAPE = 5.0, 0.08  # metres at which a tag is read, and from a reflector's middle to its edge


def storey(furniture: np.random.Generator) -> OccupancyGrid:
    """A lobby, the lift's car, and five things along the walls."""
    corners = np.column_stack([furniture.uniform(0.3, 14.5, 5), furniture.uniform(6.8, 8.0, 5)])
    things = np.hstack([corners, corners + furniture.uniform(0.5, 0.9, (5, 2))])
    rooms = (0.1, 3.0, 15.9, 9.0), (6.8, 0.5, 8.4, 2.7), (7.1, 2.7, 8.1, 3.0)
    return draw((16.0, 9.1), 0.05, rooms, list(map(tuple, things.tolist())))


def tower(seed: int, are_identical: bool = False) -> Site:
    """Three floors with one lift."""
    grids = [storey(np.random.default_rng([seed, 0 if are_identical else k])) for k in range(len(FLOORS))]
    return Site(dict(zip(FLOORS, map(Floor, grids), strict=True)), {"A": dict.fromkeys(FLOORS, CAR)})


def ride(site: Site, seed: int, destination: str) -> tuple[Localizer, Simulation]:
    """From the lobby on the first of FLOORS into the lift. Gives the robot in the car, at `destination`."""
    localizer, start = Localizer(site, seed=seed), (*DOOR, -math.pi / 2)
    localizer.set_pose(start, floor=FLOORS[0])
    below = Simulation(World(site.floors[FLOORS[0]].grid), ROBOT, seed=seed, pose=start)
    for seen in itertools.chain(below.follow([CAR[:2]]), below.run(_RIDE, (0, 0))):
        localizer.update(seen.odom, dataclasses.replace(seen.scan, stamp=seen.time - 1000))
    above = Simulation(World(site.floors[destination].grid), ROBOT, seed=seed + 1, pose=below.truth)
    above.odom = below.odom
    above.kidnap(below.truth)
    return localizer, above


def lift(seed: int, are_identical: bool = False) -> Measures:
    """An unfelt ride to any floor, and a tour of it. Counts the scans that are `localized` on a wrong one."""
    destination = FLOORS[seed % len(FLOORS)]
    localizer, simulation = ride(tower(seed, are_identical), seed, destination)
    steps = [Step(seen, localizer.update(seen.odom, seen.scan)) for seen in simulation.follow(_TOUR)]
    is_found = [step.is_localized and step.estimate.floor == destination for step in steps]
    path = np.cumsum(
        [0.0, *(math.dist(a.seen.truth[:2], b.seen.truth[:2]) for a, b in itertools.pairwise(steps))]
    )
    return {
        "metres": min(path[is_found], default=math.inf),
        "found_in_15_m": bool(np.any(path[is_found] <= 15)),
        "steps_wrong": sum(step.is_localized for step in steps) - sum(is_found),
    }


def fixes(seed: int) -> Measures:
    """It wakes in the hall and drives about, with a rough fix every second. Some of them are false."""
    localizer, rng = Localizer(HALL, seed=seed), np.random.default_rng([seed, 1])

    def steps() -> Iterator[Step]:
        for count, seen in enumerate(Simulation(World(HALL), ROBOT, seed=seed).run(30 * _SECOND)):
            yield Step(seen, localizer.update(seen.odom, seen.scan))
            if count % _SECOND == 0:
                true, false = rng.normal(seen.truth[:2], FIX_SIGMA), rng.uniform(0, HALL.size)
                localizer.add_fix(false if rng.random() < FALSE_FIXES else true, FIX_SIGMA**2 * np.eye(2))

    return _timed(steps(), 0.0, 15.0)


def tag(seed: int) -> Measures:
    """It wakes in the hall, and drives to where it can read a tag. One detection in five is flipped."""
    localizer, rng = (
        Localizer(Site({"hall": Floor(HALL, {"tag": TAG})}), seed=seed),
        np.random.default_rng([seed, 1]),
    )
    steps, first = [], math.inf
    for seen in _towards_the_corner(seed):
        steps.append(Step(seen, localizer.update(seen.odom, seen.scan)))
        if math.dist(seen.truth[:2], TAG[:2]) < _CAMERA:
            error = rng.normal(0, (0.05, 0.05, 0.08)) + np.array(
                [0, 0, rng.uniform(-1.5, 1.5) * (rng.random() < 0.2)]
            )
            localizer.add_detection("tag", relative(seen.truth, TAG) + error)
            first = min(first, seen.time)
    return _timed(steps, first, 3.0)


def reflectors(seed: int) -> Measures:
    """The same with three reflectors. The clock starts when one scan has shown them all."""
    localizer, rng = (
        Localizer(Site({"hall": Floor(HALL, {}, REFLECTORS)}), seed=seed),
        np.random.default_rng([seed, 1]),
    )
    steps, first, scale = [], math.inf, 10 ** rng.uniform(0, 4)
    for seen in _towards_the_corner(seed):
        scan, count = with_intensities(seen.scan, seen.truth, REFLECTORS, scale, rng)
        steps.append(Step(seen, localizer.update(seen.odom, scan)))
        first = min(first, seen.time) if count == len(REFLECTORS) else first
    return _timed(steps, first, 3.0)


def with_intensities(
    scan: Scan, truth: Pose, places: np.ndarray, scale: float, rng: np.random.Generator
) -> tuple[Scan, int]:
    """Dull returns fade with range, and tape is three times as bright. Also counts the places shown."""
    x, y, yaw = compose(truth, scan.mount)
    bearings = yaw + scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    ranges = np.minimum(scan.ranges, 1e3)
    is_on = abs((complex(x, y) + ranges * np.exp(1j * bearings))[:, None] - places @ (1, 1j)) < _TAPE
    dull = rng.uniform(0.7, 1.0, len(ranges)) / (1 + ranges / 20)
    return dataclasses.replace(scan, intensities=scale * np.where(is_on.any(axis=1), 3.0, dull)), int(
        is_on.any(axis=0).sum()
    )


def _towards_the_corner(seed: int) -> Iterator[Observation]:
    x, y, yaw = np.random.default_rng([seed, 2]).uniform((13, 2, -3), (16, 5, 3)).tolist()
    simulation = Simulation(World(HALL), ROBOT, seed=seed, pose=(x, y, yaw))
    return itertools.chain(simulation.follow([(2.5, 3.0)]), simulation.run(4 * _SECOND, (0, 0)))


def _timed(steps: Iterable[Step], since: float, limit: float) -> Measures:
    localized = [step for step in steps if step.is_localized]
    right = [
        step.seen.time for step in localized if is_right(step.estimate.hypotheses[0].pose, step.seen.truth)
    ]
    seconds = min(right, default=math.inf) - since
    return {"seconds": seconds, "in_time": seconds <= limit, "steps_wrong": len(localized) - len(right)}
