"""How this robot's odometry errs, learned from what scan matching corrects."""

import math

from niching_mcl.core.compiled.fast_math import clamp, norm
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.structs import struct
from niching_mcl.core.compiled.symmetric import Symmetric, added
from niching_mcl.core.poses import IDENTITY, Pose
from niching_mcl.core.view import step_covariance, wheel_variances
from niching_mcl.front_end.registration import Match
from niching_mcl.front_end.running_ratio import RunningRatio

_AT_REST = 0.003**2  # variance of each scan's step in metres and radians: a gyro wanders, and a chassis rocks
_NOISE_RANGE = 0.05, 10.0  # of the variances of ordinary odometry
_STRETCH = 0.5  # metres or radians that are judged as one, so that stuttering odometry averages out
_NOISE_RATE = 0.1  # for each stretch


@struct
class WheelModel:
    """The scale of distances and of turns, the heading's drift for each metre, and the noise that is left."""

    _overrun = RunningRatio(prior=5.0, memory=30.0, limit=0.2)
    _overturn = RunningRatio(prior=3.0, memory=30.0, limit=0.5)
    _drift = RunningRatio(prior=3.0, memory=30.0, limit=0.3)
    _ahead_noise = _turn_noise = 1.0
    _last_size = 0.0, 0.0
    # Sums over this stretch. Ahead and in heading: the motion that was checked, its correction, and the
    # variance which that removed.
    _path = 0.0
    _ahead = _turn = IDENTITY

    @kernel
    def corrected(self, step: Pose) -> Pose:
        """`step` without its systematic errors."""
        scale, turn = 1 + self._overrun.value, (1 + self._overturn.value) * step[2]
        return scale * step[0], scale * step[1], turn + self._drift.value * step[0]

    @kernel
    def covariance(self, step: Pose, is_checked: bool) -> Symmetric:
        """Of `step`. Odometry that stutters has a long step beside each short one, so the last counts too."""
        last, size = self._last_size, (norm(step[0], step[1]), abs(step[2]))
        self._last_size = size
        ahead, left, turn = wheel_variances(max(last[0], size[0]), max(last[1], size[1]))
        least = 0.0 if is_checked else 1.0  # without a scan, no slip would be noticed
        along, across = max(self._ahead_noise, least), max(self._turn_noise, least)
        return step_covariance(
            step, (along * ahead + _AT_REST, across * left + _AT_REST, across * turn + _AT_REST)
        )

    @kernel
    def learn(self, step: Pose, match: Match, prior: Symmetric) -> None:
        """A scan has corrected `step`. Only what it could check counts."""
        ahead, turning = prior[0] - match.covariance[0], prior[5] - match.covariance[5]
        self._path += step[0]
        self._ahead = added(self._ahead, (ahead / prior[0] * step[0], match.shift[0], ahead), 1.0)
        self._turn = added(self._turn, (turning / prior[5] * step[2], match.shift[2], turning), 1.0)
        path, (checked_path, further, removed_ahead), (turn, wider, removed_turn) = (
            self._path,
            self._ahead,
            self._turn,
        )
        if max(abs(path), abs(turn)) < _STRETCH:
            return
        self._path, self._ahead, self._turn = 0.0, IDENTITY, IDENTITY
        if abs(path) > abs(turn):
            self._drift.learn(wider * math.copysign(1.0, path), abs(path))
        else:
            self._overturn.learn(wider * math.copysign(1.0, turn), abs(turn))
        if abs(checked_path) > 0.3 * max(abs(path), abs(turn)):
            self._overrun.learn(further * math.copysign(1.0, path), abs(checked_path))
            self._ahead_noise = _adapted(self._ahead_noise, further, removed_ahead)
        self._turn_noise = _adapted(self._turn_noise, wider, removed_turn)


@kernel
def _adapted(factor: float, correction: float, removed: float) -> float:
    """A correction's expected square is the variance that it has removed."""
    factor *= 1 + _NOISE_RATE * (min(correction**2 / max(removed, 1e-12), 16.0) - 1)
    return clamp(factor, _NOISE_RANGE[0], _NOISE_RANGE[1])
