import numpy as np
import pytest

from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import Modes
from niching_mcl.core.estimate import LOOK_ALIKES, NO_FIT, NOT_FIXED, NOT_SEARCHED, TOO_LITTLE, State
from niching_mcl.integrity.verdict import judge


def modes(*probabilities, apart=5.0, sigma=0.05):
    count = len(probabilities)
    poses = np.array([(apart * k, 0.0, 0.0) for k in range(count)])
    return Modes(poses, np.tile(np.diag([sigma, 0.05, 0.02]) ** 2, (count, 1, 1)), np.array(probabilities))


@pytest.mark.parametrize(
    ("held", "unexplained", "unsearched", "quality", "state", "confidence", "reason"),
    [
        (modes(1.0), 0.001, 0.002, 0.9, "localized", 0.997, ""),
        (modes(0.5, 0.5, apart=0.4), 0.0, 0.0, 0.9, "localized", 1.0, ""),
        (modes(0.5, 0.5), 0.0, 0.0, 0.9, "ambiguous", 0.5, LOOK_ALIKES),
        (modes(1.0, sigma=1.0), 0.0, 0.0, 0.9, "ambiguous", 0.683, NOT_FIXED),
        (modes(1.0), 0.0, 0.3, 0.9, "ambiguous", 0.7, NOT_SEARCHED),
        (modes(1.0), 0.8, 0.0, 1.0, "ambiguous", 0.2, TOO_LITTLE),
        (modes(1.0), 0.8, 0.0, 0.4, "lost", 0.2, NO_FIT),
    ],
)
def test_the_state_is_read_from_the_posterior(
    held, unexplained, unsearched, quality, state, confidence, reason
):
    belief = judge(held, unexplained, unsearched, quality, Belief())
    assert (belief.state, belief.reason) == (state, reason)
    assert belief.confidence == pytest.approx(confidence, abs=1e-3)
    assert belief.modes is held


@pytest.mark.parametrize("before", [State.LOCALIZED, State.AMBIGUOUS])
def test_between_the_two_thresholds_the_state_stays(before):
    assert judge(modes(0.95, 0.05), 0.0, 0.0, 0.9, Belief(state=before)).state is before


@pytest.mark.parametrize(("sigmas", "apart"), [((0.6, 0.6), 0.0), ((0.8, 0.2), 0.7), ((0.3, 0.5), 1.4)])
def test_the_confidence_is_the_mass_within_a_metre(sigmas, apart):
    covariance, rng = np.diag([*sigmas, 0.02]) ** 2, np.random.default_rng(0)
    covariance[0, 1] = covariance[1, 0] = 0.5 * apart * sigmas[0] * sigmas[1]
    held = modes(0.5, 0.5, apart=apart)._replace(covariances=np.array([covariance] * 2))
    samples = np.concatenate([rng.multivariate_normal(pose, covariance, 100_000) for pose in held.poses])
    share = np.mean(np.hypot(samples[:, 0], samples[:, 1]) < 1)
    assert judge(held, 0.0, 0.0, 0.9, Belief()).confidence == pytest.approx(share, abs=0.01)
