"""Scans and odometry in; the robot's motion and a clean view of its surroundings out."""

import logging
import math
from collections.abc import Callable

from niching_mcl.core.arrays import Points
from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.symmetric import Symmetric
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import IDENTITY, Pose, compose, relative, separation
from niching_mcl.core.scan import Scan
from niching_mcl.core.surfels import SPARSE, Surfels
from niching_mcl.core.view import Travel, View, extended, step_covariance
from niching_mcl.front_end.lidar import Lidar
from niching_mcl.front_end.lidar_odometry import SUSPECT, LidarOdometry
from niching_mcl.front_end.merging import merged
from niching_mcl.front_end.odometry_jumps import is_jump
from niching_mcl.front_end.sighting import Sighting
from niching_mcl.front_end.timing import LidarTiming
from niching_mcl.front_end.wheels import WheelModel

_log = logging.getLogger(__name__)

_MAX_LIDARS = 8
_FRESH = 16  # scans of other lidars, after which a silent one's last scan is no longer part of the view
_FEW = 6  # returns, whose fit is half luck
_JOLT = 0.15  # radians a scan. If the turn changes by more, so may a skew that has no time_increment.
_COASTING = 0.05**2, 0.05**2, 0.1**2  # variances of a step that, without wheels, is taken to be like the last


class FrontEnd:
    """While `is_on` is false, it passes scans and the wheels' motion on, and only drops odometry's jumps.

    `map_fit` tells how well returns fit the map after a step, which may lead beyond the local map.
    """

    def __init__(self, map_fit: Callable[[Pose, Points], float] = lambda step, points: 0.0) -> None:
        self.is_on, self._map_fit = True, map_fit
        self.pose = IDENTITY
        """At the latest scan, in a frame of its own that drifts slowly and never jumps."""
        self.step = IDENTITY
        """To the latest scan from the one before."""
        self.travel = Travel()
        """Since the last view."""
        self._odometry: Pose | None = None
        self._wheel_pose = self._lead = self._predicted_lead = IDENTITY
        self._wheels, self._matcher = WheelModel(), LidarOdometry()
        self._lidars: dict[str, Lidar] = {}
        self._witness: Lidar | None = None
        self._is_matched = False

    @property
    def odometry(self) -> Pose:
        """The odometry at the instant of the latest scan: that of the wheels, or else `pose`."""
        if self._odometry is None:
            return self.pose
        return self._odometry if self._lead == IDENTITY else compose(self._odometry, self._lead)

    def reset_odometry(self) -> None:
        """Take the next odometry reading as a new origin."""
        self._odometry = None

    def add(self, odometry: Pose | None, scan: Scan, sensor: SensorParameters) -> tuple[Points, Points]:
        """Follow the robot to this scan. Gives its returns, and those of them that are from the world."""
        lidar = self._lidar(scan.lidar)
        is_on = self.is_on or odometry is None
        beams = lidar.read(scan, sensor) if is_on else Beams.from_scan(scan, sensor)
        step = self._wheel_step(odometry, beams) if odometry else self._coasting_step(lidar)
        self._odometry, self._wheel_pose = odometry, compose(self._wheel_pose, step)
        if is_on:
            lidar.synchronize(scan, self._wheel_pose)
        step = self._on_the_lidars_clock(step, lidar.timing)
        predicted = compose(self.pose, step)
        sighting = lidar.sight(beams, predicted) if is_on else Sighting.plain(beams)

        jump, overlap, witness = 0.0, 1.0 if lidar.usual_overlap else 0.0, None
        self._is_matched = is_on and sighting.surfels.shape[1] >= SPARSE
        covariance = (
            self._wheels.covariance(step, self._is_matched) if odometry else step_covariance(step, _COASTING)
        )
        if self._is_matched:
            # While another lidar's scans follow on, a poor overlap is this one's own trouble.
            usual = lidar.usual_overlap if self._witness in (None, lidar) else 0.0
            outcome = self._matcher.correct(sighting, self.pose, predicted, covariance, usual)
            witness = lidar if outcome.match.overlap >= SUSPECT * lidar.usual_overlap else None
            match, jump, overlap = outcome.match, outcome.jump, outcome.match.overlap
            lidar.learn(outcome, compose(predicted, match.shift), has_wheels=odometry is not None)
            if odometry is None:
                self._wheel_pose = compose(self._wheel_pose, match.shift)
            elif not outcome.is_break:
                self._wheels.learn(step, match, covariance)
            step, sighting = compose(step, match.shift), sighting.swerved(match.swerve)
            covariance = match.drift(step)
            if not sighting.swerve_sigma and abs(jolt := step[2] - self.step[2]) > _JOLT:
                covariance = (*covariance[:5], covariance[5] + jolt**2)
            for each in self._lidars.values() if outcome.is_break else ():
                each.scans_ago, each.usual_overlap = math.inf, 0.0
        else:  # the robot is leaving what it knows
            lidar.usual_overlap *= math.exp(-math.hypot(step[0], step[1]) - abs(step[2]))

        self._witness = witness
        self._advance(step, covariance, jump)
        lidar.pose, lidar.sighting, lidar.scans_ago = self.pose, sighting, 0
        if self._matcher.offer_keyframe(sighting, self.pose, overlap) and is_on:
            lidar.note_keyframe()
        returns = sighting.straight(beams.points)
        return returns, returns if sighting.beams is beams else sighting.straight(sighting.beams.points)

    def take_view(self) -> View:
        """The latest scan of every lidar, and the travel since the last call."""
        travel, self.travel = self.travel, Travel()
        beams, surfels = self._merged([(each, each.sighting) for each in self._fresh()])
        surfels = self._matcher.without_people(surfels, self.pose) if self._is_matched else surfels
        return View(travel, beams, surfels, self._is_matched)

    def surroundings(self) -> Beams | None:
        """The latest beams of every lidar, with the people that the robot must not run into."""
        sightings = [(each, each.with_people) for each in self._fresh()]
        return self._merged(sightings)[0] if sightings else None

    def _fresh(self) -> list[Lidar]:
        return [each for each in self._lidars.values() if each.scans_ago < (_FRESH if self.is_on else 1)]

    def _merged(self, sightings: list[tuple[Lidar, Sighting]]) -> tuple[Beams, Surfels]:
        scans = [(each.straight_beams(), each.straight_surfels()) for _, each in sightings]
        if len(scans) == 1:
            return scans[0]
        return merged([relative(self.pose, lidar.pose) for lidar, _ in sightings], scans)

    def _lidar(self, name: str) -> Lidar:
        if name not in self._lidars:
            if len(self._lidars) == _MAX_LIDARS:
                del self._lidars[max(self._lidars, key=lambda other: self._lidars[other].scans_ago)]
            self._lidars[name] = Lidar(self._wheel_pose)
        return self._lidars[name]

    def _wheel_step(self, odometry: Pose, beams: Beams) -> Pose:
        if self._odometry is None or self._odometry == odometry:
            return IDENTITY
        step = relative(self._odometry, odometry)

        def fit_after(by: Pose) -> float:
            on_local_map = self._matcher.overlap(Sighting.plain(beams), compose(self.pose, by))
            on_local_map *= self._is_matched
            weight = beams.returns / (beams.returns + _FEW)
            return weight * max(on_local_map, self._map_fit(by, beams.points))

        if is_jump(step, odometry, fit_after):
            _log.warning(
                "odometry jumped by %.3g m and %.2f rad; keeping the pose",
                *separation(self._odometry, odometry),
            )
            return IDENTITY
        return self._wheels.corrected(step) if self.is_on else step

    def _on_the_lidars_clock(self, step: Pose, timing: LidarTiming) -> Pose:
        before, self._lead = self._predicted_lead, timing.lead() if self.is_on else IDENTITY
        # A lead into the future is a guess. Taking it back while no scan can check it would turn the robot.
        self._predicted_lead = lead = IDENTITY if timing.offset > 0 else self._lead
        return step if before == lead == IDENTITY else relative(before, compose(step, lead))

    def _coasting_step(self, lidar: Lidar) -> Pose:
        """The step after which this lidar has moved as it did between its last two scans."""
        return (
            relative(self.pose, compose(lidar.pose, lidar.stride)) if lidar.scans_ago < _FRESH else IDENTITY
        )

    def _advance(self, step: Pose, covariance: Symmetric, jump: float) -> None:
        path, (motion, so_far, before, likeliest) = math.hypot(step[0], step[1]), self.travel
        self.pose, self.step = compose(self.pose, step), step
        self.travel = Travel(
            compose(motion, step), extended(so_far, step, covariance), before + path, max(likeliest, jump)
        )
        self._matcher.travelled += path
        for lidar in self._lidars.values():
            lidar.scans_ago += 1
