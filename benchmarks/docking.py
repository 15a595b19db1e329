"""The scatter at a dock: a simulated TurtleBot3 returns to one spot again and again, and its pose is read."""

import argparse
import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from niching_mcl import Localizer, State
from niching_mcl.core.poses import relative
from niching_mcl.sim.disturbances import with_moved_obstacles
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import World

FURNITURE = [(3, 0.2, 3.2, 1.4), (6, 5.6, 6.2, 6.8), (0.2, 5.8, 1.5, 6.8), (8.6, 0.2, 9.8, 1)]
ROOM = World(draw((10, 7), 0.05, [(0.2, 0.2, 9.8, 6.8)], FURNITURE))
DOCK, APPROACH = (1.3, 3.0), (2.3, 3.0)
"""The dock is further from the wall than a moved piece of that wall can come."""
ERRANDS = (3.0, 2.6), (7.5, 4.4)
"""Corners of the open floor to which the robot drives between two visits."""
REACHES = 12.0, 3.5
MOVED = {"exact": 0.0, "stale": 0.25}


def visits(reach: float, moved: float, seed: int, count: int) -> Iterator[tuple[float, float, float, bool]]:
    """At each arrival: the pose's error ahead, to the left and in heading, and whether it is `localized`."""
    robot = dataclasses.replace(TURTLEBOT3, lidar=dataclasses.replace(TURTLEBOT3.lidar, range_max=reach))
    world = with_moved_obstacles(ROOM, moved, seed) if moved else ROOM
    simulation = Simulation(world, robot, seed=seed, pose=(*DOCK, math.pi))
    localizer = Localizer(world.grid, seed=seed)
    localizer.set_pose(simulation.truth)
    for errand in np.random.default_rng(seed).uniform(*ERRANDS, (count, 2)).tolist():
        for seen in simulation.follow([tuple(errand), APPROACH, DOCK]):
            estimate = localizer.update(seen.odom, seen.scan)
        if math.dist(seen.truth[:2], DOCK) > 0.02:
            raise RuntimeError(f"with seed {seed}, an obstacle has moved into the robot's way")
        yield *relative(seen.truth, estimate.pose), estimate.state is State.LOCALIZED


def row(runs: np.ndarray) -> list[str]:
    """`runs` is seeds x visits x 4. Each seed is one building, which has an offset of its own."""
    errors = runs[..., :3] * (100, 100, math.degrees(1))
    offsets = errors.mean(axis=1, keepdims=True)
    deviations = errors - offsets
    distances = np.hypot(deviations[..., 0], deviations[..., 1])
    return [
        f"{np.percentile(distances, 95):.1f}",
        f"{distances.max():.1f}",
        f"{np.percentile(abs(deviations[..., 2]), 95):.2f}",
        f"{np.hypot(offsets[..., 0], offsets[..., 1]).max():.1f}",
        f"{runs[..., 3].sum():.0f} of {runs[..., 3].size}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="runs, each with other obstacles moved")
    parser.add_argument("--visits", type=int, default=20, help="in each run")
    arguments = parser.parse_args()
    print("| Map | Lidar, m | 95%, cm | Worst, cm | Heading 95%, ° | Largest offset, cm | Localized |")
    print("|---" * 7 + "|")
    for name, moved in MOVED.items():
        for reach in REACHES:
            runs = [list(visits(reach, moved, seed, arguments.visits)) for seed in range(arguments.seeds)]
            print(f"| {' | '.join([name, f'{reach:g}', *row(np.array(runs))])} |", flush=True)


if __name__ == "__main__":
    main()
