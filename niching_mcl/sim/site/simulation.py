"""One robot on a site."""

import dataclasses
import functools
import logging
import math
from collections.abc import Iterator

import numpy as np

from niching_mcl.core.errors import PoseError, quoted
from niching_mcl.core.poses import Pose, compose, relative
from niching_mcl.core.scan import Scan
from niching_mcl.core.site import Site
from niching_mcl.io.frames.transforms import Transform
from niching_mcl.sim.disturbances import with_moved_obstacles
from niching_mcl.sim.robots import TURTLEBOT3, Robot
from niching_mcl.sim.simulation import Observation, Simulation
from niching_mcl.sim.site import camera
from niching_mcl.sim.site.reflectors import lit
from niching_mcl.sim.worlds import World

log = logging.getLogger(__name__)

RIDE_TIME = 6.0
"""Seconds: a short ride with its doors."""
_IN_CAR = 0.7  # metres from the middle of a car, which is 1.4 m deep if it takes a wheelchair
_DOORS = 1.0  # metres from that middle. A site file does not say on which side they are, so all are shut.


class SiteSimulation(Simulation):
    """Starts on `floor`, or else on the site's first. Poses are in the map frame of the robot's floor."""

    def __init__(
        self,
        site: Site,
        robot: Robot = TURTLEBOT3,
        *,
        seed: int | None = None,
        pose: Pose | None = None,
        floor: str | None = None,
        people: float = 0.0,
        moved_obstacles: float = 0.0,
    ) -> None:
        self.site = site
        self.floor = next(iter(site.floors)) if floor is None else self._checked(floor)
        self._worlds = {name: World(each.grid) for name, each in site.floors.items()}
        if moved_obstacles:
            self._worlds = {
                name: with_moved_obstacles(world, moved_obstacles, seed)
                for name, world in self._worlds.items()
            }
        self._has_reflectors = any(len(each.reflectors) for each in site.floors.values())
        self._camera_rng, self._brightness_rng = (
            np.random.default_rng(None if seed is None else [seed, stream]) for stream in (1, 2)
        )
        self._shut_car: Pose | None = None
        super().__init__(self._worlds[self.floor], robot, seed=seed, pose=pose, people=people)

    def step(self, command: tuple[float, float] | None = None) -> Observation:
        """On a site with reflectors, the scans have intensities."""
        seen = super().step(command)
        scan = _shut_in(seen.scan, relative(self._shut_car, seen.truth)) if self._shut_car else seen.scan
        if self._has_reflectors:
            scan = lit(scan, seen.truth, self.site.floors[self.floor].reflectors, self._brightness_rng)
        return dataclasses.replace(seen, scan=scan)

    def detections(self, pose: Pose) -> dict[str, tuple[float, ...]]:
        """This floor's landmarks that are in view from there, in the robot's frame."""
        landmarks = {} if self._shut_car else self.site.floors[self.floor].landmarks
        clear_range = functools.partial(self.opaque.ahead, reach=camera.REACH)
        return dict(camera.detections(pose, landmarks, clear_range, self._camera_rng))

    def tags_seen_from(self, pose: Pose) -> dict[str, Transform]:
        """The same in the camera's optical frame."""
        return {name: camera.tag_frame(seen) for name, seen in self.detections(pose).items()}

    def kidnap(self, pose: Pose | None = None, floor: str | None = None) -> None:
        """Without `floor`, it stays on its own. A refusal changes nothing."""
        floor = self.floor if floor is None else self._checked(floor)
        self._enter(self._worlds[floor])
        try:
            super().kidnap(pose)
            self.floor, self._shut_car = floor, None
        finally:
            self._enter(self._worlds[self.floor])

    def ride(self, floor: str) -> Iterator[Observation]:
        """Stand behind shut doors while the lift goes there. Raises PoseError at once if none here does."""
        self._checked(floor)
        for stops in self.site.lifts.values():
            if {self.floor, floor} <= stops.keys() and math.dist(
                stops[self.floor][:2], self.truth[:2]
            ) < _IN_CAR:
                return self._riding(stops[self.floor], stops[floor], floor)
        raise PoseError(f"the robot is not in a lift that goes from {quoted(self.floor)} to {quoted(floor)}")

    def _riding(self, here: Pose, there: Pose, floor: str) -> Iterator[Observation]:
        log.info("the lift leaves for the floor %s", floor)
        self._shut_car = here
        yield from self.run(math.ceil(RIDE_TIME / self.robot.period), (0, 0))
        self._shut_car = None
        try:
            self.kidnap(compose(there, relative(here, self.truth)), floor)
        except PoseError as error:
            log.warning("the lift cannot stop at the floor %s: %s", floor, error)
        yield self.step((0, 0))

    def _checked(self, floor: str) -> str:
        if floor not in self.site.floors:
            raise PoseError(
                f"there is no floor {quoted(floor)}; the floors are {quoted(list(self.site.floors))}"
            )
        return floor


def _shut_in(scan: Scan, robot: Pose) -> Scan:
    """No beam leaves the car, in whose frame `robot` is."""
    x, y, yaw = compose(robot, scan.mount)
    bearings = yaw + scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    directions = np.array([np.cos(bearings), np.sin(bearings)])
    with np.errstate(divide="ignore"):
        to_doors = abs((np.copysign(_DOORS, directions) - [[x], [y]]) / directions).min(axis=0)
    return dataclasses.replace(scan, ranges=np.minimum(scan.ranges, to_doors))
