"""Scans and odometry in; the robot's motion and a clean view of its surroundings out."""

import logging
from collections.abc import Callable
from typing import NamedTuple

from niching_mcl.core.arrays import Points
from niching_mcl.core.beams import Beams, Rays, from_rays
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import IDENTITY, Pose, compose, relative, separation
from niching_mcl.core.scan import Scan
from niching_mcl.core.surfels import Surfels
from niching_mcl.core.view import AT_REST, Travel, View
from niching_mcl.front_end.ego_motion import FRESH, EgoMotion
from niching_mcl.front_end.lidar import Lidar, fields_of
from niching_mcl.front_end.merging import merged
from niching_mcl.front_end.odometry_jumps import is_jump, may_be_jump

_log = logging.getLogger(__name__)

_MAX_LIDARS = 8
_FEW = 6  # returns, whose fit is half luck


class _Seen(NamedTuple):
    """A lidar's latest scan, de-skewed."""

    beams: Beams
    surfels: Surfels
    rays_with_people: Rays


class FrontEnd:
    """While `is_on` is false, it passes scans and the wheels' motion on, and only drops odometry's jumps.

    `map_fit` tells how well returns fit the map after a step, which may lead beyond the local map.
    """

    def __init__(self, map_fit: Callable[[Points, Pose], float] = lambda points, step: 0.0) -> None:
        self.is_on, self._map_fit = True, map_fit
        self.travel = AT_REST
        """Since the last view."""
        self._odometry: Pose | None = None
        self._motion = EgoMotion()
        self._lidars: dict[str, Lidar] = {}
        self._seen: dict[str, _Seen] = {}

    @property
    def pose(self) -> Pose:
        """At the latest scan, in a frame of its own that drifts slowly and never jumps."""
        return self._motion.pose

    @property
    def step(self) -> Pose:
        """To the latest scan from the one before."""
        return self._motion.step

    @property
    def odometry(self) -> Pose:
        """The odometry at the instant of the latest scan: that of the wheels, or else `pose`."""
        if self._odometry is None:
            return self.pose
        return self._odometry if (lead := self._motion.lead) == IDENTITY else compose(self._odometry, lead)

    def reset_odometry(self) -> None:
        """Take the next odometry reading as a new origin."""
        self._odometry = None

    def add(self, odometry: Pose | None, scan: Scan, sensor: SensorParameters) -> tuple[Points, Points]:
        """Follow the robot to this scan. Gives its returns, and those of them that are from the world."""
        lidar = self._lidars.get(scan.lidar) or self._add_lidar(scan.lidar)
        step = IDENTITY
        if odometry and self._odometry:
            step = relative(self._odometry, odometry)
            if may_be_jump(step) and self._has_jumped(step, odometry, Beams.from_scan(scan, sensor)):
                step = IDENTITY
        self._odometry = odometry
        travel, world, surfels, uncut = self._motion.follow(
            lidar, fields_of(scan, sensor), self.is_on or not odometry, step, bool(odometry), self.travel[:]
        )
        self.travel, beams = Travel._make(travel), Beams._make(world)
        returns, with_people = uncut or (beams.points, beams.rays)
        self._seen[scan.lidar] = _Seen(beams, surfels, with_people)
        return returns, beams.points

    def take_view(self) -> View:
        """The latest scan of every lidar, and the travel since the last call."""
        travel, self.travel = self.travel, AT_REST
        beams, surfels, _ = self._merged(self._fresh())
        return View(travel, beams, self._motion.without_people(surfels), self._motion.is_matched)

    def surroundings(self) -> Beams | None:
        """The latest beams of every lidar, with the people that the robot must not run into."""
        if not self._seen:
            return None
        scans = self._fresh()
        for name, (beams, surfels, rays) in scans.items():
            scans[name] = _Seen(from_rays(rays, beams.origin, beams.reach), surfels, rays)
        return self._merged(scans).beams

    def _fresh(self) -> dict[str, _Seen]:
        if len(self._seen) == 1:
            return self._seen.copy()
        oldest = max(self._motion.first_scan, self._motion.scans + 1 - (FRESH if self.is_on else 1))
        return {name: seen for name, seen in self._seen.items() if self._lidars[name].last_scan >= oldest}

    def _merged(self, scans: dict[str, _Seen]) -> _Seen:
        if len(scans) == 1:
            return scans.popitem()[1]
        poses = [relative(self.pose, self._lidars[name].pose) for name in scans]
        beams, surfels = merged(poses, [seen[:2] for seen in scans.values()])
        return _Seen(beams, surfels, beams.rays)

    def _add_lidar(self, name: str) -> Lidar:
        if len(self._lidars) == _MAX_LIDARS:
            silent = min(self._lidars, key=lambda other: self._lidars[other].last_scan)
            del self._lidars[silent]
            self._seen.pop(silent, None)
        self._lidars[name] = Lidar(self._motion.wheel_pose)
        return self._lidars[name]

    def _has_jumped(self, step: Pose, odometry: Pose, beams: Beams) -> bool:
        def fit_after(by: Pose) -> float:
            on_local_map = self._motion.matcher.overlap(beams.points, beams.origin, compose(self.pose, by))
            weight = beams.returns / (beams.returns + _FEW)
            return weight * max(on_local_map * self._motion.is_matched, self._map_fit(beams.points, by))

        if has_jumped := is_jump(step, odometry, fit_after):
            _log.warning(
                "odometry jumped by %.3g m and %.2f rad; keeping the pose", *separation(step, IDENTITY)
            )
        return has_jumped
