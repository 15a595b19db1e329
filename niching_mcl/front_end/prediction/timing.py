"""When a lidar really looks, learned from turns: its clock may be off, and its sweep may run backwards."""

from collections import deque

from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.poses import IDENTITY, Pose, compose, invert
from niching_mcl.front_end.prediction.running_ratio import RunningRatio

MAX_OFFSET = 0.25
"""Seconds between a lidar's clock and odometry's."""
_RECENT = 0.8  # of a running sum that is left after each scan
_NOTICEABLE = 0.15  # rad/s, well above the noise of a measured turn rate
_NEGLIGIBLE = 0.005  # seconds
_STEPS = 32  # that are remembered


class LidarTiming:
    """Only changes of the turn rate show an offset: at a steady rate it is just a turned lidar."""

    def __init__(self) -> None:
        self.offset = 0.0
        """Seconds by which a scan is taken after the odometry that comes with it."""
        self._offset = RunningRatio(prior=0.2, memory=60.0, limit=MAX_OFFSET)
        self._sweep_error = RunningRatio(prior=3.0, memory=300.0, limit=2.0)
        self._steps: deque[tuple[float, Vector]] = deque([(0.0, IDENTITY)] * 2, _STEPS)
        """Odometry's steps, newest first: their seconds, and their rates in x, y and yaw."""
        self._turn_rate = self._recent_change = self._recent_correction = 0.0

    def during_sweep(self, velocity: Vector) -> Vector:
        """`velocity` as it skews a scan: reversed if beams are listed backwards, 0 if a driver de-skews."""
        return _scaled(velocity, 1 + min(self._sweep_error.value, 0.0))

    def note_step(self, seconds: float, step: Pose) -> None:
        """Odometry since this lidar's last scan."""
        self._steps.appendleft((seconds, _scaled(step, 1 / seconds)))

    def clock_offset_motion(self) -> Pose:
        """The motion from odometry's time to the scan's."""
        if self.offset > 0:  # the smaller of two speeds, so that no jolt is carried on
            (_, latest), (_, before) = self._steps[0], self._steps[1]
            ahead, left, turn_rate = map(_smaller, latest, before)
            return _scaled((ahead, left, turn_rate), self.offset)
        remaining, motion = -self.offset, IDENTITY
        for seconds, rates in self._steps:
            if remaining <= 0:
                break
            motion = compose(motion, invert(_scaled(rates, min(remaining, seconds))))
            remaining -= seconds
        return motion

    def learn(self, turn_rate: float, heading_correction: float, turn_rate_error: float) -> None:
        """The lidar has measured `turn_rate` since its last scan, and corrected the heading and the sweep.

        The heading's recent corrections add up to the offset times the recent change of the turn rate.
        """
        self._recent_correction = _RECENT * self._recent_correction + heading_correction
        self._recent_change = change = _RECENT * self._recent_change + turn_rate - self._turn_rate
        if abs(change) > _NOTICEABLE:
            unexplained = self._recent_correction - max(self._offset.value, 0.0) * change
            self._offset.learn(unexplained * change, change**2)
            self.offset = self._offset.value if abs(self._offset.value) > _NEGLIGIBLE else 0.0
        steady = turn_rate if abs(turn_rate) <= abs(self._turn_rate) else self._turn_rate
        self._turn_rate = turn_rate
        self._sweep_error.learn(turn_rate_error * steady, steady**2)


def _scaled(vector: Vector, factor: float) -> Vector:
    x, y, yaw = vector
    return factor * x, factor * y, factor * yaw


def _smaller(one: float, other: float) -> float:
    """The one nearer to 0, or 0 if their signs differ."""
    return min(one, other, key=abs) if one * other > 0 else 0.0
