"""The robot's motion from scan to scan: predicted by the wheels, and corrected by the lidars."""

import math

from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.symmetric import Symmetric, weighted_sum
from niching_mcl.core.poses import IDENTITY, Pose, compose, relative
from niching_mcl.core.surfels import SPARSE
from niching_mcl.core.view import AT_REST, step_covariance
from niching_mcl.front_end.lidar import CleanScan, Lidar
from niching_mcl.front_end.matching.lidar_odometry import SUSPECT, LidarOdometry, Outcome
from niching_mcl.front_end.prediction.wheel_model import WheelModel

FRESH = 16
"""Scans of other lidars, after which a silent one's last scan is out of date."""

_JOLT = 0.15  # radians a scan. If the turn changes by more, so may a skew that has no time_increment.
_COASTING = 0.05**2, 0.05**2, 0.1**2  # variances of a step that, without wheels, is taken to be like the last
_IN_HEADING: Symmetric = 0.0, 0.0, 0.0, 0.0, 0.0, 1.0


class EgoMotion:
    """Poses are in a frame of its own, which drifts slowly and never jumps."""

    def __init__(self) -> None:
        self.pose = self.step = IDENTITY
        """At the latest scan, and the motion to there from the one before."""
        self.travel = AT_REST
        """Each step is added to it."""
        self.wheel_pose = self.clock_offset_motion = IDENTITY
        """Odometry's pose, and the motion from its time to the scan's."""
        self.is_matched = False
        self.scans = self.first_scan = 0
        """The numbers of the latest scan, and of the first since the last break."""
        self.matcher, self._wheels = LidarOdometry(), WheelModel()
        self._applied_offset_motion = IDENTITY
        self._has_followed_on = False

    def follow(self, lidar: Lidar, beams: Beams, wheel_step: Pose | None) -> CleanScan:
        """Follow the robot to the scan that `lidar` has just read. Gives that scan, clean and de-skewed."""
        if lidar.last_scan < self.first_scan:
            lidar.last_scan, lidar.usual_overlap = -math.inf, 0.0
        has_wheels, step = wheel_step is not None, self._predict(lidar, wheel_step)
        predicted = compose(self.pose, step)
        scan = lidar.clean(beams, predicted)
        self.is_matched = lidar.is_on and scan.surfels.shape[1] >= SPARSE
        covariance = (
            self._wheels.covariance(step, self.is_matched) if has_wheels else step_covariance(step, _COASTING)
        )

        if self.is_matched:
            outcome = self._correct(lidar, scan, step, predicted, covariance, has_wheels)
            match = outcome.match
            step, overlap, turn_rate_error = compose(step, match.shift), match.overlap, match.turn_rate_error
            covariance, jolt = match.drift(step), abs(step[2] - self.step[2])
            if jolt > _JOLT and not scan.skew.turn_rate_sigma:
                covariance = weighted_sum(covariance, 1.0, _IN_HEADING, jolt**2)
            self._advance(lidar, step, covariance, outcome.jump)
        else:  # the robot is leaving what it knows
            (x, y, turn), overlap, turn_rate_error = step, 1.0 if lidar.usual_overlap else 0.0, 0.0
            lidar.usual_overlap *= math.exp(-math.hypot(x, y) - abs(turn))
            self._has_followed_on = False
            self._advance(lidar, step, covariance, jump=0.0)

        scan = lidar.deskewed(scan, turn_rate_error)
        if self.matcher.offer_keyframe(scan.surfels, self.pose, overlap) and lidar.is_on:
            lidar.passers_by.remember(self.pose, scan.world.rays)
        return scan

    def _predict(self, lidar: Lidar, wheel_step: Pose | None) -> Pose:
        """The step to this scan on the lidar's clock. Without wheels, the lidar moves as it last did."""
        if wheel_step:
            step = self._wheels.corrected(wheel_step) if lidar.is_on else wheel_step
        elif self.scans - lidar.last_scan < FRESH:
            step = relative(self.pose, compose(lidar.pose, lidar.step))
        else:
            step = IDENTITY
        self.wheel_pose = compose(self.wheel_pose, step)
        lidar.note_wheels(self.wheel_pose)

        offset = lidar.timing.offset if lidar.is_on and wheel_step else 0.0
        self.clock_offset_motion = lidar.timing.clock_offset_motion() if offset else IDENTITY
        # Motion into the future is a guess. Taking it back while no scan can check it would turn the robot.
        before, now = self._applied_offset_motion, self.clock_offset_motion if offset < 0 else IDENTITY
        self._applied_offset_motion = now
        return step if before == now == IDENTITY else relative(before, compose(step, now))

    def _correct(
        self,
        lidar: Lidar,
        scan: CleanScan,
        step: Pose,
        predicted: Pose,
        covariance: Symmetric,
        has_wheels: bool,
    ) -> Outcome:
        """Match the scan, and let the lidar and the wheels learn from that."""
        # While another lidar's scans follow on, a poor overlap is this one's own trouble.
        usual = 0.0 if self._has_followed_on and lidar.last_scan < self.scans else lidar.usual_overlap
        outcome = self.matcher.correct(scan.surfels, scan.skew, self.pose, predicted, covariance, usual)
        match = outcome.match
        self._has_followed_on = match.overlap >= SUSPECT * lidar.usual_overlap
        lidar.learn(outcome, compose(predicted, match.shift), has_wheels)
        if outcome.is_break:
            self.first_scan = self.scans + 1
        elif has_wheels:
            self._wheels.learn(step, match.shift, covariance, match.covariance)
        else:
            self.wheel_pose = compose(self.wheel_pose, match.shift)
        return outcome

    def _advance(self, lidar: Lidar, step: Pose, covariance: Symmetric, jump: float) -> None:
        self.travel = self.travel.then(step, covariance, jump)
        self.pose, self.step, self.scans = compose(self.pose, step), step, self.scans + 1
        lidar.pose, lidar.last_scan = self.pose, self.scans
        self.matcher.local_map.travelled += math.hypot(step[0], step[1])
