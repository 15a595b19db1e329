"""A TurtleBot3 wakes anywhere, and drives until it is localized: along the suggested paths, or at random."""

import math
import time

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.estimate import State
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import Pose, compose_all, separation
from niching_mcl.evaluation.metrics import WRONG_DISTANCE
from niching_mcl.guidance.expected_scan import expected_scan
from niching_mcl.guidance.path_follower import STOP, PathFollower
from niching_mcl.localizer import Localizer
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import World

_REPLANNING = 15  # scans: less often than the node, to keep a hundred wakes short
_PATIENCE = 50  # scans of standing
_LONGEST = 3000  # scans: ten minutes


def wake(
    world: World, fields: MapFields, seed: int, is_guided: bool, people: float = 0.0, pose: Pose | None = None
) -> dict[str, float]:
    """The outcome, the metres driven, the steps at which the robot hit something, and the longest plan."""
    simulation = Simulation(world, TURTLEBOT3, seed=seed, people=people, pose=pose)
    localizer = Localizer(fields, seed=seed)  # type: ignore[arg-type]
    follower = PathFollower(TURTLEBOT3.radius, TURTLEBOT3.speed, TURTLEBOT3.turn_rate)
    command: tuple[float, float] | None = STOP
    path: Floats | None = None
    driven, collisions, idle, longest = 0.0, 0, 0, 0.0
    for count in range(_LONGEST):
        before, seen = simulation.truth, simulation.step(command)
        step = math.dist(before[:2], seen.truth[:2])
        driven += step
        collisions += command is not None and step < command[0] * TURTLEBOT3.period - 1e-6
        estimate = localizer.update(seen.odom, seen.scan)
        if estimate.state is State.LOCALIZED or idle > _PATIENCE:
            break
        if not is_guided:
            command = None
            continue
        if count % _REPLANNING == 0:
            began, points = time.perf_counter(), localizer.suggest_path()
            longest = max(longest, time.perf_counter() - began)
            path = None if points is None else compose_all(seen.odom, np.pad(points, ((0, 0), (0, 1))))[:, :2]
            mapped = expected_scan(fields.grid, estimate.hypotheses).endpoints(seen.odom)
        command = follower.command(seen.odom, seen.scan, path, mapped)
        idle = idle + 1 if command == STOP else 0
    is_localized = estimate.state is State.LOCALIZED
    is_wrong = is_localized and separation(estimate.pose or seen.truth, seen.truth)[0] > WRONG_DISTANCE
    return {
        "found": is_localized and not is_wrong,
        "wrong": is_wrong,
        "driven": driven,
        "collisions": collisions,
        "longest_plan": longest,
        "scans": count + 1,
    }
