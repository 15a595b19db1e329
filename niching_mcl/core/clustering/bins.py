"""From weighted particles to modes: connected groups of occupied bins, with headings that wrap."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Integers, Particles
from niching_mcl.core.compiled.fast_math import clamp, f32, wrap
from niching_mcl.core.compiled.jit import inline, kernel

BIN_SIZE = 0.5
HEADING_BINS = 36
_SIDE = 1 << 22  # bins along x and y
_TURN_BITS = 18  # of a bin's key
_FIBONACCI = -0x61C8864680B583EB  # 2**64 over the golden ratio, as an int64: Knuth's multiplicative hash
_FAINT = 2e-3  # of the heaviest bin. Fainter ones would chain separate modes together.


class Modes(NamedTuple):
    """Gaussians over poses, best first."""

    poses: Floats
    """K x 3"""
    covariances: Floats
    """K x 3 x 3"""
    probabilities: Floats


NO_MODES = Modes(np.empty((0, 3)), np.empty((0, 3, 3)), np.empty(0))


class Clustering(NamedTuple):
    modes: Modes
    labels: Integers
    """The mode of each particle, or -1 for a stray one."""
    occupied_bins: float
    """How many bins a resampled population of this size is expected to cover."""


def cluster(particles: Particles, weights: NDArray[np.float32], limit: int = 100) -> Clustering:
    """The `limit` heaviest modes. `weights` sum to 1."""
    bins, keys, bin_weights, slots = _bin(particles, weights, BIN_SIZE, HEADING_BINS)
    groups, group_weights, occupied_bins = _connect(keys, bin_weights, slots, len(weights))
    order = np.argsort(-group_weights, kind="stable")[:limit] if len(group_weights) > 1 else _FIRST
    labels, *modes = _summarize(particles, weights, bins, groups, order)
    return Clustering(Modes(*modes), labels, occupied_bins)


_FIRST = np.zeros(1, np.int64)


def bin_means(particles: Particles, size: float, angle: float) -> tuple[Particles, Integers]:
    """The mean pose in each occupied bin of so many metres and radians, and the bin of each particle."""
    headings = min(math.ceil(math.tau / angle), 1 << _TURN_BITS)
    bins, _, counts, _ = _bin(particles, np.ones(particles.shape[1], np.float32), size, headings)
    rows = *particles[:2], np.sin(particles[2]), np.cos(particles[2])
    x, y, sin, cos = (np.bincount(bins, row) for row in rows)
    return np.array([x / counts, y / counts, np.arctan2(sin, cos)], np.float32), bins


@inline
def _slot(key: int, keys: Integers, slots: Integers) -> int:
    """Where `key` is or belongs in an open-addressed table, whose slots hold a bin's number plus one."""
    mask = np.uint64(len(slots) - 1)
    slot = np.uint64((int(key) * _FIBONACCI >> 40) & (len(slots) - 1))
    while slots[slot] and keys[np.uint32(slots[slot] - 1)] != key:
        slot = (slot + np.uint64(1)) & mask
    return slot  # type: ignore[return-value]


@kernel
def _bin(
    particles: Particles, weights: Floats, size: float, headings: int
) -> tuple[Integers, Integers, Floats, Integers]:
    """Each particle's bin; each bin's key and weight; and the table from keys to bins."""
    count = len(weights)
    keys = np.empty(count, np.int64)
    for i in range(count):
        x = np.int32(clamp(particles[0, i] * f32(1 / size) + f32(1024), f32(1), f32(_SIDE - 2)))
        y = np.int32(clamp(particles[1, i] * f32(1 / size) + f32(1024), f32(1), f32(_SIDE - 2)))
        turns = wrap(particles[2, i]) * f32(1 / math.tau) + f32(0.5)
        heading = np.int32(clamp(turns * f32(headings), f32(0), f32(headings - 1)))
        keys[i] = ((np.int64(x) * _SIDE + np.int64(y)) << _TURN_BITS) + np.int64(heading)
    room = 64
    while room < 2 * count:
        room *= 2
    slots, bins, bin_weights = np.zeros(room, np.int32), np.empty(count, np.uint32), np.zeros(count)
    used = 0
    for i in range(count):
        slot = _slot(keys[i], keys, slots)
        if not slots[slot]:
            keys[used] = keys[i]  # in place: used <= i
            used += 1
            slots[slot] = used
        bins[i] = slots[slot] - 1
        bin_weights[bins[i]] += weights[i]
    return bins, keys[:used], bin_weights[:used], slots


@kernel
def _connect(keys: Integers, weights: Floats, slots: Integers, count: int) -> tuple[Integers, Floats, float]:
    """Flood-fills over the 26 neighbours: each bin's group, each group's weight, and the bins covered."""
    heaviest = covered = 0.0
    for weight in weights:
        heaviest = max(heaviest, weight)
        covered += min(1.0, weight * count)
    groups, stack, totals = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64), np.zeros(len(keys))
    groups[:] = -1
    found = 0
    for seed in range(len(keys)):
        if groups[seed] >= 0 or weights[seed] < _FAINT * heaviest:
            continue
        groups[seed], stack[0], depth = found, seed, 1
        while depth:
            depth -= 1
            totals[found] += weights[stack[depth]]
            place, heading = keys[stack[depth]] >> _TURN_BITS, keys[stack[depth]] & ((1 << _TURN_BITS) - 1)
            for turned in (
                (heading + HEADING_BINS - 1) % HEADING_BINS,
                heading,
                (heading + 1) % HEADING_BINS,
            ):
                for shift in (-_SIDE - 1, -_SIDE, -_SIDE + 1, -1, 0, 1, _SIDE - 1, _SIDE, _SIDE + 1):
                    other = slots[_slot(((place + shift) << _TURN_BITS) + turned, keys, slots)] - 1
                    if other >= 0 and groups[other] < 0 and weights[other] >= _FAINT * heaviest:
                        groups[other], stack[depth] = found, other
                        depth += 1
        found += 1
    return groups, totals[:found], covered


@kernel
def _summarize(
    particles: Particles, weights: Floats, bins: Integers, groups: Integers, order: Integers
) -> tuple[Integers, Floats, Floats, Floats]:
    """Labels, means, covariances and probabilities of the groups listed in `order`."""
    ranks = np.empty(len(groups) + 1, np.int32)
    ranks[:] = -1
    for rank, group in enumerate(order):
        ranks[group + 1] = rank
    labels = np.empty(len(weights), np.int32)
    anchors = np.zeros(len(order) + 1, np.int64)
    for i in range(len(weights)):
        labels[i] = ranks[np.uint64(groups[bins[i]] + 1)]
        anchors[np.uint32(labels[i] + 1)] = i
    means, covariances, masses = np.empty((len(order), 3)), np.empty((len(order), 3, 3)), np.empty(len(order))
    total = 0.0
    for rank in range(len(order)):
        anchor = anchors[rank + 1]
        x, y, yaw = particles[0, anchor], particles[1, anchor], particles[2, anchor]
        for _ in range(2):  # the second pass wraps headings round their mean
            mass, mx, my, ma, xx, xy, xa, yy, ya, aa = _moments(particles, weights, labels, rank, x, y, yaw)
            x, y, yaw = x + mx, y + my, wrap(yaw + ma)
        means[rank, 0], means[rank, 1], means[rank, 2], masses[rank] = x, y, yaw, mass
        covariance = covariances[rank]
        covariance[0, 0], covariance[1, 1], covariance[2, 2] = xx, yy, aa
        covariance[0, 1] = covariance[1, 0] = xy
        covariance[0, 2] = covariance[2, 0] = xa
        covariance[1, 2] = covariance[2, 1] = ya
        total += mass
    for rank in range(len(order)):
        masses[rank] /= total
    return labels, means, covariances, masses


@inline
def _moments(
    particles: Particles, weights: Floats, labels: Integers, label: int, x: float, y: float, yaw: float
) -> tuple[float, ...]:
    """The weight of one label's particles, and their first and second moments about a pose."""
    mass = mx = my = ma = xx = xy = xa = yy = ya = aa = f32(0)
    for i in range(len(weights)):
        weight = weights[i] if labels[i] == label else f32(0)
        dx, dy, da = particles[0, i] - x, particles[1, i] - y, wrap(particles[2, i] - yaw)
        mass += weight
        mx, my, ma = mx + weight * dx, my + weight * dy, ma + weight * da
        xx, xy, xa = xx + weight * dx * dx, xy + weight * dx * dy, xa + weight * dx * da
        yy, ya, aa = yy + weight * dy * dy, ya + weight * dy * da, aa + weight * da * da
    per = f32(1) / mass
    return mass, mx * per, my * per, ma * per, xx * per, xy * per, xa * per, yy * per, ya * per, aa * per
