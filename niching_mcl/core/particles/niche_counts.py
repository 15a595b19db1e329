"""Fitness sharing with a kernel, and the rules for its bandwidth (Bienvenüe et al., section 3)."""

import math

import numpy as np

from niching_mcl.core.arrays import Floats, Integers, Particles
from niching_mcl.core.compiled.fast_math import f32
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.pose_space import METRES_PER_RADIAN, squared_distance
from niching_mcl.core.poses import wrap_angles

_NARROWEST = 1e-6
_GAUSSIAN_REACH = 4.0
"""Bandwidths beyond which the Gaussian kernel, by then 0.0003, counts as 0."""


def niche_counts(particles: Particles, bandwidth: float, *, gaussian: bool) -> Floats:
    """Eq. 5: for each particle, the kernel summed over all particles. It is at least 1."""
    bandwidth = max(bandwidth, _NARROWEST)
    order = np.argsort(particles[0])
    ordered = particles.take(order, axis=1)
    reach = f32(bandwidth * (_GAUSSIAN_REACH if gaussian else 1))
    ends = np.searchsorted(ordered[0], ordered[0] + reach, side="right")
    counts = np.empty(len(order), np.float32)
    counts[order] = _kernel_sums(ordered, ends, f32(bandwidth**-2), gaussian)
    return counts


def debs_bandwidth(particles: Particles, fitness: Floats) -> float:
    """Eq. 7, over the pairs that differ in both place and fitness. With no such pair it is 0: no sharing."""
    order = np.argsort(particles[0])
    return _least_deb_ratio(particles.take(order, axis=1), fitness[order].astype(np.float32))


def silvermans_bandwidth(particles: Particles) -> float:
    """Silverman's rule, in as many dimensions as the particles vary in."""
    count = particles.shape[1]
    mean_heading = math.atan2(np.sin(particles[2]).sum(), np.cos(particles[2]).sum())
    axes = np.sort([*particles[:2], METRES_PER_RADIAN * wrap_angles(particles[2] - mean_heading)])
    axes = axes[axes[:, 0] < axes[:, -1]]
    if not len(axes):
        return 0.0
    quartiles = axes[:, round(0.75 * (count - 1))] - axes[:, round(0.25 * (count - 1))]
    spreads = np.minimum(axes.std(axis=1, ddof=1), quartiles / 1.34)
    return 0.9 * math.sqrt(np.mean(spreads**2)) * count ** (-1 / (len(axes) + 4))


@kernel
def _kernel_sums(ordered: Particles, ends: Integers, scale: float, gaussian: bool) -> Floats:
    """Each pair is visited once: particle i with those after it, up to `ends[i]`."""
    zero, one = f32(0), f32(1)
    counts = np.ones(len(ends), np.float32)
    for i in range(len(ends)):
        x, y, yaw, total = ordered[0, i], ordered[1, i], ordered[2, i], zero
        for offset in range(ends[i] - i - 1):
            j = np.uint64(i + 1 + offset)
            squared = scale * squared_distance(ordered[0, j] - x, ordered[1, j] - y, ordered[2, j] - yaw)
            if gaussian:
                # exp(-squared / 2) as the 16th power of a short series: unlike exp, that vectorizes.
                step = min(squared * f32(1 / 32), one)
                share = one - step * (one - step * (f32(1 / 2) - step * f32(1 / 6)))
                for _ in range(4):
                    share *= share
            else:
                share = max(one - math.sqrt(squared), zero)
            total += share
            counts[j] += share
        counts[i] += total
    return counts


@kernel
def _least_deb_ratio(ordered: Particles, fitness: Floats) -> float:
    least = unset = f32(1e15)
    for i in range(len(fitness)):
        low, high = i + 1, len(fitness)
        while low < high:  # a pair's ratio is never less than its distance, so only a window can matter
            middle = (low + high) // 2
            low, high = (middle + 1, high) if ordered[0, middle] - ordered[0, i] < least else (low, middle)
        # Counting vectorizes where a minimum would not, and most rows hold no new record.
        records = np.int32(0)
        for offset in range(low - i - 1):
            records += np.int32(
                _squared_ratio(ordered, fitness, i, np.uint64(i + 1 + offset)) < least * least
            )
        for offset in range(low - i - 1 if records else 0):
            least = min(least, math.sqrt(_squared_ratio(ordered, fitness, i, np.uint64(i + 1 + offset))))
    return least if least < unset else 0.0


@inline
def _squared_ratio(poses: Particles, fitness: Floats, i: int, j: np.uint64) -> float:
    squared = squared_distance(
        poses[0, j] - poses[0, i], poses[1, j] - poses[1, i], poses[2, j] - poses[2, i]
    )
    contrast = (fitness[i] - fitness[j]) / max(fitness[i], fitness[j])
    return squared / (contrast * contrast) if (squared > 0) & (fitness[i] != fitness[j]) else f32(1e31)
