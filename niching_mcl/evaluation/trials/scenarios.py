"""Simulated situations that the default strategy must master. Each takes a seed and gives its measures."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.estimate import Estimate, State
from niching_mcl.core.poses import Pose, compose, relative, separation, wrap_angles
from niching_mcl.evaluation.metrics import WRONG_DISTANCE, is_in_ellipse
from niching_mcl.localizer import Localizer
from niching_mcl.sim import worlds
from niching_mcl.sim.disturbances import with_moved_obstacles
from niching_mcl.sim.robots import PAPER_ROBOT, ROBOTS, TURTLEBOT3
from niching_mcl.sim.simulation import Observation, Simulation

Measures = dict[str, float]

_VICINITY = 1.0, 0.5  # metres and radians within which a particle holds a mode
_SETTLED = 50  # steps
_JUMP = 0.5  # metres that the pose moves beyond odometry
_AISLE_TOUR = (8.5, 18.7), (11.5, 18.7), (11.5, 2.0), (14.5, 2.0), (14.5, 12.0)


class Step(NamedTuple):
    seen: Observation
    estimate: Estimate

    @property
    def error(self) -> float:
        return separation(self.estimate.pose, self.seen.truth)[0] if self.estimate.pose else math.inf

    @property
    def is_localized(self) -> bool:
        return self.estimate.state is State.LOCALIZED

    @property
    def is_wrong(self) -> bool:
        return self.is_localized and self.error > WRONG_DISTANCE


def ring(seed: int, steps: int = 500) -> Measures:
    """The paper's robot wakes in the symmetric ring."""
    world = worlds.ring()
    localizer = Localizer(world.grid, seed=seed)
    missing = localized = most = 0
    for count, step in enumerate(_steps(localizer, Simulation(world, PAPER_ROBOT, seed=seed).run(steps))):
        particles = localizer.particles
        missing += not all(_is_held(mode, particles) for mode in world.symmetric_poses(step.seen.truth))
        localized += step.is_localized
        most = max(most, len(particles)) if count >= _SETTLED else 0
    return {"steps_missing_a_mode": missing, "steps_localized": localized, "most_particles": most}


def landmark(seed: int) -> Measures:
    """It wakes in the ring with the landmark, and is judged ten steps after it has first driven past it."""
    world = worlds.ring_landmark()
    simulation, localizer = Simulation(world, PAPER_ROBOT, seed=seed), Localizer(world.grid, seed=seed)
    steps, ends_seen = [], set()
    for step in _steps(localizer, simulation.run(2000)):
        steps.append(step)
        x, y, _ = step.seen.truth
        if x < 3 and abs(y - 7.5) > 2:
            ends_seen.add(y > 7.5)
        elif x >= 3:
            ends_seen.clear()
        if len(ends_seen) == 2:
            break
    steps += _steps(localizer, simulation.run(10))
    return _outcome(steps)


def warehouse_cold(seed: int) -> Measures:
    """A TurtleBot3 wakes in an aisle, and drives to its end and past the pallet."""
    world = worlds.warehouse()
    simulation = Simulation(world, TURTLEBOT3, seed=seed, pose=(11.5, 5 + seed % 10, math.pi / 2))
    localizer = Localizer(world.grid, seed=seed)
    in_aisle = list(_steps(localizer, simulation.follow([(11.5, 16.5)])))
    after = list(_steps(localizer, simulation.follow([(11.5, 18.7), (4.0, 18.7)])))
    return {
        "steps_localized_too_early": sum(step.is_localized for step in in_aisle),
        **_outcome(in_aisle + after),
    }


def warehouse_tour(seed: int, people: float = 0.0, moved: float = 0.0) -> Measures:
    """It is tracked through three aisles, among people or after some obstacles have moved."""
    world = worlds.warehouse()
    world = with_moved_obstacles(world, moved, seed) if moved else world
    simulation = Simulation(world, TURTLEBOT3, seed=seed, pose=_free_start(world), people=people)
    localizer = Localizer(world.grid, seed=seed)
    localizer.set_pose(simulation.truth)
    # Moved obstacles may bar the route; the explorer goes on from there.
    steps = list(
        _steps(
            localizer,
            itertools.islice(itertools.chain(simulation.follow(_AISLE_TOUR), simulation.run(1000)), 1000),
        )
    )
    return {
        "jumps": sum(_is_jump(*pair) for pair in itertools.pairwise(steps)),
        "steps_lost": sum(step.estimate.state is State.LOST for step in steps),
        "worst_error": max(step.error for step in steps),
        "share_localized": float(np.mean([step.is_localized for step in steps])),
    }


def kidnap(seed: int, people: float = 0.0) -> Measures:
    """A TurtleBot3 is tracked for about 5 m, carried anywhere, and judged about 15 m later."""
    world = worlds.asymmetric()
    simulation = Simulation(world, TURTLEBOT3, seed=seed, people=people)
    localizer = Localizer(world.grid, seed=seed)
    localizer.set_pose(simulation.truth)
    scans_per_metre = round(1 / (TURTLEBOT3.speed * TURTLEBOT3.period))
    list(_steps(localizer, simulation.run(5 * scans_per_metre)))
    simulation.kidnap()
    steps = list(_steps(localizer, simulation.run(15 * scans_per_metre)))
    return _outcome(steps)


def standing(seed: int, turns: float = 0.0, minutes: float = 0.0) -> Measures:
    """It turns on the spot, or is parked with every scan forced through the filter."""
    world = worlds.asymmetric()
    simulation, localizer = (
        Simulation(world, TURTLEBOT3, seed=seed, pose=world.start),
        Localizer(world.grid, seed=seed),
    )
    localizer.set_pose(simulation.truth)
    list(_steps(localizer, simulation.run(50)))
    count = round((turns * math.tau / TURTLEBOT3.turn_rate + minutes * 60) / TURTLEBOT3.period)
    steps = []
    for step in _steps(localizer, simulation.run(count, (0.0, TURTLEBOT3.turn_rate if turns else 0.0))):
        steps.append(step)
        localizer.request_update()
    sigmas = [math.sqrt(np.trace(step.estimate.covariance[:2, :2])) for step in steps[1:]]
    tenth = len(sigmas) // 10
    return {
        "drift": max(math.dist(step.estimate.pose[:2], steps[0].estimate.pose[:2]) for step in steps),  # type: ignore[index]
        "sigma_ratio": float(np.mean(sigmas[-tenth:]) / np.mean(sigmas[:tenth])),
    }


def coverage(seed: int, robot: str, world: str, steps: int) -> Measures:
    """The share of updates in which the true position lies in the reported 95% ellipse."""
    place = worlds.WORLDS[world]()
    simulation, localizer = Simulation(place, ROBOTS[robot], seed=seed), Localizer(place.grid, seed=seed)
    localizer.set_pose(simulation.truth)
    updates = (step for step in _steps(localizer, simulation.run(steps)) if step.estimate.updated)
    inside = [is_in_ellipse(estimate, seen.truth) for seen, estimate in updates]
    return {"coverage": float(np.mean(inside))}


def _steps(localizer: Localizer, observations: Iterable[Observation]) -> Iterator[Step]:
    return (Step(seen, localizer.update(seen.odom, seen.scan)) for seen in observations)


def _is_held(mode: Pose, particles: Floats) -> bool:
    is_near = np.hypot(*(particles[:, :2] - mode[:2]).T) <= _VICINITY[0]
    return bool((is_near & (abs(wrap_angles(particles[:, 2] - mode[2])) <= _VICINITY[1])).any())


def _is_jump(before: Step, after: Step) -> bool:
    if not (before.estimate.pose and after.estimate.pose):
        return True
    expected = compose(before.estimate.pose, relative(before.seen.odom, after.seen.odom))
    return separation(expected, after.estimate.pose)[0] > _JUMP


def _outcome(steps: list[Step]) -> Measures:
    return {
        "localized": steps[-1].is_localized and not steps[-1].is_wrong,
        "steps_wrong": sum(step.is_wrong for step in steps),
    }


def _free_start(world: worlds.World) -> Pose:
    """The world's start, or the nearest place along its aisle where nothing has been moved to."""
    x, y, yaw = world.start or (0.0, 0.0, 0.0)
    grid = world.reality
    for shift in itertools.count():
        row, column = round((y + shift * 0.5) / grid.resolution), round(x / grid.resolution)
        if grid.free[row - 6 : row + 6, column - 6 : column + 6].all():
            break
    return x, y + shift * 0.5, yaw
