"""The kernel-density estimate of the robot's pose (Kootstra and de Boer, section 5.2)."""

import math

import numpy as np

from niching_mcl.core.arrays import Floats, Particles
from niching_mcl.core.compiled.fast_math import f32, wrap
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.poses import Pose

_STARTS = 64
_CLIMBS = 12


@kernel
def densest_pose(particles: Particles, weights: Floats, bandwidth: float, heading_bandwidth: float) -> Pose:
    """Where the weighted particles lie densest, under a biweight kernel with these radii.

    Mean shift climbs from the densest of a few particles, spread evenly by weight, so the cost is linear.
    """
    total = 0.0
    for weight in weights:
        total += weight
    best, highest, passed = 0, -1.0, 0.5
    for i in range(len(weights)):
        passed += weights[i] * _STARTS / total
        if passed >= 1:
            passed -= math.floor(passed)
            x, y, yaw = particles[0, i], particles[1, i], particles[2, i]
            density, _ = _mean_shift(particles, weights, x, y, yaw, bandwidth, heading_bandwidth)
            if density > highest:
                best, highest = i, density
    x, y, yaw = particles[0, best], particles[1, best], particles[2, best]
    for _ in range(_CLIMBS):
        _, (x, y, yaw) = _mean_shift(particles, weights, x, y, yaw, bandwidth, heading_bandwidth)
    return np.float64(x), np.float64(y), np.float64(yaw)


@inline
def _mean_shift(
    particles: Particles,
    weights: Floats,
    x: float,
    y: float,
    yaw: float,
    radius: float,
    heading_radius: float,
) -> tuple[float, tuple[float, float, float]]:
    """The density at a pose, and the next pose uphill."""
    density = pull = mx = my = ma = f32(0)
    for i in range(len(weights)):
        dx, dy, da = particles[0, i] - x, particles[1, i] - y, wrap(particles[2, i] - yaw)
        inside = f32(1) - (dx * dx + dy * dy) * f32(radius**-2) - da * da * f32(heading_radius**-2)
        slope = f32(weights[i]) * max(inside, f32(0))
        density, pull = density + slope * inside, pull + slope
        mx, my, ma = mx + slope * dx, my + slope * dy, ma + slope * da
    pull = max(pull, f32(1e-30))
    return density, (x + mx / pull, y + my / pull, wrap(yaw + ma / pull))
