"""Sensors that give point clouds. Every obstacle of the world reaches from the floor to the ceiling."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import Pose, compose
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.point_cloud import DATATYPES, CloudMessage, Field
from niching_mcl.io.frames.transforms import SECOND, Transform
from niching_mcl.sim.simulation import Simulation

CEILING = 2.5
"""Metres."""
FRAME = "lidar_3d"

_PIECES = 50  # of a sweep, each cast from one place
_INTENSITY = 30.0  # of every surface

Pattern = Callable[[np.random.Generator], Floats]
"""Gives 3 x N unit vectors in the sensor's frame, in the order in which they are measured."""


class Sweep(NamedTuple):
    """A cloud, and the robot's odometry and true pose at its stamp."""

    message: CloudMessage
    odom: Pose
    truth: Pose


@dataclass(frozen=True)
class Lidar3d:
    """Its clouds are laid out as its maker's ROS driver does."""

    pattern: Pattern
    layout: "np.dtype[Any]"
    mount: Transform
    range_max: float
    sweep_time: float = 0.1
    noise: float = 0.02
    """Standard deviation of a range, in metres."""

    def sweep(self, simulation: Simulation, rng: np.random.Generator, frame: str = FRAME) -> Sweep:
        """The one that ends with the simulation's latest step. Its stamp is that of its first point."""
        directions = self.pattern(rng)
        times = np.arange(directions.shape[1]) * (self.sweep_time / directions.shape[1])
        ranges = self._ranges(simulation, directions, times) + rng.normal(0, self.noise, len(times))
        is_return, stamp = ranges < self.range_max, round((simulation.time - self.sweep_time) * SECOND)
        points = np.zeros(np.count_nonzero(is_return), self.layout)
        x, y, z = directions[:, is_return] * ranges[is_return]
        times = times[is_return]
        columns = {"x": x, "y": y, "z": z, "intensity": _INTENSITY, "time": times}
        for name, values in (columns | {"timestamp": stamp + times * SECOND}).items():
            if name in (self.layout.names or ()):
                points[name] = values
        return Sweep(cloud_message(stamp, frame, points), *simulation.before(self.sweep_time))

    def _ranges(self, simulation: Simulation, directions: Floats, times: Floats) -> Floats:
        x, y, z = transforms.matrix(self.mount)[:, :3] @ directions
        bearings, across = np.arctan2(y, x), np.empty(len(times))
        for piece in np.array_split(np.arange(len(times)), _PIECES if self.sweep_time else 1):
            _, truth = simulation.before(self.sweep_time - float(times[piece].mean()))
            sensor = compose(truth, (self.mount[0], self.mount[1], 0.0))
            across[piece] = simulation.opaque.ranges(sensor, bearings[piece], self.range_max)
        with np.errstate(divide="ignore"):
            level = np.where(z > 0, CEILING - self.mount[2], self.mount[2]) / abs(z)
            return np.minimum(across / np.hypot(x, y), level)


def cloud_message(stamp: int, frame: str, points: NDArray[Any]) -> CloudMessage:
    """The message of a structured array of one or two dimensions."""
    points, layout = np.atleast_2d(points), points.dtype
    datatypes = {name: number for number, name in DATATYPES.items()}
    fields = [
        Field(name, at, datatypes[kind.str[1:]]) for name, (kind, at, *_) in (layout.fields or {}).items()
    ]
    (height, width), step, data = points.shape, layout.itemsize, points.ravel().view(np.uint8)
    return CloudMessage(
        stamp, frame, height, width, fields, layout[0].str[0] == ">", step, width * step, data
    )


def _directions(azimuths: Floats, elevations: Floats) -> Floats:
    level = np.cos(elevations)
    return np.array([level * np.cos(azimuths), level * np.sin(azimuths), np.sin(elevations)])


def _scattered(rng: np.random.Generator) -> Floats:
    """A Mid-360's field of view and rate. Its pattern never repeats, and a random one stands in for it."""
    return _directions(rng.uniform(0, math.tau, 20_000), np.radians(rng.uniform(-7, 52, 20_000)))


def _rings(_: np.random.Generator) -> Floats:
    """A VLP-16 at 10 Hz, which turns clockwise."""
    elevations, azimuths = np.meshgrid(
        np.radians(np.linspace(-15, 15, 16)), np.arange(1800) * math.tau / 1800
    )
    return _directions(-azimuths.ravel(), elevations.ravel())


def _pixels(_: np.random.Generator) -> Floats:
    """87° by 58°, in an optical frame: x to the right, y down and z ahead."""
    half_width, half_height = np.tan(np.radians([87, 58]) / 2)
    x, y = np.meshgrid(np.linspace(-half_width, half_width, 212), np.linspace(-half_height, half_height, 120))
    rays = np.array([x.ravel(), y.ravel(), np.ones(x.size)])
    return rays / np.linalg.norm(rays, axis=0)


def _pitched(x: float, z: float, degrees: float) -> Transform:
    """Nose down."""
    half = math.radians(degrees) / 2
    return x, 0.0, z, 0.0, math.sin(half), 0.0, math.cos(half)


_XYZ = [("x", "<f4"), ("y", "<f4"), ("z", "<f4")]
_OPTICAL: Transform = 0.0, 0.0, 0.0, -0.5, 0.5, -0.5, 0.5

LIDARS_3D = {
    "mid360": Lidar3d(
        _scattered,
        np.dtype([*_XYZ, ("intensity", "<f4"), ("tag", "u1"), ("line", "u1"), ("timestamp", "<f8")]),
        _pitched(0.05, 0.4, 15),
        range_max=40.0,
    ),
    "spinning": Lidar3d(
        _rings,
        np.dtype([*_XYZ, ("intensity", "<f4"), ("ring", "<u2"), ("time", "<f4")]),
        _pitched(0.0, 0.5, 0),
        range_max=40.0,
    ),
    "depth_camera": Lidar3d(
        _pixels,
        np.dtype(_XYZ),
        transforms.compose(_pitched(0.1, 0.3, 10), _OPTICAL),
        range_max=6.0,
        sweep_time=0.0,
    ),
}
