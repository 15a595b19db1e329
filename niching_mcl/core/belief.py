"""What a strategy believes, in the frame of its Atlas, and how that becomes an Estimate."""

import math
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.clustering.bins import NO_MODES, Modes
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.symmetric import ZERO, load, outer, store, transformed, weighted_sum
from niching_mcl.core.estimate import LOOK_ALIKES, NO_FIT, OTHER_FLOORS, Estimate, Hypothesis, State
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.poses import IDENTITY, Pose, compose, wrap_angle

_DRIFT = 0.1  # the standard deviation that odometry alone adds, per metre or radian
_WORTH_NAMING = 0.01  # the probability of other floors from which they are the reason for doubt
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

    def doubted(self, reason: str) -> "Belief":
        """Not `localized`, because of something that is as likely as not to make the pose wrong."""
        state = State.AMBIGUOUS if self.state is State.LOCALIZED else self.state
        return self._replace(state=state, confidence=self.confidence / 2, reason=reason)

    def estimate(self, atlas: Atlas, motion: Pose, updated: bool, quality: float) -> Estimate:
        """This belief after a further `motion`, in the map frames."""
        modes, reason = self.modes, "" if self.state is State.LOCALIZED else self.reason
        if not len(modes.poses):
            return Estimate(None, np.diag(_NOWHERE), self.state, quality, (), updated, 0.0, reason)
        if len(atlas.names) == 1:
            floors, frame = atlas.names * len(modes.poses), atlas.grids[0].origin
        elif len(modes.poses) == 1:  # as fast as on one floor
            floor, pose = atlas.locate(modes.poses[0].tolist())
            floors, frame = atlas.names[floor : floor + 1], atlas.grids[floor].origin
            modes = modes._replace(poses=np.array([pose]))
        else:
            floors = tuple(atlas.names[floor] for floor in atlas.floors_of(modes.poses).tolist())
            modes, frame = atlas.in_map_frames(modes), IDENTITY
            if (
                reason == LOOK_ALIKES
                and modes.probabilities @ (np.array(floors) != floors[0]) > _WORTH_NAMING
            ):
                reason = OTHER_FLOORS
        poses, covariances, probabilities, spread = _moved(modes, frame, motion)
        hypotheses = tuple(
            map(Hypothesis, map(tuple, poses.tolist()), covariances, probabilities.tolist(), floors)
        )
        verdict = self.state, quality, hypotheses, updated, self.confidence, reason
        return Estimate(hypotheses[0].pose, spread, *verdict, floors[0])


def moved(modes: Modes, frame: Pose, motion: Pose) -> Modes:
    """Each mode after `motion`, as seen from the parent of `frame`."""
    poses, covariances, probabilities, _ = _moved(modes, frame, motion)
    return Modes(poses, covariances, probabilities)


def _moved(modes: Modes, frame: Pose, motion: Pose) -> tuple[Floats, Floats, Floats, Floats]:
    """Their fields, and the second moment of them all about the first."""
    fields = modes.poses.copy(), modes.covariances.copy(), modes.probabilities, np.empty((3, 3))
    _move_gaussians(*fields, frame, motion)
    return fields


@kernel
def _move_gaussians(
    poses: Floats, covariances: Floats, probabilities: Floats, spread: Floats, frame: Pose, motion: Pose
) -> None:
    sideways, total = _DRIFT**2 * (motion[0] ** 2 + motion[1] ** 2), ZERO
    drift = sideways, 0.0, 0.0, sideways, 0.0, sideways + (_DRIFT * motion[2]) ** 2
    cos, sin = math.cos(frame[2]), math.sin(frame[2])
    for k in range(len(poses)):
        before = compose(frame, (poses[k, 0], poses[k, 1], poses[k, 2]))
        x, y, yaw = compose(before, motion)
        jacobian = (cos, -sin, before[1] - y), (sin, cos, x - before[0]), (0.0, 0.0, 1.0)
        covariance = weighted_sum(transformed(load(covariances[k]), *jacobian), 1.0, drift, 1.0)
        poses[k, 0], poses[k, 1], poses[k, 2] = x, y, yaw
        store(covariance, covariances[k])
        offset = x - poses[0, 0], y - poses[0, 1], wrap_angle(yaw - poses[0, 2])
        total = weighted_sum(total, 1.0, weighted_sum(covariance, 1.0, outer(offset), 1.0), probabilities[k])
    store(total, spread)
