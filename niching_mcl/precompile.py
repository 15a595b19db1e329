"""Compiling ahead of use. Numba compiles a kernel at its first call, which would stall a moving robot."""

import math
from typing import Any

import numpy as np

from niching_mcl.core.grid import FREE, OCCUPIED, OccupancyGrid
from niching_mcl.core.poses import Pose, compose
from niching_mcl.core.scan import Scan
from niching_mcl.localizer import Localizer
from niching_mcl.upkeep.tally import Tally

_SIDE, _RESOLUTION = 6.0, 0.1  # of a square room, in which every place has three look-alikes
_ANGLES = np.arange(64) * math.tau / 64
_STEP = 0.3, 0.0, 0.2
_START, _ELSEWHERE = (1.0, 0.8, 0.1), (3.2, 2.4, 0.9)
_SMALL: dict[str, Any] = {"min_particles": 100, "max_particles": 100, "resample_interval": 1}


def precompile(**parameters: Any) -> None:
    """Compile or load the kernels that these parameters need, by rehearsing what can happen to a robot."""
    robot = _Robot(Localizer(_room(0.0), seed=0, **parameters | _SMALL))
    localizer = robot.localizer
    robot.drive(_START, 5)
    localizer.set_pose(compose(_START, _STEP), np.eye(3))
    robot.drive(_START, 2)
    localizer.set_pose(compose(_START, _STEP))
    robot.drive(_START, 4)
    robot.drive(_ELSEWHERE, 8)  # a kidnap
    localizer.set_map(_room(0.01))
    robot.drive(_ELSEWHERE, 2)
    localizer.update(robot.odometry, _scan(_ELSEWHERE, "second", time_increment=1e-3))
    localizer.particles, localizer.weights  # noqa: B018 (a strategy may make them on demand)


def precompile_upkeep() -> None:
    """The same for planning a path and for tracking the map's changes, which run in threads of their own."""
    localizer = Localizer(_room(0.0), seed=0)
    localizer.update(_START, _scan(_START))
    localizer.suggest_path()
    assert localizer.view
    tally = Tally(localizer.grid)
    tally.add(_START, localizer.view.beams)
    tally.changes()


class _Robot:
    def __init__(self, localizer: Localizer) -> None:
        self.localizer = localizer
        self.odometry = 5.0, 5.0, 0.0

    def drive(self, pose: Pose, steps: int) -> None:
        for _ in range(steps):
            pose, self.odometry = compose(pose, _STEP), compose(self.odometry, _STEP)
            self.localizer.request_update()  # whatever the thresholds
            self.localizer.update(self.odometry, _scan(pose))
        self.localizer.update(self.odometry, _scan(pose))  # standing still


def _room(shift: float) -> OccupancyGrid:
    cells = np.pad(np.full((round(_SIDE / _RESOLUTION),) * 2, FREE, np.int8), 1, constant_values=OCCUPIED)
    return OccupancyGrid(cells, _RESOLUTION, (shift - _RESOLUTION, -_RESOLUTION, 0))


def _scan(pose: Pose, lidar: str = "", time_increment: float = 0.0) -> Scan:
    directions = np.array([np.cos(pose[2] + _ANGLES), np.sin(pose[2] + _ANGLES)])
    to_walls = (_SIDE * (directions > 0) - np.array(pose[:2])[:, None]) / directions
    return Scan(abs(to_walls).min(axis=0), 0, _ANGLES[1], 0, 10, lidar=lidar, time_increment=time_increment)
