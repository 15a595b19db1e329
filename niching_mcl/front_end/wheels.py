"""How this robot's odometry errs, learned from what scan matching corrects."""

import math

from niching_mcl.core.compiled.symmetric import Symmetric
from niching_mcl.core.poses import Pose
from niching_mcl.core.view import step_covariance, wheel_variances
from niching_mcl.front_end.registration import Match

_AT_REST = 0.003**2  # variance of each scan's step in metres and radians: a gyro wanders, and a chassis rocks
_NOISE_RANGE = 0.05, 10.0  # of the variances of ordinary odometry
_STRETCH = 0.5  # metres or radians that are judged as one, so that stuttering odometry averages out
_NOISE_RATE = 0.1  # for each stretch


class RunningRatio:
    """A sum of errors over a sum of their causes, which starts at `prior` and is held to `memory`."""

    def __init__(self, prior: float, memory: float, limit: float) -> None:
        self.value = 0.0
        self._total, self._memory, self._limit = prior, memory, limit

    def learn(self, error: float, cause: float) -> None:
        """`error` is what `value` has left unexplained."""
        self._total = min(self._total + cause, self._memory)
        self.value = min(max(self.value + error / self._total, -self._limit), self._limit)


class WheelModel:
    """The scale of distances and of turns, the heading's drift for each metre, and the noise that is left."""

    def __init__(self) -> None:
        self._overrun = RunningRatio(prior=5.0, memory=30.0, limit=0.2)
        self._overturn = RunningRatio(prior=3.0, memory=30.0, limit=0.5)
        self._drift = RunningRatio(prior=3.0, memory=30.0, limit=0.3)
        self._stretch_sums = [0.0] * 7
        self._ahead_noise = self._turn_noise = 1.0
        self._last_size = 0.0, 0.0

    def corrected(self, step: Pose) -> Pose:
        """`step` without its systematic errors."""
        scale = 1 + self._overrun.value
        return (
            scale * step[0],
            scale * step[1],
            (1 + self._overturn.value) * step[2] + self._drift.value * step[0],
        )

    def covariance(self, step: Pose, is_checked: bool) -> Symmetric:
        """Of `step`. Odometry that stutters has a long step beside each short one, so the last counts too."""
        last, self._last_size = self._last_size, (math.hypot(step[0], step[1]), abs(step[2]))
        ahead, left, turn = wheel_variances(
            max(last[0], self._last_size[0]), max(last[1], self._last_size[1])
        )
        least = 0.0 if is_checked else 1.0  # without a scan, no slip would be noticed
        noise = max(self._ahead_noise, least), max(self._turn_noise, least), max(self._turn_noise, least)
        return step_covariance(
            step, (noise[0] * ahead + _AT_REST, noise[1] * left + _AT_REST, noise[2] * turn + _AT_REST)
        )

    def learn(self, step: Pose, match: Match, prior: Symmetric) -> None:
        """A scan has corrected `step`. Only what it could check counts."""
        (further, _, wider), posterior = match.shift, match.covariance
        removed_ahead, removed_turn = prior[0] - posterior[0], prior[5] - posterior[5]
        sums = (
            step[0],
            removed_ahead / prior[0] * step[0],
            removed_turn / prior[5] * step[2],
            further,
            wider,
            removed_ahead,
            removed_turn,
        )
        self._stretch_sums = [a + b for a, b in zip(self._stretch_sums, sums, strict=True)]
        path, checked_path, turn, further, wider, removed_ahead, removed_turn = self._stretch_sums
        if max(abs(path), abs(turn)) < _STRETCH:
            return
        self._stretch_sums = [0.0] * len(sums)
        if abs(path) > abs(turn):
            self._drift.learn(wider * math.copysign(1, path), abs(path))
        else:
            self._overturn.learn(wider * math.copysign(1, turn), abs(turn))
        if abs(checked_path) > 0.3 * max(abs(path), abs(turn)):
            self._overrun.learn(further * math.copysign(1, path), abs(checked_path))
            self._ahead_noise = _adapted(self._ahead_noise, further, removed_ahead)
        self._turn_noise = _adapted(self._turn_noise, wider, removed_turn)


def _adapted(factor: float, correction: float, removed: float) -> float:
    """A correction's expected square is the variance that it has removed."""
    factor *= 1 + _NOISE_RATE * (min(correction**2 / max(removed, 1e-12), 16.0) - 1)
    return min(max(factor, _NOISE_RANGE[0]), _NOISE_RANGE[1])
