"""Distances between poses, in which a heading difference counts as a length."""

import math

import numpy as np

from niching_mcl.core.arrays import Floats, Particles
from niching_mcl.core.compiled.fast_math import f32, wrap
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.poses import wrap_angles

METRES_PER_RADIAN = 5.0 / math.pi
"""Kootstra and de Boer, section 5.2.1: half a turn is as far as 50 units, or 5 m."""


@inline
def squared_distance(dx: float, dy: float, turn: float) -> float:
    """For two poses that differ by (dx, dy, turn), both with headings in [-pi, pi]."""
    arc = f32(METRES_PER_RADIAN) * min(abs(turn), f32(math.tau) - abs(turn))
    return dx * dx + dy * dy + arc * arc


@kernel
def distances_to(particles: Particles, poses: Floats) -> Floats:
    """len(poses) x N: the distance from each of `poses` to each particle."""
    x, y, yaw = particles[0], particles[1], particles[2]
    distances = np.empty((len(poses), len(x)), np.float32)
    for row in range(len(poses)):
        to_x, to_y, to_yaw = f32(poses[row, 0]), f32(poses[row, 1]), f32(poses[row, 2])
        for i in range(len(x)):
            distances[row, i] = math.sqrt(squared_distance(x[i] - to_x, y[i] - to_y, yaw[i] - to_yaw))
    return distances


@kernel
def interpolated(first: Particles, second: Particles, shares: Floats) -> Particles:
    """The poses `shares` of the way from `first` to `second`. Headings go the short way round."""
    poses = np.empty((3, len(shares)), np.float32)
    for i, share in enumerate(shares):
        poses[0, i] = first[0, i] + share * (second[0, i] - first[0, i])
        poses[1, i] = first[1, i] + share * (second[1, i] - first[1, i])
        poses[2, i] = wrap(first[2, i] + share * wrap(second[2, i] - first[2, i]))
    return poses


def shifted(particles: Particles, offsets: Floats) -> Particles:
    """`particles + offsets`, with headings wrapped."""
    result = np.add(particles, offsets, dtype=np.float32, order="C")
    result[2] = wrap_angles(result[2])
    return result
