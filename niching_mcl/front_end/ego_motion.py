"""The robot's motion from scan to scan: predicted by the wheels, and corrected by the lidars."""

import math

from niching_mcl.core.arrays import Points
from niching_mcl.core.beams import BeamsFields, Rays
from niching_mcl.core.compiled.fast_math import norm
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.structs import struct
from niching_mcl.core.compiled.symmetric import Symmetric, blend
from niching_mcl.core.poses import IDENTITY, Pose, compose, relative
from niching_mcl.core.surfels import SPARSE, Surfels
from niching_mcl.core.view import TravelFields, extended, step_covariance
from niching_mcl.front_end.deskewing import deskewed_beams
from niching_mcl.front_end.lidar import Lidar, ScanFields
from niching_mcl.front_end.lidar_odometry import SUSPECT, LidarOdometry, Outcome
from niching_mcl.front_end.registration import drift
from niching_mcl.front_end.sighting import Sighting, straight_surfels, swerved
from niching_mcl.front_end.wheels import WheelModel

FRESH = 16
"""Scans of other lidars, after which a silent one's last scan is out of date."""

_JOLT = 0.15  # radians a scan. If the turn changes by more, so may a skew that has no time_increment.
_COASTING = 0.05**2, 0.05**2, 0.1**2  # variances of a step that, without wheels, is taken to be like the last
_IN_HEADING: Symmetric = 0.0, 0.0, 0.0, 0.0, 0.0, 1.0


@struct
class EgoMotion:
    """Poses are in a frame of its own, which drifts slowly and never jumps."""

    pose = step = IDENTITY
    """At the latest scan, and the motion to there from the one before."""
    wheel_pose = lead = IDENTITY
    """Odometry's pose, and the motion from its time to the scan's."""
    is_matched = False
    scans = first_scan = 0.0
    """The numbers of the latest scan, and of the first since the last break."""
    matcher, _wheels = LidarOdometry(), WheelModel()
    _predicted_lead = IDENTITY
    _has_followed_on = False

    @kernel
    def follow(
        self,
        lidar: Lidar,
        scan: ScanFields,
        is_on: bool,
        wheel_step: Pose,
        has_wheels: bool,
        travel: TravelFields,
    ) -> tuple[TravelFields, BeamsFields, Surfels, tuple[Points, Rays] | None]:
        """Follow the robot to a scan. Gives `travel` with this step added, and the world's beams and surfels.

        If any were left out, it also gives all the returns, and the rays past the body. All are de-skewed.
        """
        if lidar.last_scan < self.first_scan:
            lidar.last_scan, lidar.usual_overlap = -math.inf, 0.0
        beams, step = lidar.read(scan, is_on), self._predict(lidar, wheel_step, has_wheels)
        sighting, outside, world = lidar.sight(beams, compose(self.pose, step))
        self.is_matched = lidar.is_on and sighting.surfels.shape[1] >= SPARSE
        covariance = (
            self._wheels.covariance(step, self.is_matched) if has_wheels else step_covariance(step, _COASTING)
        )

        jump, overlap = 0.0, 1.0 if lidar.usual_overlap else 0.0
        if self.is_matched:
            match, jump, _ = self._correct(lidar, sighting, step, covariance, has_wheels)
            step, sighting, overlap = (
                compose(step, match.shift),
                swerved(sighting, match.swerve),
                match.overlap,
            )
            covariance, jolt = drift(match, step), abs(step[2] - self.step[2])
            if jolt > _JOLT and not sighting.swerve_sigma:
                covariance = blend(covariance, 1.0, _IN_HEADING, jolt**2)
        else:  # the robot is leaving what it knows
            lidar.usual_overlap *= math.exp(-norm(step[0], step[1]) - abs(step[2]))
            self._has_followed_on = False

        path, (motion, so_far, before, likeliest) = norm(step[0], step[1]), travel
        travel = (
            compose(motion, step),
            extended(so_far, step, covariance),
            before + path,
            max(likeliest, jump),
        )
        self.pose, self.step, self.scans = compose(self.pose, step), step, self.scans + 1
        lidar.pose, lidar.last_scan = self.pose, self.scans
        self.matcher.local_map.travelled += path

        surfels, world = (
            straight_surfels(sighting, 0.0),
            deskewed_beams(world, lidar.sweep, sighting.velocity),
        )
        if self.matcher.offer_keyframe(surfels, self.pose, overlap) and lidar.is_on:
            lidar.passers_by.remember(self.pose, world.rays)
        uncut = None
        if world.points.shape != beams.points.shape:
            returns = deskewed_beams(beams, lidar.sweep, sighting.velocity).points
            uncut = returns, deskewed_beams(outside, lidar.sweep, sighting.velocity).rays
        return travel, world[:], surfels, uncut

    @kernel
    def without_people(self, surfels: Surfels) -> Surfels:
        """Of surfels that are seen from `pose`."""
        return self.matcher.local_map.without_people(surfels, self.pose) if self.is_matched else surfels

    @kernel
    def _predict(self, lidar: Lidar, step: Pose, has_wheels: bool) -> Pose:
        """The step to this scan on the lidar's clock. Without wheels, the lidar moves as it last did."""
        if not has_wheels and self.scans - lidar.last_scan < FRESH:
            step = relative(self.pose, compose(lidar.pose, lidar.stride))
        elif lidar.is_on:
            step = self._wheels.corrected(step)
        self.wheel_pose = compose(self.wheel_pose, step)
        lidar.note_wheels(self.wheel_pose)
        before, self.lead = (
            self._predicted_lead,
            lidar.timing.lead() if lidar.is_on and has_wheels else IDENTITY,
        )
        # A lead into the future is a guess. Taking it back while no scan can check it would turn the robot.
        self._predicted_lead = IDENTITY if lidar.timing.offset() > 0 else self.lead
        return relative(before, compose(step, self._predicted_lead))

    @kernel
    def _correct(
        self, lidar: Lidar, sighting: Sighting, step: Pose, covariance: Symmetric, has_wheels: bool
    ) -> Outcome:
        """Match the scan, and let the lidar and the wheels learn from that."""
        # While another lidar's scans follow on, a poor overlap is this one's own trouble.
        usual = 0.0 if self._has_followed_on and lidar.last_scan < self.scans else lidar.usual_overlap
        predicted = compose(self.pose, step)
        outcome = self.matcher.correct(sighting, self.pose, predicted, covariance, usual)
        self._has_followed_on = outcome.match.overlap >= SUSPECT * lidar.usual_overlap
        lidar.learn(outcome, compose(predicted, outcome.match.shift), has_wheels)
        if outcome.is_break:
            self.first_scan = self.scans + 1
        elif has_wheels:
            self._wheels.learn(step, outcome.match, covariance)
        else:
            self.wheel_pose = compose(self.wheel_pose, outcome.match.shift)
        return outcome
