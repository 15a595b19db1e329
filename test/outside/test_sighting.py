"""The kernel against the textbook's Kalman filter."""

import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from niching_mcl.core.compiled.symmetric import ZERO, load
from niching_mcl.core.poses import compose, relative
from niching_mcl.gaussians.gaussian_sum import GaussianSum
from niching_mcl.outside.sighting import Sighting

POSE, OFFSET, AREA, FALSE = (3.0, 1.0, 0.7), (2.0, -1.0, 0.3), 400.0, 0.1
PRIOR, NOISE = (
    np.array([[0.04, 0.01, 0.0], [0.01, 0.02, 0.002], [0.0, 0.002, 0.003]]),
    np.diag([0.01, 0.02, 0.005]),
)


def corrected(target):
    held, targets = GaussianSum.born_at(np.array([POSE]), PRIOR), np.array([(50.0, 0.0, 0.0), target])
    return Sighting(OFFSET, load(NOISE), targets, ZERO, AREA, FALSE).correct(held)[0], held


def test_a_true_sighting_is_a_kalman_update():
    residual = np.array([0.1, -0.15, 0.05])
    log_ratio, held = corrected(compose(POSE, tuple(OFFSET + residual)))
    jacobian = np.array([[1, 0, -OFFSET[1]], [0, 1, OFFSET[0]], [0, 0, 1]])
    spread = jacobian @ PRIOR @ jacobian.T + NOISE
    gain = PRIOR @ jacobian.T @ np.linalg.inv(spread)
    assert relative(POSE, tuple(held.poses[0])) == pytest.approx(gain @ residual)
    assert held.covariances[0] == pytest.approx(PRIOR - gain @ jacobian @ PRIOR)
    odds = (1 - FALSE) * multivariate_normal(cov=spread).pdf(residual) / (FALSE / AREA / math.tau)
    assert log_ratio == pytest.approx(math.log1p(odds), abs=0.01)


def test_a_false_one_changes_nothing():
    log_ratio, held = corrected(compose(POSE, (5.0, 1.0, 0.3)))
    assert log_ratio == pytest.approx(0, abs=1e-9)
    assert (held.poses[0].tolist(), held.covariances[0].tolist()) == (list(POSE), PRIOR.tolist())
