"""A 3D lidar in a scenario. Its cloud is taken in one instant, and flattened as the node flattens it."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.flattening import Cloud, CloudParameters, flattened
from niching_mcl.core.scan import CLOUD_BEAMS, Scan
from niching_mcl.io.frames import transforms
from niching_mcl.sim.faults.outside import Surfaces
from niching_mcl.sim.lidar_3d import CEILING, LIDARS_3D
from niching_mcl.sim.robots import Lidar
from niching_mcl.sim.scenarios.vehicles import SECONDS_IN_SIGHT, Vehicle

_HAS_3D_LIDAR = 0.2  # of the robots
_FINER = 3  # rays that are cast for each beam of the flattened scan. A point takes the nearest in bearing.
_LIMITS = CloudParameters.min_height, CloudParameters.max_height, CloudParameters.min_range


class CloudLidar:
    """One of `LIDARS_3D`. `fan` is the planar lidar whose rays find the walls for it."""

    def __init__(self, name: str, period: float) -> None:
        self.name, self._sensor = name, LIDARS_3D[name]
        self._mount = transforms.matrix(self._sensor.mount)
        x, y, _ = self._mount[:, :3] @ self._sensor.pattern(np.random.default_rng(0))
        increment = math.tau / (_FINER * CLOUD_BEAMS)
        half = math.ceil(np.abs(np.arctan2(y, x)).max() / increment)
        self.fan = Lidar(
            beams=2 * half,
            range_min=CloudParameters.min_range,
            range_max=self._sensor.range_max,
            noise=0.0,
            angle_min=-half * increment,
            field_of_view=2 * half * increment,
            mount=(*self._sensor.mount[:2], 0.0),
            sweep_time=period,
        )

    def scan(
        self, time: float, distances: Floats, surfaces: Surfaces, rng: np.random.Generator
    ) -> tuple[Scan, Surfaces]:
        """From what the fan has met. Every obstacle reaches from the floor to the ceiling."""
        sensor, height = self._sensor, self._mount[2, 3]
        directions = sensor.pattern(rng)
        x, y, z = self._mount[:, :3] @ directions
        with np.errstate(divide="ignore"):
            to_level = np.where(z > 0, CEILING - height, height) / abs(z)
            ranges = np.minimum(distances[self._rays(np.arctan2(y, x))] / np.hypot(x, y), to_level)
        ranges += rng.normal(0, sensor.noise, len(ranges))
        points = (directions * ranges.clip(max=sensor.range_max)).compress(ranges < sensor.range_max, axis=1)
        cloud = Cloud(np.ascontiguousarray(points, np.float32))
        scan = flattened(cloud, self._mount, _LIMITS, lidar="lidar_0", stamp=time)
        rays = self._rays(scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges)))
        ends, reflectors, dull, bright = surfaces
        return scan, Surfaces(ends[rays], reflectors[rays], dull[rays], bright[rays])

    def _rays(self, bearings: Floats) -> NDArray[np.int64]:
        steps = np.rint((bearings - self.fan.angle_min) / self.fan.angle_increment)
        return steps.astype(np.int64).clip(0, self.fan.beams - 1)


def draw_cloud_lidar(rng: np.random.Generator, vehicle: Vehicle) -> tuple[Vehicle, CloudLidar | None]:
    """Now and then, one takes the place of the vehicle's own lidars."""
    if rng.random() > _HAS_3D_LIDAR:
        return vehicle, None
    names = [name for name, each in LIDARS_3D.items() if each.range_max > SECONDS_IN_SIGHT * vehicle.speed]
    lidar = CloudLidar(str(rng.choice(names)), vehicle.lidars[0].sweep_time)
    return replace(vehicle, lidars=(lidar.fan,), driver="gazebo"), lidar
