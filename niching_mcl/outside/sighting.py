"""What fixes, landmarks and reflectors have in common: a point beside the robot is at a known place."""

import math
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.symmetric import (
    Symmetric,
    Vector,
    cholesky,
    dot,
    inverse,
    load,
    rotated,
    sandwiched,
    store,
    times,
    transformed,
    weighted_sum,
)
from niching_mcl.core.poses import Pose, compose, compose_all, invert, relative, wrap_angle
from niching_mcl.gaussians.gaussian_sum import GaussianSum

UNKNOWN = 1e6
"""The variance of an axis of which nothing is known."""
NO_HEADING: Symmetric = 0.0, 0.0, 0.0, 0.0, 0.0, UNKNOWN

_GATE = 11.3  # squared sigmas that 99% of true sightings stay within, on three axes


class Sighting(NamedTuple):
    """It is true, with Gaussian errors; or false, and then it may point anywhere."""

    offset: Pose
    """The point, in the robot's frame."""
    noise: Symmetric
    """Of `offset`."""
    targets: Floats
    """N x 3: where the point may be. The nearest counts."""
    target_noise: Symmetric
    """In a target's own frame."""
    area: float
    """Square metres over which false ones scatter, for each target."""
    false: float
    """The probability of that."""
    flipped: float = 0.0
    """The probability that a true one has a false heading."""

    def correct(self, hypotheses: GaussianSum) -> Floats:
        """Tighten those that it agrees with. Gives the log ratios to a pose that it does not agree with."""
        return _correct(hypotheses.poses, hypotheses.covariances, *self)

    def log_ratios(self, hypotheses: GaussianSum) -> Floats:
        """The same, without changing them."""
        return _correct(hypotheses.poses.copy(), hypotheses.covariances.copy(), *self)

    def implied_poses(self) -> Floats:
        """Of the robot, one for each target."""
        return compose_all(self.targets, invert(self.offset))


@kernel
def _correct(
    poses: Floats,
    covariances: Floats,
    offset: Pose,
    noise: Symmetric,
    targets: Floats,
    target_noise: Symmetric,
    area: float,
    false: float,
    flipped: float,
) -> Floats:
    """A Kalman update of the point's pose, which is then carried back to the robot."""
    log_ratios, (x, y, yaw) = np.empty(len(poses)), offset
    for k in range(len(poses)):
        pose = poses[k, 0], poses[k, 1], poses[k, 2]
        seen = relative(pose, _nearest(targets, compose(pose, offset)))
        residual = seen[0] - x, seen[1] - y, wrap_angle(seen[2] - yaw)
        prior = transformed(load(covariances[k]), (1.0, 0.0, -y), (0.0, 1.0, x), (0.0, 0.0, 1.0))
        spread = weighted_sum(weighted_sum(prior, 1.0, noise, 1.0), 1.0, rotated(target_noise, seen[2]), 1.0)
        whole = (1 - flipped) * _against_false(residual, spread, area)
        headless = flipped * _against_false(residual, weighted_sum(spread, 1.0, NO_HEADING, 1.0), area)
        odds = (whole + headless) * (1 - false) / false
        log_ratios[k] = math.log1p(odds)
        information = inverse(weighted_sum(spread, 1.0, NO_HEADING, 1.0 * (headless > whole)))
        if odds > 1 and dot(residual, times(information, residual)) < _GATE:
            ahead, left, turn = times(prior, times(information, residual))
            poses[k, 0], poses[k, 1], poses[k, 2] = compose(pose, (ahead + y * turn, left - x * turn, turn))
            posterior = weighted_sum(prior, 1.0, sandwiched(prior, information), -1.0)
            store(transformed(posterior, (1.0, 0.0, y), (0.0, 1.0, -x), (0.0, 0.0, 1.0)), covariances[k])
    return log_ratios


@inline
def _against_false(residual: Vector, spread: Symmetric, area: float) -> float:
    """The density of a true sighting over that of a false one. An unknown axis cancels."""
    anywhere = area / math.tau, 0.0, 0.0, area / math.tau, 0.0, math.tau  # Gaussians as dense as uniforms
    narrow, wide = cholesky(spread), cholesky(weighted_sum(spread, 1.0, anywhere, 1.0))
    volumes = wide[0] * wide[3] * wide[5] / (narrow[0] * narrow[3] * narrow[5])
    return volumes * math.exp(-0.5 * min(dot(residual, times(inverse(spread), residual)), 1e3))


@inline
def _nearest(targets: Floats, point: Pose) -> Pose:
    best, least = 0, 1e300
    for i in range(len(targets)):
        squared = (targets[i, 0] - point[0]) ** 2 + (targets[i, 1] - point[1]) ** 2
        if squared < least:
            best, least = i, squared
    return targets[best, 0], targets[best, 1], targets[best, 2]
