"""What the front end hands to a strategy at each update."""

import math
from typing import Any, NamedTuple

from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.symmetric import ZERO, Symmetric, Vector, carried, weighted_sum
from niching_mcl.core.poses import IDENTITY, Pose, compose, invert
from niching_mcl.core.surfels import Surfels, extract_surfels

# Variances of ordinary wheel odometry ahead, to the left and in heading, for each metre and each radian.
# They cover the noisiest robot that the simulator has, Kootstra and de Boer's.
_PER_METRE = 0.1**2, 0.03**2, 0.08**2
_PER_RADIAN = 0.04**2, 0.03**2, 0.11**2


class Travel(NamedTuple):
    """How the robot has moved."""

    motion: Pose = IDENTITY
    covariance: Symmetric = ZERO
    """In the frame at its end."""
    path: float = 0.0
    """Metres."""
    jump: float = 0.0
    """The probability that the robot was also carried off."""

    def then(self, step: Pose, covariance: Symmetric, jump: float) -> "Travel":
        """With one more step."""
        motion, covariance, length = _followed_by(self.motion, self.covariance, step, covariance)
        return Travel(motion, covariance, self.path + length, max(self.jump, jump))

    def reversed(self) -> "Travel":
        """The way back."""
        back = invert(self.motion)
        _, covariance, _ = _followed_by(self.motion, self.covariance, back, ZERO)
        return self._replace(motion=back, covariance=covariance)


AT_REST = Travel()


class View(NamedTuple):
    """The travel since the last view, and what the robot sees at its end."""

    travel: Travel
    beams: Beams
    surfels: Surfels
    is_matched: bool = False
    """The motion was measured by the lidar, not by the wheels alone."""
    clues: tuple[Any, ...] = ()
    """Fixes, landmarks and reflectors, each a `posterior.measurements.Clue`."""
    may_have_ridden: bool = False
    """It has stayed long enough for a lift to have changed its floor, if it is in one."""
    is_disputed: bool = False
    """The wheels and the scans gave very different accounts of the travel."""

    @classmethod
    def from_wheels(cls, motion: Pose, beams: Beams) -> "View":
        """Without a front end."""
        path = math.hypot(*motion[:2])
        covariance = step_covariance(motion, wheel_variances(path, abs(motion[2])))
        return cls(Travel(motion, covariance, path), beams, extract_surfels(beams.points, beams.origin))


@inline
def wheel_variances(path: float, turned: float) -> Vector:
    """What so many metres and radians of ordinary odometry add."""
    return (
        _PER_METRE[0] * path + _PER_RADIAN[0] * turned,
        _PER_METRE[1] * path + _PER_RADIAN[1] * turned,
        _PER_METRE[2] * path + _PER_RADIAN[2] * turned,
    )


@inline
def step_covariance(step: Vector, variances: Vector) -> Symmetric:
    """Of errors that are made half-way: one in heading has moved the robot sideways by the end."""
    cos, sin = math.cos(step[2] / 2), math.sin(step[2] / 2)
    rest = (cos * step[0] + sin * step[1]) / 2, (cos * step[1] - sin * step[0]) / 2, step[2] / 2
    return carried((variances[0], 0.0, 0.0, variances[1], 0.0, variances[2]), rest)


@kernel
def _followed_by(
    motion: Pose, covariance: Symmetric, step: Pose, added: Symmetric
) -> tuple[Pose, Symmetric, float]:
    """Both after a `step` with the covariance `added`, and that step's length."""
    covariance = weighted_sum(carried(covariance, step), 1.0, added, 1.0)
    return compose(motion, step), covariance, math.hypot(step[0], step[1])
