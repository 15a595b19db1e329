import numpy as np
import pytest
from scenes import wrapped
from scipy import stats

from niching_mcl.core.particles.noise import sample_gaussian, standard_noise


def test_the_rows_are_independent_and_standard_normal():
    noise = standard_noise(np.random.default_rng(0), 100_000)
    assert max(stats.kstest(row, "norm").statistic for row in noise) < 0.006
    assert np.cov(noise) == pytest.approx(np.eye(3), abs=0.015)
    assert np.corrcoef(np.abs(noise)) == pytest.approx(np.eye(3), abs=0.015)


@pytest.mark.parametrize(
    "covariance",
    [
        [[0.3, 0.1, 0.05], [0.1, 0.2, 0], [0.05, 0, 0.1]],
        [[0.2, 0.2, 0], [0.2, 0.2, 0], [0, 0, 0]],
        [[0] * 3] * 3,
    ],
)
def test_a_gaussian_of_any_rank_is_sampled_across_the_seam_of_headings(covariance):
    mean, covariance = np.array([5, -2, 3.1]), np.array(covariance, float)
    particles = sample_gaussian(np.random.default_rng(0), mean, covariance, 50_000)
    assert np.abs(particles[2]).max() <= np.float32(np.pi)
    offsets = particles - mean[:, None]
    offsets[2] = wrapped(offsets[2])
    assert offsets @ offsets.T / 50_000 == pytest.approx(covariance, abs=0.006)
