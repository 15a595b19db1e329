"""What a strategy believes, in the grid frame, and how that becomes an Estimate."""

import math
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.clustering.bins import NO_MODES, Modes
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.estimate import NO_FIT, Estimate, Hypothesis, State
from niching_mcl.core.poses import Pose

_DRIFT = 0.1  # the standard deviation that odometry alone adds, per metre or radian
_NOWHERE = (1e6, 1e6, math.pi**2)  # variances when there is no hypothesis


class Belief(NamedTuple):
    """The result of an update."""

    modes: Modes = NO_MODES
    state: State = State.LOST
    quality: float = 0.0
    is_given: bool = False
    """It is the user's pose, which no update has tested yet."""
    is_trusted: bool = False
    """The best mode was given or has been localized, so rivals must not simply take its place."""
    confidence: float = 0.0
    reason: str = NO_FIT

    @property
    def pose(self) -> Pose | None:
        """The best mode's."""
        return tuple(self.modes.poses[0].tolist()) if len(self.modes.poses) else None

    def estimate(self, frame: Pose, motion: Pose, updated: bool, quality: float) -> Estimate:
        """This belief after a further `motion`, as seen from the parent of `frame`."""
        if not len(self.modes.poses):
            return Estimate(None, np.diag(_NOWHERE), self.state, quality, (), updated, 0.0, self.reason)
        poses, covariances, probabilities = moved(self.modes, frame, motion)
        hypotheses = tuple(map(Hypothesis, map(tuple, poses.tolist()), covariances, probabilities.tolist()))
        covariance, reason = (
            spread(poses, covariances, probabilities),
            "" if self.state is State.LOCALIZED else self.reason,
        )
        return Estimate(
            hypotheses[0].pose,
            covariance,
            self.state,
            quality,
            hypotheses,
            updated,
            self.confidence,
            reason,
        )


def moved(modes: Modes, frame: Pose, motion: Pose) -> Modes:
    """Each mode after `motion`, as seen from the parent of `frame`."""
    return Modes(*_move_gaussians(modes.poses, modes.covariances, *frame, *motion), modes.probabilities)


@kernel
def spread(poses: Floats, covariances: Floats, probabilities: Floats) -> Floats:
    """The second moment of all modes about the first."""
    total = np.zeros((3, 3))
    for k in range(len(poses)):
        turn = (poses[k, 2] - poses[0, 2] + math.pi) % math.tau - math.pi
        offset = poses[k, 0] - poses[0, 0], poses[k, 1] - poses[0, 1], turn
        for i in range(3):
            for j in range(3):
                total[i, j] += probabilities[k] * (covariances[k, i, j] + offset[i] * offset[j])
    return total


@kernel
def _move_gaussians(
    poses: Floats, covariances: Floats, x: float, y: float, yaw: float, ahead: float, left: float, turn: float
) -> tuple[Floats, Floats]:
    new_poses, new_covariances = np.empty(poses.shape), np.zeros(covariances.shape)
    cos, sin = math.cos(yaw), math.sin(yaw)
    drift = _DRIFT**2 * (ahead**2 + left**2), _DRIFT**2 * (ahead**2 + left**2 + turn**2)
    for k in range(len(poses)):
        heading = yaw + poses[k, 2]
        dx = math.cos(heading) * ahead - math.sin(heading) * left
        dy = math.sin(heading) * ahead + math.cos(heading) * left
        new_poses[k, 0] = x + cos * poses[k, 0] - sin * poses[k, 1] + dx
        new_poses[k, 1] = y + sin * poses[k, 0] + cos * poses[k, 1] + dy
        new_poses[k, 2] = (heading + turn + math.pi) % math.tau - math.pi
        jacobian = ((cos, -sin, -dy), (sin, cos, dx), (0.0, 0.0, 1.0))
        for i in range(3):
            for j in range(i + 1):
                entry = drift[i // 2] if i == j else 0.0
                for a in range(3):
                    for b in range(3):
                        entry += jacobian[i][a] * covariances[k, a, b] * jacobian[j][b]
                new_covariances[k, i, j] = new_covariances[k, j, i] = entry
    return new_poses, new_covariances
