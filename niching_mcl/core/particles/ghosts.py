"""Ghost clusters: modes that stay on a local maximum by not moving as odometry says.

Kootstra and de Boer suggest this test in section 7. A particle's *slip* is the motion noise that it and its
ancestors drew lately. In a true mode that averages out; a ghost survives only by drawing it one way.
"""

import math

import numpy as np

from niching_mcl.core.arrays import Flags, Floats, Particles
from niching_mcl.core.clustering import Clustering
from niching_mcl.core.compiled.fast_math import cos_sin, f32, wrap
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.pose_space import METRES_PER_RADIAN

_MEMORY = 0.9  # per update
_GHOST_SLIP = 1.5  # metres


@kernel
def add_slip(
    slips: Floats, before: Particles, after: Particles, ahead: float, left: float, turn: float
) -> None:
    """Update the 3 x N `slips` with a step of odometry. They are in the robot's frame, so modes compare."""
    for i in range(slips.shape[1]):
        cos, sin = cos_sin(before[2, i])
        dx, dy = after[0, i] - before[0, i], after[1, i] - before[1, i]
        extra_turn = wrap(after[2, i] - before[2, i] - f32(turn))
        slips[0, i] = f32(_MEMORY) * slips[0, i] + cos * dx + sin * dy - f32(ahead)
        slips[1, i] = f32(_MEMORY) * slips[1, i] + cos * dy - sin * dx - f32(left)
        slips[2, i] = f32(_MEMORY) * slips[2, i] + f32(METRES_PER_RADIAN) * extra_turn


def ghost_particles(slips: Floats, weights: Floats, log_likelihoods: Floats, clustering: Clustering) -> Flags:
    """Which particles belong to a mode that slips far more than the one that fits the scan best.

    When the odometry itself is wrong every mode slips, and none is a ghost.
    """
    groups = clustering.labels + 1
    sums = np.array([np.bincount(groups, weights * row) for row in slips])
    lengths = np.linalg.norm(sums, axis=0) / np.maximum(np.bincount(groups, weights), 1e-30)
    best = groups[np.argmax(np.where(groups > 0, log_likelihoods, -math.inf))]
    return (lengths > lengths[best] + _GHOST_SLIP)[groups] & (groups > 0)
