"""How this robot's odometry errs, learned from what scan matching corrects."""

import math
from dataclasses import dataclass

from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.symmetric import AA, XX, Symmetric
from niching_mcl.core.poses import IDENTITY, Pose
from niching_mcl.core.view import step_covariance, wheel_variances
from niching_mcl.front_end.prediction.running_ratio import RunningRatio

_AT_REST = 0.003**2  # variance of each scan's step in metres and radians: a gyro wanders, and a chassis rocks
_LEAST_NOISE, _MOST_NOISE = 0.05, 10.0  # of the variances of ordinary odometry
_STRETCH = 0.5  # metres or radians that are judged as one, so that stuttering odometry averages out
_NOISE_RATE = 0.1  # for each stretch
_CHECKED_SHARE = 0.3  # of a stretch that scans must have checked, to tell the scale of distances
_OUTLIER = 4.0  # standard deviations, beyond which a correction counts for no more


@dataclass
class _Sums:
    """Over one stretch, either ahead or in heading."""

    checked: float = 0.0
    """The part of the motion that scans could check."""
    residual: float = 0.0
    """What they added to it."""
    removed_variance: float = 0.0

    def add(self, motion: float, residual: float, prior_variance: float, posterior_variance: float) -> None:
        removed = prior_variance - posterior_variance
        self.checked += removed / prior_variance * motion
        self.residual += residual
        self.removed_variance += removed

    def adapted(self, noise: float) -> float:
        """A residual's expected square is the variance that it has removed."""
        surprise = min(self.residual**2 / max(self.removed_variance, 1e-12), _OUTLIER**2)
        return min(_MOST_NOISE, max(_LEAST_NOISE, noise * (1 + _NOISE_RATE * (surprise - 1))))


class WheelModel:
    """The scale of distances and of turns, the heading's drift for each metre, and the noise that is left."""

    def __init__(self) -> None:
        self._distance_error = RunningRatio(prior=5.0, memory=30.0, limit=0.2)
        self._turn_error = RunningRatio(prior=3.0, memory=30.0, limit=0.5)
        self._drift = RunningRatio(prior=3.0, memory=30.0, limit=0.3)
        self._ahead_noise = self._turn_noise = 1.0
        self._last_step = IDENTITY
        self._path, self._along_track, self._heading = 0.0, _Sums(), _Sums()

    def corrected(self, step: Pose) -> Pose:
        """`step` without its systematic errors."""
        (x, y, turn), scale = step, 1 + self._distance_error.value
        return scale * x, scale * y, (1 + self._turn_error.value) * turn + self._drift.value * x

    def covariance(self, step: Pose, is_checked: bool) -> Symmetric:
        """Of `step`. Odometry that stutters has a long step beside each short one, so the last counts too."""
        along, across = self._ahead_noise, self._turn_noise
        if not is_checked:  # without a scan, no slip would be noticed
            along, across = max(along, 1.0), max(across, 1.0)
        before, self._last_step = self._last_step, step
        return _covariance(step, before, along, across)

    def learn(self, step: Pose, shift: Pose, prior: Symmetric, posterior: Symmetric) -> None:
        """A scan has corrected `step` by `shift`, and narrowed its covariance."""
        (ahead, _, turn), (along_track_residual, _, heading_residual) = step, shift
        self._path += ahead
        self._along_track.add(ahead, along_track_residual, prior[XX], posterior[XX])
        self._heading.add(turn, heading_residual, prior[AA], posterior[AA])
        if abs(self._path) >= _STRETCH or abs(self._heading.checked) >= _STRETCH:
            self._learn_from_stretch(self._path, self._along_track, self._heading)
            self._path, self._along_track, self._heading = 0.0, _Sums(), _Sums()

    def _learn_from_stretch(self, path: float, along_track: _Sums, heading: _Sums) -> None:
        turn, forwards = heading.checked, math.copysign(1.0, path)
        if abs(path) > abs(turn):
            self._drift.learn(heading.residual * forwards, abs(path))
        else:
            self._turn_error.learn(heading.residual * math.copysign(1.0, turn), abs(turn))
        if abs(along_track.checked) > _CHECKED_SHARE * max(abs(path), abs(turn)):
            self._distance_error.learn(along_track.residual * forwards, abs(along_track.checked))
            self._ahead_noise = along_track.adapted(self._ahead_noise)
        self._turn_noise = heading.adapted(self._turn_noise)


@kernel
def _covariance(step: Pose, before: Pose, along: float, across: float) -> Symmetric:
    """With `along` and `across` times the noise of ordinary odometry."""
    length = max(math.hypot(step[0], step[1]), math.hypot(before[0], before[1]))
    ahead, left, heading = wheel_variances(length, max(abs(step[2]), abs(before[2])))
    return step_covariance(
        step, (along * ahead + _AT_REST, across * left + _AT_REST, across * heading + _AT_REST)
    )
