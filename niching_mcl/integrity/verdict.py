"""Reading the posterior: the confidence in a pose, the state, and the reason for it."""

import math

import numpy as np

from niching_mcl.core.arrays import Flags, Floats
from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import Modes
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.estimate import LOOK_ALIKES, NO_FIT, NOT_FIXED, NOT_SEARCHED, TOO_LITTLE, State
from niching_mcl.core.poses import Pose, wrap_angle
from niching_mcl.integrity import constants

RIGHT_DISTANCE, RIGHT_ANGLE = 1.0, math.radians(30)
"""Metres and radians within which a pose is right."""


def is_right(poses: Floats | Pose, truth: Floats | Pose) -> Flags:
    """Whether a pose, or each of N x 3, would be right if the robot were at `truth`."""
    x, y, yaw = np.subtract(poses, truth).T
    return (np.hypot(x, y) < RIGHT_DISTANCE) & (np.cos(yaw) > math.cos(RIGHT_ANGLE))


def judge(modes: Modes, unexplained: float, unsearched: float, quality: float, before: Belief) -> Belief:
    """The belief in the first of `modes`, whose probabilities hold if the robot is at one of them at all.

    That it is not has the probability `unexplained`, because they fit no better than chance, plus
    `unsearched`, because a place that fits as well may have been missed.
    """
    if not len(modes.poses):
        return Belief()
    near, compact = _share_near(*modes)
    confidence = (1 - unexplained - unsearched) * near
    if confidence >= (
        constants.LEAVE if before.state is State.LOCALIZED or before.is_given else constants.ENTER
    ):
        return Belief(modes, State.LOCALIZED, quality, False, True, confidence, "")
    fits = quality >= constants.GOOD_FIT
    doubts = {
        TOO_LITTLE if fits else NO_FIT: unexplained,
        NOT_SEARCHED: unsearched,
        LOOK_ALIKES: (1 - unexplained - unsearched) * max(1 - near / compact, 0.0),
        NOT_FIXED: (1 - unexplained - unsearched) * (1 - compact),
    }
    state = State.LOST if unexplained > 0.5 and not fits else State.AMBIGUOUS
    return Belief(
        modes, state, quality, False, before.is_trusted, confidence, max(doubts, key=doubts.__getitem__)
    )


@kernel
def _share_near(poses: Floats, covariances: Floats, probabilities: Floats) -> tuple[float, float]:
    """The mixture's mass near the first pose, and the share of that pose's own Gaussian that is."""
    total = own = 0.0
    for k in range(len(poses) - 1, -1, -1):
        xx, xy, yy = covariances[k, 0, 0], covariances[k, 0, 1], covariances[k, 1, 1]
        widest = (xx + yy) / 2 + math.sqrt((xx - yy) ** 2 / 4 + xy**2)
        distance = math.hypot(poses[k, 0] - poses[0, 0], poses[k, 1] - poses[0, 1])
        turn = wrap_angle(poses[k, 2] - poses[0, 2])
        own = _within(distance, widest, RIGHT_DISTANCE) * _within(turn, covariances[k, 2, 2], RIGHT_ANGLE)
        total += probabilities[k] * own
    return min(total, 1.0), max(own, 1e-12)


@inline
def _within(mean: float, variance: float, limit: float) -> float:
    width = math.sqrt(2 * variance + 1e-12)
    return (math.erf((limit - mean) / width) + math.erf((limit + mean) / width)) / 2
