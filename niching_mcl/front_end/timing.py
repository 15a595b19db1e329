"""When a lidar really looks, learned from turns: its clock may be off, and its sweep may run backwards."""

from collections import deque

from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.poses import IDENTITY, Pose, compose, invert
from niching_mcl.front_end.wheels import RunningRatio

MAX_OFFSET = 0.25
"""Seconds between a lidar's clock and odometry's."""
_RECENT = 0.8  # of a running sum that is left after each scan
_NOTICEABLE = 0.15  # rad/s, well above the noise of a measured turn rate
_NEGLIGIBLE = 0.005  # seconds


class LidarTiming:
    """Only changes of the turn rate show an offset: at a steady rate it is just a turned lidar."""

    def __init__(self) -> None:
        self._offset = RunningRatio(prior=0.2, memory=60.0, limit=MAX_OFFSET)
        self._sweep_error = RunningRatio(prior=3.0, memory=300.0, limit=2.0)
        self._steps: deque[tuple[float, Pose]] = deque(maxlen=32)
        self._turn_rate = self._change = self._corrected = 0.0

    @property
    def offset(self) -> float:
        """Seconds by which a scan is taken after the odometry that comes with it."""
        return self._offset.value if abs(self._offset.value) > _NEGLIGIBLE else 0.0

    def during_sweep(self, velocity: Vector) -> Vector:
        """`velocity` as it skews a scan: reversed if beams are listed backwards, 0 if a driver de-skews."""
        factor = 1 + min(self._sweep_error.value, 0.0)
        return factor * velocity[0], factor * velocity[1], factor * velocity[2]

    def note_step(self, seconds: float, step: Pose) -> None:
        """Odometry since this lidar's last scan."""
        self._steps.appendleft((seconds, step))

    def lead(self) -> Pose:
        """The motion from odometry's time to the scan's."""
        remaining, lead = -self.offset, IDENTITY
        if remaining < 0 and len(self._steps) > 1:  # the smaller of two speeds, so that no jolt is carried on
            (first, one), (second, other) = self._steps[0], self._steps[1]
            x, y, yaw = (
                -remaining * sorted((a / first, b / second, 0.0))[1] for a, b in zip(one, other, strict=True)
            )
            return x, y, yaw
        if remaining <= 0:
            return IDENTITY
        for seconds, (x, y, yaw) in self._steps:
            share = min(remaining / seconds, 1.0)
            lead, remaining = compose(lead, invert((share * x, share * y, share * yaw))), remaining - seconds
            if remaining <= 0:
                break
        return lead

    def learn(self, turn_rate: float, correction: float, swerve: float) -> None:
        """The lidar has measured `turn_rate` since its last scan, and corrected the heading and the sweep.

        The heading's recent corrections add up to the offset times the recent change of the turn rate.
        """
        self._corrected = _RECENT * self._corrected + correction
        self._change = change = _RECENT * self._change + turn_rate - self._turn_rate
        if abs(change) > _NOTICEABLE:
            unexplained = self._corrected - max(self._offset.value, 0.0) * change
            self._offset.learn(unexplained * change, change**2)
        steady, self._turn_rate = min(turn_rate, self._turn_rate, key=abs), turn_rate
        self._sweep_error.learn(swerve * steady, steady**2)
