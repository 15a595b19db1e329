import numpy as np
import pytest
from scenes import wrapped

from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import Modes
from niching_mcl.core.estimate import State
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.poses import compose_all


def test_an_estimate_has_the_moments_of_samples_that_were_moved_one_by_one():
    rng, frame, motion = np.random.default_rng(0), (5e5, 4e6, 2.0), (0.2, -0.1, 0.1)
    covariance = np.array([[0.04, 0.01, 0.012], [0.01, 0.01, 0], [0.012, 0, 0.02]])
    modes = Modes(np.array([[1, 2, 0.9], [1.3, 2.1, 1.2]]), np.array([covariance] * 2), np.array([0.7, 0.3]))
    estimate = Belief(modes, State.AMBIGUOUS).estimate(
        Atlas.of(OccupancyGrid([[0]], 1.0, frame)), motion, updated=False, quality=0.5
    )

    starts = modes.poses[rng.choice(2, 200_000, p=modes.probabilities)]
    starts += rng.multivariate_normal(np.zeros(3), covariance, 200_000)
    drift = rng.normal(0, 0.1 * np.linalg.norm([(0.2, -0.1, 0)] * 2 + [motion], axis=1), (200_000, 3))
    offsets = compose_all(frame, compose_all(starts, motion + drift)) - estimate.pose
    offsets[:, 2] = wrapped(offsets[:, 2])
    assert estimate.covariance == pytest.approx(offsets.T @ offsets / 200_000, abs=8e-4)
    poses = np.array([hypothesis.pose for hypothesis in estimate.hypotheses])
    assert poses == pytest.approx(compose_all(frame, compose_all(modes.poses, motion)), abs=1e-8)
