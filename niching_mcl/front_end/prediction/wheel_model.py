"""How this robot's odometry errs, learned from the stretches that the map has confirmed."""

import math

from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.poses import IDENTITY, Pose, wrap_angle
from niching_mcl.core.view import wheel_variances
from niching_mcl.front_end.prediction.running_ratio import RunningRatio
from niching_mcl.front_end.witnesses.arbiter import Finding, Stretch

MAX_SCALE = 3.5
"""Either way. Beyond it the wheels are not of the wrong size: they spin, or the encoders are dead."""

_AT_REST = 0.003**2  # variance of each scan's step in metres and radians: a gyro wanders, and a chassis rocks
_LEAST_NOISE, _MOST_NOISE = 0.05, 2.0  # of the variances of ordinary odometry
_NOISE_RATE = 0.05  # for each stretch
_OUTLIER = 4.0  # standard deviations, beyond which an error counts for no more
_SHORTEST = 0.1  # metres or radians of a stretch that teaches anything
_STRAIGHT = 0.15  # radians a metre, below which an error in heading is put down to drift
_STEADY = 0.15  # by which the scale of wrong wheels may differ from stretch to stretch, if it is one
_FORGOTTEN = 0.6  # of a scale's past, at each stretch on which the wheels are wrong


class WheelModel:
    """The scales of distances and turns, the drift in heading, the slip angle, and the remaining noise."""

    def __init__(self) -> None:
        self._log_scale = RunningRatio(prior=5.0, memory=30.0, limit=math.log(MAX_SCALE))
        self._log_turn_scale = RunningRatio(prior=3.0, memory=30.0, limit=math.log(MAX_SCALE))
        self._drift = RunningRatio(prior=3.0, memory=30.0, limit=0.3)
        self._slip_angle = RunningRatio(prior=2.0, memory=30.0, limit=0.25)
        self._ahead_noise = self._turn_noise = 1.0
        self._gain, self._turn_gain, self._last_scale = 1 + 0j, 1.0, 1.0
        self._last_step = IDENTITY

    def corrected(self, step: Pose) -> Pose:
        """`step` without its systematic errors."""
        x, y, turn = step
        moved = self._gain * complex(x, y)
        return moved.real, moved.imag, self._turn_gain * turn + self._drift.value * moved.real

    def variances(self, motion: Pose) -> Vector:
        """Ahead, to the left and in heading."""
        return _variances(motion, motion, self._ahead_noise, self._turn_noise)

    def step_variances(self, step: Pose, is_checked: bool) -> Vector:
        """Odometry that stutters has a long step beside each short one, so the last step counts too."""
        along, across = self._ahead_noise, self._turn_noise
        if not is_checked:  # without a scan, no slip would be noticed
            along, across = max(along, 1.0), max(across, 1.0)
        before, self._last_step = self._last_step, step
        return _variances(step, before, along, across)

    def learn(self, stretch: Stretch) -> None:
        """From what the scans have added to the corrected odometry."""
        (x, y, turn), (true_x, true_y, true_turn) = stretch.by_wheels, stretch.by_scans
        length, heading_error = math.hypot(x, y), wrap_angle(true_turn - turn)
        if max(length, abs(turn)) < _SHORTEST:
            return
        along, _, in_heading = self.variances(stretch.by_wheels)
        if stretch.distance.is_confirmed and length > abs(turn) / 2:
            ratio = complex(true_x, true_y) / complex(x, y)
            before, self._last_scale = self._last_scale, ratio.real * abs(self._gain)
            is_steady = (
                stretch.distance.wheels_wrong < 0.5 or abs(self._last_scale - before) < _STEADY * before
            )
            if is_steady and _is_scale(self._last_scale):
                self._log_scale.learn((ratio.real - 1) * length, length, _kept(stretch.distance))
                self._slip_angle.learn(math.atan2(ratio.imag, ratio.real) * length, length)
            surprise = ((ratio.real - 1) * length) ** 2 / along
            self._ahead_noise = _adapted(self._ahead_noise, surprise, stretch.distance)
        if stretch.turn.is_confirmed:
            if abs(turn) < _STRAIGHT * length:
                self._drift.learn(heading_error * math.copysign(1 - stretch.turn.wheels_wrong, x), length)
            elif _is_scale((1 + heading_error / turn) * self._turn_gain):
                self._log_turn_scale.learn(
                    heading_error * math.copysign(1, turn), abs(turn), _kept(stretch.turn)
                )
            self._turn_noise = _adapted(self._turn_noise, heading_error**2 / in_heading, stretch.turn)
        angle = self._slip_angle.value
        self._gain = math.exp(self._log_scale.value) * complex(math.cos(angle), math.sin(angle))
        self._turn_gain = math.exp(self._log_turn_scale.value)


def _is_scale(ratio: float) -> bool:
    return 1 / MAX_SCALE < ratio < MAX_SCALE


def _kept(finding: Finding) -> float:
    return 1 - _FORGOTTEN * finding.wheels_wrong


def _adapted(noise: float, squared_sigmas: float, finding: Finding) -> float:
    """A fault is not noise."""
    change = _NOISE_RATE * (1 - finding.wheels_wrong) * (min(squared_sigmas, _OUTLIER**2) - 1)
    return min(_MOST_NOISE, max(_LEAST_NOISE, noise * (1 + change)))


@kernel
def _variances(step: Pose, before: Pose, along: float, across: float) -> Vector:
    """With `along` and `across` times the noise of ordinary odometry."""
    length = max(math.hypot(step[0], step[1]), math.hypot(before[0], before[1]))
    ahead, left, heading = wheel_variances(length, max(abs(step[2]), abs(before[2])))
    return along * ahead + _AT_REST, across * left + _AT_REST, across * heading + _AT_REST
