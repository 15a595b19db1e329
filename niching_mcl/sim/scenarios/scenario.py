"""One seed's building, map, robot, story and faults, and the scans that come of them."""

import cmath
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose
from niching_mcl.sim.disturbances import with_moved_obstacles
from niching_mcl.sim.faults import FAULTS, LIDAR_FAULTS
from niching_mcl.sim.faults.injector import Moment, draw_episodes, draw_faults
from niching_mcl.sim.scenarios import routes
from niching_mcl.sim.scenarios.buildings import BUILDINGS
from niching_mcl.sim.scenarios.maps import FLAWS, DrawnMap, draw_map, draw_moved_share
from niching_mcl.sim.scenarios.paths import Paths
from niching_mcl.sim.scenarios.routes import pose_of
from niching_mcl.sim.scenarios.stories import Order, Step, draw_start, first_order, tell
from niching_mcl.sim.scenarios.vehicles import draw_vehicle
from niching_mcl.sim.scenarios.walls import Walls
from niching_mcl.sim.worlds import World

_NEW_MAP, _NEW_PARAMETER = 0.12, 0.05  # of the scenarios
_POSE_AHEAD = 0.5  # seconds by which a pose may come before its map


class _MapChange(NamedTuple):
    time: float
    map: DrawnMap
    comes_with_pose: bool = False


class Scenario:
    """In a random building, or on the user's `site`. The building is then as mapped, or has changed."""

    labels: Mapping[str, str]
    """What kind of scenario it is."""

    def __init__(self, seed: int, site: OccupancyGrid | None = None) -> None:
        self._seed = seed
        # Separate streams, so that a new kind of fault changes no building, and the like.
        site_rng, robot_rng, story_rng, fault_rng = map(
            np.random.default_rng, np.random.SeedSequence(seed).spawn(4)
        )
        reality, kind, flaw, first_map, later_map = _site(site, site_rng)
        self.walls, self._paths = Walls(reality), Paths(reality, story_rng)
        self.vehicle = vehicle = draw_vehicle(robot_rng, max(reality.size))
        faults = draw_faults(fault_rng, list(FAULTS if vehicle.has_wheels else LIDAR_FAULTS))
        builder = routes.RouteBuilder(self._paths, self.walls, vehicle, story_rng)
        pushes = tell(builder, vehicle.speed, story_rng, any(FAULTS[name].needs_obstacle for name in faults))
        self.route = builder.route()
        self.duration, self.distance = self.route.duration, builder.distance
        self.episodes = draw_episodes(fault_rng, faults, self.duration, pushes)
        self._start, self._elsewhere = draw_start(story_rng), self._paths.place()
        self._maps = [_MapChange(0.0, first_map)]
        if later_map:
            self._maps.append(
                _MapChange(story_rng.uniform(0.1, 0.9) * self.duration, later_map, story_rng.random() < 0.5)
            )
        is_retuned = story_rng.random() < _NEW_PARAMETER
        self._retuning = story_rng.uniform(0, self.duration) if is_retuned else math.inf
        self.labels = {"building": kind, "map": flaw, **vehicle.labels, "start": self._start}

    def steps(self, start: float, end: float) -> Iterator[Step]:
        """The scans between these seconds. A drive that starts late starts at its true pose."""
        vehicle, period = self.vehicle, self.vehicle.lidars[0].sweep_time
        numbers = np.arange(math.ceil(start / period), math.floor(min(end, self.duration) / period) + 1)
        times = numbers * period
        places, odometry, stalled = (routes.at(rows, times) for rows in self.route)
        truths = [change.map.warp.poses_on_map(places).tolist() for change in self._maps]
        beam_times = [vehicle.beam_times(lidar) for lidar in vehicle.lidars]
        for i, (number, time) in enumerate(zip(numbers.tolist(), times.tolist(), strict=True)):
            rng, which = np.random.default_rng([self._seed, number]), self._map_at(time)
            truth, place = pose_of(truths[which][i]), pose_of(places[i].tolist())
            order = (
                self._order(time, period, pose_of(truths[-1][i]))
                if i
                else self._first_order(start, which, truth)
            )
            odom = pose_of(odometry[i].tolist()) if vehicle.has_wheels else None
            for index, offsets in enumerate(beam_times):
                distances = self.walls.ranges(
                    vehicle.lidars[index], routes.at(self.route.poses, time + offsets)
                )
                scan = vehicle.scan(index, time, distances, rng)
                yield Step(
                    Moment(time, odom, scan, place, float(stalled[i])), truth, Order() if index else order
                )

    def looks_alike(self, pose: Pose, step: Step, floor: str = "") -> bool:
        """Whether the true building looks the same from this pose on the map as from where the robot is."""
        warp = self._maps[self._map_at(step.moment.time)].map.warp
        other = pose_of(warp.poses_in_building(np.array([pose]))[0].tolist())
        return all(self.walls.look_alike(lidar, step.moment.place, other) for lidar in self.vehicle.lidars)

    def _map_at(self, time: float) -> int:
        return sum(change.time <= time for change in self._maps) - 1

    def _first_order(self, start: float, which: int, truth: Pose) -> Order:
        drawn = self._maps[which].map
        x, y, yaw = drawn.warp.poses_on_map(np.array([[self._elsewhere.real, self._elsewhere.imag, 0.0]]))[0]
        return first_order("given" if start else self._start, drawn.grid, truth, (x, y, yaw))

    def _order(self, time: float, period: float, truth_on_last_map: Pose) -> Order:
        def is_now(due: float) -> bool:
            return time - period < due <= time

        change = self._maps[-1]
        return Order(
            grid=change.map.grid if change.time and is_now(change.time) else None,
            pose=truth_on_last_map if change.comes_with_pose and is_now(change.time - _POSE_AHEAD) else None,
            parameters={"update_min_d": 0.2} if is_now(self._retuning) else None,
        )


def _site(
    site: OccupancyGrid | None, rng: np.random.Generator
) -> tuple[OccupancyGrid, str, str, DrawnMap, DrawnMap | None]:
    """The true building, its kind, the flaw of its map, that map, and any that comes later."""
    later = None
    if site:
        kind, (flaw, share), first = "your site", draw_moved_share(rng), DrawnMap(site)
        reality = with_moved_obstacles(World(site), share, int(rng.integers(2**32))).reality
    else:
        kind, flaw, turn = (
            str(rng.choice(list(BUILDINGS))),
            str(rng.choice(FLAWS)),
            rng.uniform(-math.pi, math.pi),
        )
        building = BUILDINGS[kind](rng)
        reality, first = building.grid(building.movables), draw_map(building, flaw, turn, rng)
    if rng.random() < _NEW_MAP:
        is_redrawn = not site and rng.random() < 0.5
        shift = cmath.rect(rng.uniform(0.5, 6), rng.uniform(0, math.tau))
        later = (
            draw_map(building, str(rng.choice(FLAWS[:3])), turn, rng) if is_redrawn else first.shifted(shift)
        )
    return reality, kind, flaw, first, later
