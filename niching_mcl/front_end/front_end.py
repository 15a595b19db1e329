"""Scans and odometry in; the robot's motion and a clean view of its surroundings out."""

import logging
from typing import NamedTuple

from niching_mcl.core.arrays import Points
from niching_mcl.core.beams import Beams
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import IDENTITY, Pose, compose, relative, separation
from niching_mcl.core.scan import Scan
from niching_mcl.core.surfels import NO_SURFELS, Surfels
from niching_mcl.core.view import Travel, View
from niching_mcl.front_end.diagnosis.diagnosis import Diagnosis
from niching_mcl.front_end.diagnosis.lidar_faults import lidar_faults
from niching_mcl.front_end.ego_motion import FRESH, EgoMotion
from niching_mcl.front_end.lidar import CleanScan, Lidar
from niching_mcl.front_end.prediction.odometry_jumps import is_jump, may_be_jump
from niching_mcl.front_end.prediction.predictor import MOST_LIDARS
from niching_mcl.front_end.views.merging import PlacedScan, merged
from niching_mcl.front_end.witnesses.map_witness import MapWitness

_log = logging.getLogger(__name__)

_FEW = 6  # returns, whose fit is half luck


class Returns(NamedTuple):
    """Where a scan's returns lie, de-skewed. If none was left out, both are the same array."""

    all: Points
    from_world: Points


class FrontEnd:
    """While `is_on` is false, it passes scans and the wheels' motion on, and only drops odometry's jumps."""

    def __init__(self) -> None:
        self.is_on = True
        self._odometry: Pose | None = None
        self._odometry_at_view: Pose | None = None
        self._motion, self.diagnosis = EgoMotion(), Diagnosis()
        self._lidars: dict[str, Lidar] = {}
        self._latest: dict[str, CleanScan] = {}

    @property
    def travel(self) -> Travel:
        """Since the last view."""
        return self._motion.arbiter.travel

    @property
    def is_disputed(self) -> bool:
        """Whether the wheels and the scans disagree so much that a view should be taken."""
        return self._motion.arbiter.is_disputed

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
        """The odometry at the latest scan's stamp: that of the wheels, or else `pose`."""
        return self._odometry or self.pose

    def reset_odometry(self) -> None:
        """Take the next odometry reading as a new origin."""
        self._odometry = self._odometry_at_view = None

    def reset_travel(self, surfels: Surfels = NO_SURFELS) -> None:
        """Let the next view's travel begin at the latest scan, which showed these surfels."""
        self._motion.arbiter.restart(surfels)
        self._odometry_at_view = self._odometry

    def add(self, odometry: Pose | None, scan: Scan, sensor: SensorParameters) -> Returns:
        """Follow the robot to this scan."""
        lidar = self._lidars.get(scan.lidar) or self._add_lidar(scan.lidar)
        lidar.is_on = self.is_on or not odometry
        wheel_step = IDENTITY if odometry else None
        if odometry and self._odometry:
            step = relative(self._odometry, odometry)
            if not (may_be_jump(step) and self._has_jumped(step, odometry, Beams.from_scan(scan, sensor))):
                wheel_step = step
            else:
                self._odometry_at_view = None
        self._odometry = odometry
        self._latest[scan.lidar] = clean = self._motion.follow(lidar, lidar.read(scan, sensor), wheel_step)
        return Returns(clean.raw.points, clean.world.points)

    def take_view(self) -> View:
        """The latest scan of every lidar, and the travel since the last call."""
        motion, arbiter, (beams, seen) = self._motion, self._motion.arbiter, self._merged(with_people=False)
        is_disputed = arbiter.is_disputed
        travel, surfels, stretch = arbiter.judge(seen, motion.wheels.variances(arbiter.by_wheels or IDENTITY))
        if stretch and motion.is_matched:
            motion.wheels.learn(stretch)
            if self._odometry and self._odometry_at_view:
                self.diagnosis.note_stretch(stretch, relative(self._odometry_at_view, self._odometry))
        if self.is_on and self.diagnosis.are_lidars_due(travel.motion):
            self.diagnosis.note_lidars(
                fault
                for name, scan in self._latest.items()
                for fault in lidar_faults(self._lidars[name], scan.raw, self.map_fit)
            )
        if motion.is_matched:
            surfels = motion.matcher.local_map.past_probation(surfels, motion.pose)
        self.reset_travel(seen)
        return View(travel, beams, surfels, motion.is_matched, is_disputed=is_disputed)

    def confirm(self, witness: MapWitness | None) -> None:
        """The map's verdict on the last view. None if there is no hypothesis."""
        self._motion.arbiter.map_witness = witness

    def map_fit(self, points: Points, step: Pose = IDENTITY) -> float:
        """By that verdict, the share of returns on the map, if seen a `step` on from the latest scan."""
        witness, motion = self._motion.arbiter.map_witness, self.travel.motion
        return witness.fit(points, motion if step is IDENTITY else compose(motion, step)) if witness else 0.0

    def deskewed(self, lidar: str, beams: Beams) -> Points:
        """Where some of the returns of that lidar's latest scan lie."""
        return self._lidars[lidar].timing.as_at_stamp(beams).points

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
            return scan.solid if with_people else scan.world, scan.surfels
        oldest = max(motion.first_scan, motion.scans + 1 - (FRESH if self.is_on else 1))
        return merged(
            [
                PlacedScan(
                    relative(motion.pose, lidar.pose),
                    scan.solid if with_people else scan.world,
                    scan.surfels,
                )
                for name, scan in self._latest.items()
                if (lidar := self._lidars[name]).last_scan >= oldest
            ]
        )

    def _add_lidar(self, name: str) -> Lidar:
        if len(self._lidars) == MOST_LIDARS:
            silent = min(self._lidars, key=lambda other: self._lidars[other].last_scan)
            del self._lidars[silent]
            self._latest.pop(silent, None)
        self._lidars[name] = Lidar(self._motion.pose, self._motion.wheel_pose)
        return self._lidars[name]

    def _has_jumped(self, step: Pose, odometry: Pose, beams: Beams) -> bool:
        def fit_after(by: Pose) -> float:
            on_local_map = self._motion.matcher.overlap(beams, compose(self.pose, by))
            weight = beams.returns / (beams.returns + _FEW)
            return weight * max(on_local_map * self._motion.is_matched, self.map_fit(beams.points, by))

        if has_jumped := is_jump(step, odometry, fit_after):
            _log.warning(
                "odometry jumped by %.3g m and %.2f rad; keeping the pose", *separation(step, IDENTITY)
            )
        return has_jumped
