"""What a check simulates: one floor of a site, and how a robot senses the tags and reflectors on it."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose, compose, compose_all, invert, relative, wrap_angle
from niching_mcl.core.scan import Scan
from niching_mcl.core.site import Floor, Site
from niching_mcl.outside.landmarks import usual_covariance
from niching_mcl.sim.obstacles import Obstacles

CAMERA_REACH, CAMERA_VIEW = 4.0, math.radians(62)
"""Metres, and the field of view of a TurtleBot3's Raspberry Pi camera, which looks ahead."""
TAPE = 0.1
"""Metres: the width of a reflector."""

_SLANT = math.radians(65)  # beyond which a tag is not read
_FLIPPED = 0.2  # of the detections
_OFF_THE_WALL = 0.15  # metres that an entry may lie before or behind the map's surface
_DULL, _BRIGHT = 100.0, 1000.0  # intensities. Only their ratio matters.


class Scene(NamedTuple):
    """The localizer is given the whole `site`. The robot wakes on `floor`, which really is `reality`."""

    site: Site
    floor: str
    reality: OccupancyGrid

    @property
    def listed(self) -> Floor:
        """What the site has for this floor."""
        return self.site.floors[self.floor]

    def with_floor(self, **changes: Any) -> "Scene":
        floors = {**self.site.floors, self.floor: dataclasses.replace(self.listed, **changes)}
        return self._replace(site=Site(floors, self.site.lifts))

    def lit(self, scan: Scan, robot: Pose) -> Scan:
        """With intensities, if the floor has reflectors."""
        if not len(self.listed.reflectors):
            return scan
        x, y, _ = compose_all(
            invert(compose(robot, scan.mount)), np.pad(self.listed.reflectors, ((0, 0), (0, 1)))
        ).T
        x, y = (axis[np.hypot(x, y) < scan.range_max, None] for axis in (x, y))
        bearings = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        along, across = (
            x * np.cos(bearings) + y * np.sin(bearings),
            x * np.sin(bearings) - y * np.cos(bearings),
        )
        is_bright = ((abs(across) < TAPE / 2) & (abs(along - scan.ranges) < _OFF_THE_WALL)).any(axis=0)
        return dataclasses.replace(scan, intensities=np.where(is_bright, _BRIGHT, _DULL))

    def detections(
        self, robot: Pose, walls: Obstacles, rng: np.random.Generator
    ) -> Iterator[tuple[str, tuple[float, ...]]]:
        """Of one picture, in the robot's frame."""
        for name, place in self.listed.landmarks.items():
            x, y, yaw = relative(robot, (place[0], place[1], sum(place[2:])))
            distance, bearing = math.hypot(x, y), math.atan2(y, x)
            slant = wrap_angle(yaw - bearing - math.pi) if len(place) == 3 else 0.0
            if distance > CAMERA_REACH or abs(bearing) > CAMERA_VIEW / 2 or abs(slant) > _SLANT:
                continue
            if walls.ranges(robot, np.array([bearing]), distance)[0] > distance - _OFF_THE_WALL:
                yaw -= 2 * slant * (rng.random() < _FLIPPED)
                seen = rng.normal((x, y, yaw), np.sqrt(usual_covariance(distance).diagonal()))
                yield name, tuple(seen[: len(place)].tolist())
