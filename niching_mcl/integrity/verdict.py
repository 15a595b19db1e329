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

_RAYS, _SIGMAS = 32, 5.0  # along which a Gaussian is summed, and beyond which it has no mass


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
        x, y = poses[k, 0] - poses[0, 0], poses[k, 1] - poses[0, 1]
        in_disc = _in_disc(x, y, covariances[k, 0, 0], covariances[k, 0, 1], covariances[k, 1, 1])
        turn = wrap_angle(poses[k, 2] - poses[0, 2])
        own = in_disc * _within(turn, covariances[k, 2, 2], RIGHT_ANGLE)
        total += probabilities[k] * own
    return min(total, 1.0), max(own, 1e-12)


@inline
def _in_disc(x: float, y: float, xx: float, xy: float, yy: float) -> float:
    """The mass within RIGHT_DISTANCE of the origin, summed along rays from the Gaussian's mean."""
    distance, reach = math.hypot(x, y), _SIGMAS * math.sqrt(xx + yy)
    if abs(distance - RIGHT_DISTANCE) >= reach:
        return 1.0 if distance < RIGHT_DISTANCE else 0.0
    root, mass = math.sqrt(xx + 1e-12), 0.0
    for ray in range(_RAYS):
        cos, sin = math.cos((ray + 0.5) * math.tau / _RAYS), math.sin((ray + 0.5) * math.tau / _RAYS)
        u, v = root * cos, xy / root * cos + math.sqrt(max(yy - (xy / root) ** 2, 1e-12)) * sin
        middle = -(x * u + y * v) / (u * u + v * v)
        squared = middle**2 + (RIGHT_DISTANCE**2 - distance**2) / (u * u + v * v)
        if squared > 0:
            enters, leaves = max(middle - math.sqrt(squared), 0.0), max(middle + math.sqrt(squared), 0.0)
            mass += math.exp(-(enters**2) / 2) - math.exp(-(leaves**2) / 2)
    return mass / _RAYS


@inline
def _within(mean: float, variance: float, limit: float) -> float:
    width = math.sqrt(2 * variance + 1e-12)
    return (math.erf((limit - mean) / width) + math.erf((limit + mean) / width)) / 2
