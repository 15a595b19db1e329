"""One seed's site, robot, story and faults, and the scans and messages that come of them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import Pose
from niching_mcl.core.scan import Scan
from niching_mcl.core.site import MAX_REFLECTORS, Site
from niching_mcl.sim.faults import ALL_FAULTS, FAULTS, FIX_FAULTS, LIDAR_FAULTS, REFLECTOR_FAULTS, TAG_FAULTS
from niching_mcl.sim.faults.injector import Moment, draw_episodes, draw_faults
from niching_mcl.sim.faults.outside import NO_REFLECTOR, Outside, Setting, Surfaces
from niching_mcl.sim.scenarios import routes
from niching_mcl.sim.scenarios.sites.clouds import draw_cloud_lidar
from niching_mcl.sim.scenarios.sites.generated import draw_premises
from niching_mcl.sim.scenarios.sites.journey import Journey
from niching_mcl.sim.scenarios.sites.premises import users_premises
from niching_mcl.sim.scenarios.sites.reflections import Receiver
from niching_mcl.sim.scenarios.sites.senders import FIX_PERIOD, detections, draw_senders
from niching_mcl.sim.scenarios.stories import Order, Step, draw_start, first_order
from niching_mcl.sim.scenarios.vehicles import draw_vehicle
from niching_mcl.sim.scenarios.walls import Walls

_MOST_SITE_FAULTS = 2
_HAS_ROBOT_FAULT = 0.4  # of the scenarios. More would hide what the site's own faults do.


class SiteScenario:
    """Has what a Scenario has, on a random site or on the user's."""

    labels: Mapping[str, str]

    def __init__(self, seed: int, site: Site | None = None) -> None:
        self._seed = seed
        site_rng, robot_rng, story_rng, fault_rng = map(
            np.random.default_rng, np.random.SeedSequence(seed).spawn(4)
        )
        self.premises = users_premises(site, site_rng) if site else draw_premises(site_rng)
        floors = self.premises.site.floors
        self._floors = tuple(floors)
        self._tags = tuple(dict.fromkeys(name for floor in floors.values() for name in floor.landmarks))
        self._has_reflectors = any(len(floor.reflectors) for floor in floors.values())
        vehicle = draw_vehicle(robot_rng, min(max(floor.grid.size) for floor in floors.values()))
        self.vehicle, self._cloud_lidar = draw_cloud_lidar(robot_rng, vehicle)
        self._receiver, self._senders = Receiver.drawn(robot_rng), draw_senders(robot_rng, len(floors) > 1)
        faults = self._draw_faults(fault_rng)
        must_push = any(ALL_FAULTS[name].needs_obstacle for name in faults)
        self.journey = journey = Journey(self.premises, self.vehicle, story_rng, must_push)
        self.duration, self.distance = journey.route.duration, journey.distance
        self.episodes = draw_episodes(fault_rng, faults, self.duration, journey.pushes)
        self._start, self._other_floor = draw_start(story_rng), self._floors[story_rng.integers(len(floors))]
        self._elsewhere = journey.paths(self._other_floor).place()
        self.labels = {**self.premises.labels, **self._site_labels(), **self._robot_labels()}

    def steps(self, start: float, end: float) -> Iterator[Step]:
        """The scans between these seconds. A drive that starts late starts at its true pose and floor."""
        vehicle, journey, period = self.vehicle, self.journey, self.vehicle.lidars[0].sweep_time
        numbers = np.arange(math.ceil(start / period), math.floor(min(end, self.duration) / period) + 1)
        times = numbers * period
        places, odometry, stalled = (routes.at(rows, times) for rows in journey.route)
        truths = self.premises.warp.poses_on_map(places)
        beam_times = [vehicle.beam_times(lidar) for lidar in vehicle.lidars]
        for i, (number, time) in enumerate(zip(numbers.tolist(), times.tolist(), strict=True)):
            rng, floor = np.random.default_rng([self._seed, number]), journey.floor_at(time)
            truth, place = routes.pose_of(truths[i].tolist()), routes.pose_of(places[i].tolist())
            odom = routes.pose_of(odometry[i].tolist()) if vehicle.has_wheels else None
            order = Order() if i else self._first_order("given" if start else self._start, truth, floor)
            senders = self._senders if number % round(FIX_PERIOD / period) == 0 else []
            outside = Outside(
                tuple(sender.fix(time, truth, floor, rng) for sender in senders),
                tuple(detections(self.premises.storey(floor).tags, self._walls(floor, time), place, rng)),
            )
            setting = Setting(time, place, self._floors, self._tags)
            for index, offsets in enumerate(beam_times):
                scan, surfaces = self._scan(index, time, routes.at(journey.route.poses, time + offsets), rng)
                moment = Moment(time, odom, scan, place, float(stalled[i]), outside, setting, surfaces)
                yield Step(moment, truth, order, floor, journey.has_ridden(start, time))
                order, outside = Order(), Outside()

    def looks_alike(self, pose: Pose, step: Step, floor: str) -> bool:
        """Whether the true site looks the same to the lidars from this pose and floor as from the robot's."""
        other = routes.pose_of(self.premises.warp.poses_in_building(np.array([pose]))[0].tolist())
        here, there = (self._walls(name, step.moment.time) for name in (step.floor, floor))
        return all(here.look_alike(lidar, step.moment.place, other, there) for lidar in self.vehicle.lidars)

    def _draw_faults(self, rng: np.random.Generator) -> list[str]:
        """Only of the things that this site and robot have."""
        unfit = {
            "biased_fixes": all(sender.names_the_floor for sender in self._senders),
            "twin_tags": len(self._tags) < 2,
        }
        names = [
            *(FIX_FAULTS if self._senders else ()),
            *(TAG_FAULTS if self._tags else ()),
            *(REFLECTOR_FAULTS if self._has_reflectors else ()),
        ]
        of_robot = list(FAULTS if self.vehicle.has_wheels else LIDAR_FAULTS)
        faults = draw_faults(rng, [name for name in names if not unfit.get(name)])[:_MOST_SITE_FAULTS]
        return [*faults, str(rng.choice(of_robot))] if rng.random() < _HAS_ROBOT_FAULT else faults

    def _site_labels(self) -> dict[str, str]:
        rides = self.journey.rides
        return {
            "lift": f"{'a listed' if rides[0].is_listed else 'an unlisted'} lift" if rides else "no ride",
            "tags": "tags" if self._tags else "no tags",
            "reflectors": "reflectors" if self._has_reflectors else "no reflectors",
            "fixes": " + ".join(sender.name for sender in self._senders) or "no fixes",
        }

    def _robot_labels(self) -> dict[str, str]:
        lidar = self._cloud_lidar.name if self._cloud_lidar else "2D lidar"
        return {"lidar": lidar, **self.vehicle.labels, "start": self._start}

    def _first_order(self, start: str, truth: Pose, floor: str) -> Order:
        place = np.array([[self._elsewhere.real, self._elsewhere.imag, 0.0]])
        elsewhere = routes.pose_of(self.premises.warp.poses_on_map(place)[0].tolist())
        order = first_order(start, self.premises.site, truth, elsewhere)
        return order._replace(floor={"given": floor, "wrong": self._other_floor}.get(start))

    def _walls(self, floor: str, time: float) -> Walls:
        storey = self.premises.storey(floor)
        return storey.shut if self.journey.is_shut_in(time) else storey.walls

    def _scan(
        self, index: int, time: float, poses: Floats, rng: np.random.Generator
    ) -> tuple[Scan, Surfaces]:
        lidar, floor = self.vehicle.lidars[index], self.journey.floor_at(time)
        walls, reflectors = (
            self._walls(floor, time).ranges(lidar, poses),
            self.premises.storey(floor).reflectors,
        )
        distances, surfaces = self._receiver.meet(lidar, poses, walls, reflectors, rng)
        surfaces.reflectors[surfaces.reflectors != NO_REFLECTOR] += MAX_REFLECTORS * self._floors.index(floor)
        if self._cloud_lidar:
            scan, surfaces = self._cloud_lidar.scan(time, distances, surfaces, rng)
        else:
            scan = self.vehicle.scan(index, time, distances, rng)
        return replace(scan, intensities=surfaces.intensities.astype(np.float32)), surfaces
