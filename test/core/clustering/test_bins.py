import math

import numpy as np
import pytest
from scenes import cloud, wrapped
from scipy.sparse.csgraph import connected_components

from niching_mcl.core.clustering import cluster


def shares(weights):
    return (weights / np.sum(weights)).astype(np.float32)


@pytest.mark.parametrize("seed", range(5))
def test_modes_are_the_connected_groups_of_bins(seed):
    particles = cloud((0, 0, 3), (2, 2, 1), 600, seed)
    bins = np.floor(particles.T / [0.5, 0.5, math.radians(10)])
    gaps = np.abs(bins[:, None] - bins)
    gaps[..., 2] = np.minimum(gaps[..., 2], 36 - gaps[..., 2])
    count, groups = connected_components(gaps.max(axis=2) <= 1)
    modes, labels, occupied_bins = cluster(particles, shares(np.ones(600)), limit=600)
    assert len(modes.poses) == count > 10
    assert np.array_equal(labels[:, None] == labels, groups[:, None] == groups)
    assert modes.probabilities == pytest.approx(np.sort(np.bincount(groups))[::-1] / 600, rel=1e-4)
    assert occupied_bins == pytest.approx(len(np.unique(bins, axis=0)))


def test_each_mode_has_the_weighted_moments_of_its_particles_even_across_the_seam_of_headings():
    means = (900, 40, math.pi), (900, 40, 0), (-3, 2, -1)
    parts = [cloud(mean, (0.1, 0.15, 0.06), 500, seed) for seed, mean in enumerate(means)]
    for part in parts:
        part[0] += part[1] - part[1].mean()
    weights = shares(np.random.default_rng(0).uniform(1, 2, (3, 500)) * [[3], [2], [1]])
    modes = cluster(np.hstack(parts), weights.ravel()).modes
    assert modes.probabilities == pytest.approx(weights.sum(axis=1), abs=2e-3)
    for part, mean, own, pose, covariance in zip(parts, means, weights, *modes[:2], strict=True):
        offsets = part - np.array(mean)[:, None]
        offsets[2] = wrapped(offsets[2])
        assert wrapped(pose - mean) == pytest.approx(np.average(offsets, axis=1, weights=own), abs=2e-3)
        assert covariance == pytest.approx(np.cov(offsets, aweights=own, bias=True), rel=0.03, abs=1e-4)


def test_a_trail_of_negligible_particles_does_not_join_two_modes():
    particles = np.zeros((3, 20), np.float32)
    particles[0] = 0.25 + 0.5 * np.arange(20)
    modes, labels, occupied_bins = cluster(particles, shares(np.array([1, *[1e-6] * 18, 3])))
    assert labels.tolist() == [1, *[-1] * 18, 0]
    assert modes.probabilities == pytest.approx([0.75, 0.25])
    assert occupied_bins == pytest.approx(2, abs=1e-3)


def test_only_the_heaviest_modes_are_kept_and_they_share_all_probability():
    particles = np.array([[0, 5, 10, 15], [0] * 4, [0] * 4], np.float32)
    modes, labels, _ = cluster(particles, shares(np.array([1, 6, 1.5, 2])), limit=2)
    assert (modes.poses[:, 0].tolist(), labels.tolist()) == ([5, 15], [-1, 0, -1, 1])
    assert modes.probabilities == pytest.approx([0.75, 0.25])
