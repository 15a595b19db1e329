"""When a lidar really looks, learned from turns: its clock may be off, and its sweep may run backwards."""

import numpy as np

from niching_mcl.core.compiled.fast_math import clamp
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.structs import struct
from niching_mcl.core.compiled.symmetric import Vector, added
from niching_mcl.core.poses import IDENTITY, Pose, compose, invert
from niching_mcl.front_end.running_ratio import RunningRatio

MAX_OFFSET = 0.25
"""Seconds between a lidar's clock and odometry's."""
_RECENT = 0.8  # of a running sum that is left after each scan
_NOTICEABLE = 0.15  # rad/s, well above the noise of a measured turn rate
_NEGLIGIBLE = 0.005  # seconds
_STEPS = 32  # that are remembered


@struct
class LidarTiming:
    """Only changes of the turn rate show an offset: at a steady rate it is just a turned lidar."""

    _offset = RunningRatio(prior=0.2, memory=60.0, limit=MAX_OFFSET)
    _sweep_error = RunningRatio(prior=3.0, memory=300.0, limit=2.0)
    _steps = np.zeros((_STEPS, 4))
    """A ring of odometry's steps: their seconds, and their rates in x, y and yaw."""
    _count = 0
    _turn_rate = _change = _corrected = 0.0

    @kernel
    def offset(self) -> float:
        """Seconds by which a scan is taken after the odometry that comes with it."""
        return self._offset.value if abs(self._offset.value) > _NEGLIGIBLE else 0.0

    @kernel
    def during_sweep(self, velocity: Vector) -> Vector:
        """`velocity` as it skews a scan: reversed if beams are listed backwards, 0 if a driver de-skews."""
        return added(velocity, velocity, min(self._sweep_error.value, 0.0))

    @kernel
    def note_step(self, seconds: float, step: Pose) -> None:
        """Odometry since this lidar's last scan."""
        row = self._steps[self._count % _STEPS]
        row[0], row[1], row[2], row[3] = seconds, step[0] / seconds, step[1] / seconds, step[2] / seconds
        self._count += 1

    @kernel
    def lead(self) -> Pose:
        """The motion from odometry's time to the scan's."""
        remaining, lead = -self.offset(), IDENTITY
        if remaining < 0:  # the smaller of two speeds, so that no jolt is carried on
            one, other = self._steps[(self._count - 1) % _STEPS], self._steps[(self._count - 2) % _STEPS]
            rates = _smaller(one[1], other[1]), _smaller(one[2], other[2]), _smaller(one[3], other[3])
            return added(lead, rates, -remaining)
        for age in range(_STEPS):
            if remaining <= 0:
                break
            row = self._steps[(self._count - 1 - age) % _STEPS]
            lead = compose(lead, invert(added(IDENTITY, (row[1], row[2], row[3]), min(remaining, row[0]))))
            remaining -= row[0]
        return lead

    @kernel
    def learn(self, turn_rate: float, correction: float, swerve: float) -> None:
        """The lidar has measured `turn_rate` since its last scan, and corrected the heading and the sweep.

        The heading's recent corrections add up to the offset times the recent change of the turn rate.
        """
        self._corrected = _RECENT * self._corrected + correction
        self._change = change = _RECENT * self._change + turn_rate - self._turn_rate
        if abs(change) > _NOTICEABLE:
            unexplained = self._corrected - max(self._offset.value, 0.0) * change
            self._offset.learn(unexplained * change, change**2)
        steady = turn_rate if abs(turn_rate) <= abs(self._turn_rate) else self._turn_rate
        self._turn_rate = turn_rate
        self._sweep_error.learn(swerve * steady, steady**2)


@kernel
def _smaller(one: float, other: float) -> float:
    """The one nearer to 0, or 0 if their signs differ."""
    return clamp(0.0, min(one, other), max(one, other))
