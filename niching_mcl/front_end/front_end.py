"""Scans and odometry in; the robot's motion and a clean view of its surroundings out."""

import logging
from collections.abc import Callable
from typing import NamedTuple

from niching_mcl.core.arrays import Points
from niching_mcl.core.beams import Beams
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import IDENTITY, Pose, compose, relative, separation
from niching_mcl.core.scan import Scan
from niching_mcl.core.surfels import Surfels
from niching_mcl.core.view import AT_REST, Travel, View
from niching_mcl.front_end.ego_motion import FRESH, EgoMotion
from niching_mcl.front_end.lidar import CleanScan, Lidar
from niching_mcl.front_end.prediction.odometry_jumps import is_jump, may_be_jump
from niching_mcl.front_end.views.merging import PlacedScan, merged

_log = logging.getLogger(__name__)

_MAX_LIDARS = 8
_FEW = 6  # returns, whose fit is half luck


class Returns(NamedTuple):
    """Where a scan's returns lie, de-skewed. If none was left out, both are the same array."""

    all: Points
    from_world: Points


class FrontEnd:
    """While `is_on` is false, it passes scans and the wheels' motion on, and only drops odometry's jumps.

    `map_fit` tells how well returns fit the map after a step, which may lead beyond the local map.
    """

    def __init__(self, map_fit: Callable[[Points, Pose], float] = lambda points, step: 0.0) -> None:
        self.is_on, self._map_fit = True, map_fit
        self._odometry: Pose | None = None
        self._motion = EgoMotion()
        self._lidars: dict[str, Lidar] = {}
        self._latest: dict[str, CleanScan] = {}

    @property
    def travel(self) -> Travel:
        """Since the last view."""
        return self._motion.travel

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
        motion = self._motion.clock_offset_motion
        return self._odometry if motion == IDENTITY else compose(self._odometry, motion)

    def reset_odometry(self) -> None:
        """Take the next odometry reading as a new origin."""
        self._odometry = None

    def reset_travel(self) -> None:
        """Let the next view's travel begin at the latest scan."""
        self._motion.travel = AT_REST

    def add(self, odometry: Pose | None, scan: Scan, sensor: SensorParameters) -> Returns:
        """Follow the robot to this scan."""
        lidar = self._lidars.get(scan.lidar) or self._add_lidar(scan.lidar)
        lidar.is_on = self.is_on or not odometry
        wheel_step = IDENTITY if odometry else None
        if odometry and self._odometry:
            step = relative(self._odometry, odometry)
            if not (may_be_jump(step) and self._has_jumped(step, odometry, Beams.from_scan(scan, sensor))):
                wheel_step = step
        self._odometry = odometry
        self._latest[scan.lidar] = clean = self._motion.follow(lidar, lidar.read(scan, sensor), wheel_step)
        return Returns(clean.raw.points, clean.world.points)

    def take_view(self) -> View:
        """The latest scan of every lidar, and the travel since the last call."""
        motion, travel, (beams, surfels) = self._motion, self.travel, self._merged(with_people=False)
        self.reset_travel()
        if motion.is_matched:
            surfels = motion.matcher.local_map.past_probation(surfels, motion.pose)
        return View(travel, beams, surfels, motion.is_matched)

    def surroundings(self) -> Beams | None:
        """The latest beams of every lidar, with the people that the robot must not run into."""
        if not self._latest:
            return None
        beams, _ = self._merged(with_people=True)
        return beams

    def _merged(self, with_people: bool) -> tuple[Beams, Surfels]:
        """Of the lidars whose latest scans are fresh."""
        motion = self._motion
        if len(self._latest) == 1:
            (scan,) = self._latest.values()
            return scan.past_body if with_people else scan.world, scan.surfels
        oldest = max(motion.first_scan, motion.scans + 1 - (FRESH if self.is_on else 1))
        return merged(
            [
                PlacedScan(
                    relative(motion.pose, lidar.pose),
                    scan.past_body if with_people else scan.world,
                    scan.surfels,
                )
                for name, scan in self._latest.items()
                if (lidar := self._lidars[name]).last_scan >= oldest
            ]
        )

    def _add_lidar(self, name: str) -> Lidar:
        if len(self._lidars) == _MAX_LIDARS:
            silent = min(self._lidars, key=lambda other: self._lidars[other].last_scan)
            del self._lidars[silent]
            self._latest.pop(silent, None)
        self._lidars[name] = Lidar(self._motion.wheel_pose)
        return self._lidars[name]

    def _has_jumped(self, step: Pose, odometry: Pose, beams: Beams) -> bool:
        def fit_after(by: Pose) -> float:
            on_local_map = self._motion.matcher.overlap(beams, compose(self.pose, by))
            weight = beams.returns / (beams.returns + _FEW)
            return weight * max(on_local_map * self._motion.is_matched, self._map_fit(beams.points, by))

        if has_jumped := is_jump(step, odometry, fit_after):
            _log.warning(
                "odometry jumped by %.3g m and %.2f rad; keeping the pose", *separation(step, IDENTITY)
            )
        return has_jumped
