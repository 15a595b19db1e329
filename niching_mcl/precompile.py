"""Compiling ahead of use. Numba compiles a kernel at its first call, which would stall a moving robot."""

import math
from typing import Any

import numpy as np

from niching_mcl.core.beams import Beams
from niching_mcl.core.belief import moved
from niching_mcl.core.clustering.bins import NO_MODES
from niching_mcl.core.compiled.helpers import load_kernels
from niching_mcl.core.grid import FREE, OCCUPIED, OccupancyGrid
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import IDENTITY, Pose, compose
from niching_mcl.core.scan import Scan
from niching_mcl.core.view import Travel, View
from niching_mcl.front_end.front_end import FrontEnd
from niching_mcl.front_end.witnesses.map_witness import MapWitness
from niching_mcl.guidance.disambiguation import plan
from niching_mcl.localizer import DEFAULT_COVARIANCE, Localizer
from niching_mcl.parameters import resolve
from niching_mcl.strategies import STRATEGIES
from niching_mcl.strategies.base import Context
from niching_mcl.upkeep.tally import Tally

_SIDE, _RESOLUTION = 6.0, 0.1  # of a square room, in which every place has three look-alikes
_ANGLES = np.arange(96) * math.tau / 96  # enough beams for every step of cleaning
_BODY_SCANS = 15  # that show a post to move with the robot, over enough of a drive to end any probation
_STEP = 0.3, 0.0, 0.2
_JITTER = 1e-4, 0.0, 0.0  # a scan that repeats to the last bit may be taken as frozen
_START, _ELSEWHERE = (1.0, 0.8, 0.1), (3.2, 2.4, 0.9)
_TO_ZERO = (-0.6, 0.0, 0.0), IDENTITY  # odometry that must be told from a reset
_SMALL: dict[str, Any] = {"min_particles": 100, "max_particles": 100, "resample_interval": 1, "threads": 1}
_SIGMAS = 0.2, 3.0  # metres of `sigma_hit`: the Gaussian sensor model casts rays, or looks them up in a table


def precompile(*, with_upkeep: bool = False, **parameters: Any) -> None:
    """Compile or load the kernels that these parameters need, by rehearsing what can happen to a robot.

    `with_upkeep` adds those that plan a path and track the map's changes.
    """
    parameters = resolve(parameters | _SMALL | {"random_seed": 0, "sigma_hit": _SIGMAS[0]})
    load_kernels(
        _rehearse, [_rehearse_front_end, _rehearse_strategy], parameters | {"with_upkeep": with_upkeep}
    )


def _rehearse_front_end(with_upkeep: bool, **parameters: Any) -> None:
    """With what else needs no strategy, this is about half of the work."""
    front_end, sensor = FrontEnd(), SensorParameters.from_values(parameters)
    for step in range(_BODY_SCANS):
        odometry = 0.1 * step, 0.0, 0.0
        front_end.add(odometry, _scan(compose(_START, odometry), time_increment=1e-3, post=True), sensor)
    beams = front_end.take_view().beams
    front_end.confirm(MapWitness(MapFields(_room(0.0)), compose(_START, odometry)))
    _rehearse_dispute(front_end, odometry, sensor)
    front_end.add(IDENTITY, _scan(_START, "second"), sensor)  # odometry that must be told from a reset
    front_end.take_view()
    moved(NO_MODES, IDENTITY, IDENTITY)
    Scan.from_points(np.ones((1, 3)))
    if with_upkeep:
        fields = MapFields(_room(0.0))
        plan(fields, NO_MODES, beams, np.zeros((1, 2)), (0.0, 0.0), among_look_alikes=False)
        tally = Tally(fields.grid)
        tally.add(_START, beams)
        tally.changes()


def _rehearse_dispute(front_end: FrontEnd, odometry: Pose, sensor: SensorParameters) -> None:
    """The robot turns steadily, and its wheels say that it drives."""
    start = compose(_START, odometry)
    for step in range(1, 5):
        front_end.add(
            compose(odometry, (0.1 * step, 0.0, 0.1 * step)),
            _scan(compose(start, (0, 0, 0.1 * step)), time_increment=1e-3),
            sensor,
        )
    front_end.take_view()


def _rehearse_strategy(with_upkeep: bool, **parameters: Any) -> None:
    """The other half. Its view is made without the front end's kernels."""
    rays = np.array([np.cos(_ANGLES), np.sin(_ANGLES), _scan(_START).ranges], np.float32)
    points = rays[:2] * rays[2]
    beams, surfels = Beams(rays, points, (0.0, 0.0), 10.0), np.vstack([points, -rays[:2]])
    context = Context(MapFields(_room(0.0)), parameters, np.random.default_rng(0))
    strategy = STRATEGIES[parameters["niching_strategy"]](context)
    for pose in _START, _ELSEWHERE:
        strategy.start_at(np.array(pose), DEFAULT_COVARIANCE)
        for _ in range(3):
            strategy.observe(View(Travel(path=_STEP[0]), beams, surfels))


def _rehearse(with_upkeep: bool, **parameters: Any) -> None:
    _rehearse_front_end(with_upkeep, **parameters)
    robot = _Robot(Localizer(_room(0.0), **parameters))
    localizer = robot.localizer
    for odometry in _TO_ZERO:
        localizer.update(odometry, _scan(compose(_START, odometry)))
    robot.drive(_START, 5)
    localizer.set_pose(compose(_START, _STEP), np.eye(3))
    robot.drive(_START, 2)
    localizer.set_pose(compose(_START, _STEP))
    robot.drive(_START, 4)
    robot.drive(_ELSEWHERE, 8)  # a kidnap
    localizer.add_fix(_ELSEWHERE, np.eye(3))
    robot.drive(_ELSEWHERE, 2)
    localizer.set_map(_room(0.01))
    localizer.set_parameters(sigma_hit=_SIGMAS[1])
    robot.drive(_ELSEWHERE, 2)
    localizer.update(robot.odometry, _scan(_ELSEWHERE, "second", time_increment=1e-3))
    localizer.particles, localizer.weights  # noqa: B018 (a strategy may make them on demand)


class _Robot:
    def __init__(self, localizer: Localizer) -> None:
        self.localizer = localizer
        self.odometry = IDENTITY

    def drive(self, pose: Pose, steps: int) -> None:
        for _ in range(steps):
            pose, self.odometry = compose(pose, _STEP), compose(self.odometry, _STEP)
            self.localizer.request_update()  # whatever the thresholds
            self.localizer.update(self.odometry, _scan(pose))
        self.localizer.update(self.odometry, _scan(compose(pose, _JITTER)))  # standing still


def _room(shift: float) -> OccupancyGrid:
    cells = np.pad(np.full((round(_SIDE / _RESOLUTION),) * 2, FREE, np.int8), 1, constant_values=OCCUPIED)
    return OccupancyGrid(cells, _RESOLUTION, (shift - _RESOLUTION, -_RESOLUTION, 0))


def _scan(pose: Pose, lidar: str = "", time_increment: float = 0.0, post: bool = False) -> Scan:
    directions = np.array([np.cos(pose[2] + _ANGLES), np.sin(pose[2] + _ANGLES)])
    to_walls = (_SIDE * (directions > 0) - np.array(pose[:2])[:, None]) / directions
    ranges = abs(to_walls).min(axis=0)
    if post:
        ranges[2:4] = 0.3
    return Scan(ranges, 0, _ANGLES[1], 0, 10, lidar=lidar, time_increment=time_increment)
