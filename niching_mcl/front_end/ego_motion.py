"""The robot's motion from scan to scan: predicted by the wheels, and corrected by the lidars."""

import math

import numpy as np

from niching_mcl.core.beams import Beams, without_any
from niching_mcl.core.compiled.symmetric import Symmetric, weighted_sum
from niching_mcl.core.poses import IDENTITY, Pose, compose, relative
from niching_mcl.core.surfels import SPARSE
from niching_mcl.core.view import Travel
from niching_mcl.front_end.lidar import CleanScan, Lidar
from niching_mcl.front_end.matching.lidar_odometry import SUSPECT, LidarOdometry, Outcome
from niching_mcl.front_end.matching.registration import Match
from niching_mcl.front_end.prediction.predictor import Prediction, Predictor
from niching_mcl.front_end.prediction.wheel_model import WheelModel
from niching_mcl.front_end.witnesses.arbiter import Arbiter

FRESH = 16
"""Scans of other lidars, after which a silent one's last scan is out of date."""

_JOLT = 0.15  # radians a scan. If the turn changes by more, so may a skew that is not known.
_MOVING = 0.002  # metres or radians a scan
_SAME_TIME = 0.005  # seconds
_IN_HEADING: Symmetric = 0.0, 0.0, 0.0, 0.0, 0.0, 1.0


class EgoMotion:
    """Poses are the scans' own account, in a frame that drifts slowly. `arbiter` has what is believed."""

    def __init__(self) -> None:
        self.pose = self.step = IDENTITY
        """At the latest scan's stamp, and the motion to there from the one before."""
        self.wheel_pose = IDENTITY
        """By odometry, calibrated."""
        self.is_matched = False
        self.scans = self.first_scan = 0
        """The numbers of the latest scan, and of the first since the last break."""
        self.matcher, self.wheels, self.arbiter = LidarOdometry(), WheelModel(), Arbiter()
        self._predictor = Predictor(self.wheels, self.arbiter)
        self._wheels_at_stamp, self._stamp, self._has_followed_on = IDENTITY, math.nan, False
        self._match: Match | None = None

    def follow(self, lidar: Lidar, beams: Beams, wheel_step: Pose | None) -> CleanScan:
        """Follow the robot to the scan that `lidar` has just read. Gives that scan, clean and de-skewed."""
        if lidar.last_scan < self.first_scan:
            lidar.last_scan, lidar.usual_overlap = -math.inf, 0.0
        by_wheels = wheel_step and self._by_wheels(lidar, wheel_step)
        prediction, other_guess = self._predict(lidar, by_wheels, wheel_step)
        if (
            lidar.is_repeat and max(map(abs, prediction.step)) > _MOVING
        ):  # no moving robot reads the same twice
            beams = without_any(beams)
        mid_sweep = lidar.timing.mid_sweep(compose(self.pose, prediction.step))
        scan = lidar.clean(beams, mid_sweep)
        self.is_matched = lidar.is_on and scan.surfels.shape[1] >= SPARSE

        if self.is_matched:
            outcome = self._correct(lidar, scan, mid_sweep, other_guess, prediction, wheel_step is not None)
            self._match = match = outcome.match
            pose, scan = lidar.at_stamp(scan, compose(mid_sweep, match.shift), match.turn_rate_error)
            step, overlap, jump = relative(self.pose, pose), match.overlap, outcome.jump
            covariance = self._predictor.note(prediction, match.shift, match.unchecked, match.drift(step))
            jolt = abs(step[2] - self.step[2]) * lidar.timing.most_swept
            if jolt > _JOLT and not lidar.timing.sweep:
                covariance = weighted_sum(covariance, 1.0, _IN_HEADING, jolt**2)
        else:  # the robot is leaving what it knows
            pose, scan = lidar.at_stamp(scan, mid_sweep, None)
            step, overlap, jump = prediction.step, 1.0 if lidar.usual_overlap else 0.0, 0.0
            covariance = self._predictor.note(
                prediction, IDENTITY, prediction.covariance, prediction.covariance
            )
            lidar.usual_overlap *= math.exp(-math.hypot(step[0], step[1]) - abs(step[2]))
            self._match, self._has_followed_on = None, False

        self.arbiter.add(Travel(step, covariance, jump=jump), by_wheels, self.is_matched)
        self.pose, self.step, self.scans = pose, step, self.scans + 1
        self._remember(lidar, scan, overlap, by_wheels is not None)
        return scan

    def _by_wheels(self, lidar: Lidar, step: Pose) -> Pose:
        """Odometry's step, calibrated and on the lidar's clock."""
        self.wheel_pose = compose(self.wheel_pose, self.wheels.corrected(step) if lidar.is_on else step)
        before, self._wheels_at_stamp = self._wheels_at_stamp, lidar.timing.odometry_at_stamp(self.wheel_pose)
        return relative(before, self._wheels_at_stamp)

    def _predict(
        self, lidar: Lidar, by_wheels: Pose | None, wheel_step: Pose | None
    ) -> tuple[Prediction, Pose]:
        """Also gives where else to look if that fails."""
        since, stamp = self.scans - lidar.last_scan, lidar.timing.stamp
        coasting = relative(self.pose, compose(lidar.pose, lidar.usual_step)) if since < FRESH else IDENTITY
        lidars = int(since) + 1 if since < FRESH else 1
        prediction = self._predictor.predict(by_wheels, coasting, lidars, self.is_matched)
        is_same_time = wheel_step == IDENTITY if math.isnan(stamp) else abs(stamp - self._stamp) < _SAME_TIME
        if since and is_same_time and self._match:  # another lidar has just measured this very pose
            prediction = Prediction(by_wheels or IDENTITY, self._match.covariance)
        self._stamp = stamp
        return prediction, compose(self.pose, coasting) if by_wheels else self.pose

    def _correct(
        self,
        lidar: Lidar,
        scan: CleanScan,
        predicted: Pose,
        other_guess: Pose,
        prediction: Prediction,
        has_wheels: bool,
    ) -> Outcome:
        """Match the scan, and let the lidar learn from that."""
        # While another lidar's scans follow on, a poor overlap is this one's own trouble.
        usual = 0.0 if self._has_followed_on and lidar.last_scan < self.scans else lidar.usual_overlap
        outcome = self.matcher.correct(
            scan.surfels, scan.skew, other_guess, predicted, prediction.covariance, usual
        )
        self._has_followed_on = outcome.match.overlap >= SUSPECT * lidar.usual_overlap
        matched = compose(predicted, outcome.match.shift)
        lidar.learn(outcome, matched, has_wheels)
        if lidar.timing.wants_trial() and (witness := self.arbiter.map_witness):
            motion = compose(self.arbiter.travel.motion, relative(self.pose, matched))
            lidar.timing.try_orders(
                scan.surfels, scan.world.origin, lambda each: witness.best_fit(each, motion)
            )
        if outcome.is_break:
            self.first_scan = self.scans + 1
        return outcome

    def _remember(self, lidar: Lidar, scan: CleanScan, overlap: float, has_wheels: bool) -> None:
        arbiter, timing = self.arbiter, lidar.timing
        lidar.pose, lidar.last_scan = self.pose, self.scans
        self.matcher.local_map.travelled += math.hypot(self.step[0], self.step[1])
        if is_keyframe := self.matcher.wants_keyframe(self.pose, overlap):
            # Without wheels to go by, door frames may be all that shows the speed.
            is_needed = not has_wheels or arbiter.distance.have_wheels_failed
            is_vouched = (
                arbiter.on_map(scan.surfels) if is_needed else np.zeros(scan.surfels.shape[1], np.bool_)
            )
            self.matcher.add_keyframe(scan.surfels, self.pose, is_vouched)
        if lidar.is_on:
            step = arbiter.beyond_doubt(timing.step, timing.wheel_step) if has_wheels else timing.step
            lidar.riders.learn(step, *lidar.with_riders, arbiter.on_map)
            if is_keyframe:
                lidar.passers_by.remember(self.pose, scan.world.rays)
