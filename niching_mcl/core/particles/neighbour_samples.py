"""Compares each particle with its own random sample of the others (Kootstra and de Boer, section 4).

The population is shuffled once, and a sample is a run of it from a random start. That is a uniform sample
without replacement, and its loop reads contiguous memory.
"""

import math

import numpy as np

from niching_mcl.core.arrays import Floats, Integers, Particles
from niching_mcl.core.compiled.fast_math import f32
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.pose_space import squared_distance

NEAREST = 0.01
"""Metres. Sharing divides by the distance, which is 0 for copies and for a particle that draws itself."""


def sample_size(share: float, count: int) -> int:
    """`share` of `count` particles, but at least one."""
    return max(round(share * count), 1)


def distance_sums(particles: Particles, size: int, rng: np.random.Generator, *, inverse: bool) -> Floats:
    """For each particle, the sum of its distances, or of their inverses, to `size` random particles."""
    count = particles.shape[1]
    shuffled = particles.take(np.resize(rng.permutation(count), count + size), axis=1)
    return _sums(particles, shuffled, rng.integers(0, count, (count,)), size, inverse)


def crowd_out(
    particles: Particles, parents: Integers, pool: Integers, size: int, rng: np.random.Generator
) -> Integers:
    """Let a copy of each parent replace the nearest of `size` random members of `pool`.

    Returns, for each place in the population, the index of the particle that now fills it.
    """
    starts = rng.integers(0, len(pool), len(parents))
    return _replace_nearest(particles, parents, rng.permutation(pool), starts, min(size, len(pool)))


@kernel
def _sums(particles: Particles, shuffled: Particles, starts: Integers, size: int, inverse: bool) -> Floats:
    sums = np.empty(len(starts), np.float32)
    for i in range(len(starts)):
        x, y, yaw, start = particles[0, i], particles[1, i], particles[2, i], np.uint64(starts[i])
        total = f32(0)
        for offset in range(size):
            j = start + np.uint64(offset)  # unsigned, or the test for a negative index stops vectorization
            squared = squared_distance(shuffled[0, j] - x, shuffled[1, j] - y, shuffled[2, j] - yaw)
            squared = max(squared, f32(NEAREST**2))
            total += (f32(1) if inverse else squared) / math.sqrt(squared)
        sums[i] = total
    return sums


@kernel
def _replace_nearest(
    particles: Particles, parents: Integers, pool: Integers, starts: Integers, size: int
) -> Integers:
    sources = np.arange(particles.shape[1])
    for birth in range(len(parents)):
        parent, member = parents[birth], starts[birth]
        x, y, yaw = particles[0, parent], particles[1, parent], particles[2, parent]
        nearest, victim = f32(1e30), pool[member]
        for _ in range(size):
            j = sources[pool[member]]
            squared = squared_distance(particles[0, j] - x, particles[1, j] - y, particles[2, j] - yaw)
            if squared < nearest:
                nearest, victim = squared, pool[member]
            member = member + 1 if member + 1 < len(pool) else 0
        sources[victim] = parent
    return sources
