"""Simulated sites on which only floors, fixes, tags or reflectors can settle the pose. Each takes a seed."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.site import Floor, Site
from niching_mcl.evaluation.trials.scenarios import Measures, Step
from niching_mcl.integrity.verdict import is_right
from niching_mcl.localizer import Localizer
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Observation, Simulation
from niching_mcl.sim.site.radio import Radio
from niching_mcl.sim.site.reflectors import beams_on
from niching_mcl.sim.site.simulation import SiteSimulation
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
_SECOND = round(1 / ROBOT.period)  # scans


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


def ride(site: Site, seed: int, destination: str) -> tuple[Localizer, SiteSimulation]:
    """From the lobby on the first of FLOORS into the lift. Gives the robot in the car, at `destination`."""
    localizer, start = Localizer(site, seed=seed), (*DOOR, -math.pi / 2)
    localizer.set_pose(start, floor=FLOORS[0])
    simulation = SiteSimulation(site, ROBOT, seed=seed, pose=start)
    for seen in simulation.follow([CAR[:2]]):
        localizer.update(seen.odom, seen.scan)
    for seen in simulation.ride(destination):
        localizer.update(seen.odom, seen.scan)
    return localizer, simulation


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
    localizer, radio, steps = Localizer(HALL, seed=seed), Radio(FIX_SIGMA, FALSE_FIXES, seed), []
    for seen in Simulation(World(HALL), ROBOT, seed=seed).run(30 * _SECOND):
        steps.append(Step(seen, localizer.update(seen.odom, seen.scan)))
        if fix := radio.fix(seen, HALL):
            localizer.add_fix(*fix)
    return _timed(steps, 0.0, 15.0)


def tag(seed: int) -> Measures:
    """It wakes in the hall, and drives to where it can read a tag. The clock starts when it first does."""
    localizer, simulation = _in_the_hall(Floor(HALL, {"tag": TAG}), seed)
    steps, first = [], math.inf
    for seen in _towards_the_corner(simulation):
        steps.append(Step(seen, localizer.update(seen.odom, seen.scan)))
        for name, pose in simulation.detections(seen.truth).items():
            localizer.add_detection(name, pose)
            first = min(first, seen.time)
    return _timed(steps, first, 3.0)


def reflectors(seed: int) -> Measures:
    """The same with three reflectors. The clock starts when beams have met them all."""
    localizer, simulation = _in_the_hall(Floor(HALL, {}, REFLECTORS), seed)
    steps, firsts = [], dict[int, float]()
    for seen in _towards_the_corner(simulation):
        steps.append(Step(seen, localizer.update(seen.odom, seen.scan)))
        for number in range(len(REFLECTORS)):
            if beams_on(seen.scan, seen.truth, REFLECTORS[[number]]).any():
                firsts.setdefault(number, seen.time)
    return _timed(steps, max(firsts.values()), 3.0)


def _in_the_hall(floor: Floor, seed: int) -> tuple[Localizer, SiteSimulation]:
    site = Site({"hall": floor})
    x, y, yaw = np.random.default_rng([seed, 4]).uniform((13, 2, -3), (16, 5, 3)).tolist()
    return Localizer(site, seed=seed), SiteSimulation(site, ROBOT, seed=seed, pose=(x, y, yaw))


def _towards_the_corner(simulation: Simulation) -> Iterator[Observation]:
    return itertools.chain(simulation.follow([(2.5, 3.0)]), simulation.run(4 * _SECOND, (0, 0)))


def _timed(steps: Iterable[Step], since: float, limit: float) -> Measures:
    localized = [step for step in steps if step.is_localized]
    right = [
        step.seen.time for step in localized if is_right(step.estimate.hypotheses[0].pose, step.seen.truth)
    ]
    seconds = min(right, default=math.inf) - since
    return {"seconds": seconds, "in_time": seconds <= limit, "steps_wrong": len(localized) - len(right)}
