import numpy as np
import pytest
from scenes import matrix

from niching_mcl.core.compiled.symmetric import AA, XX, ZERO
from niching_mcl.core.poses import IDENTITY
from niching_mcl.front_end.prediction.wheel_model import WheelModel

AHEAD, TURN = (0.1, 0.0, 0.0), (0.0, 0.0, 0.1)


def after_driving(truth, is_checked=True):
    """Back and forth, and turning both ways. `truth` gives the real step for what the wheels report."""
    wheels = WheelModel()
    for reported in np.repeat([AHEAD, TURN, np.negative(AHEAD), np.negative(TURN)] * 40, 12, axis=0):
        step = wheels.corrected(tuple(reported.tolist()))
        prior = wheels.covariance(step, is_checked=True)
        shift = np.subtract(truth(*reported), step) * is_checked
        wheels.learn(step, tuple(shift), prior, ZERO if is_checked else prior)
    return wheels


def test_it_learns_the_scales_and_the_drift():
    wheels = after_driving(lambda x, y, turn: (1.08 * x, y, 0.9 * turn + 0.05 * x))
    assert wheels.corrected((1.0, 0.0, 0.0)) == pytest.approx((1.08, 0.0, 0.05), abs=0.005)
    assert wheels.corrected((0.0, 0.0, 1.0)) == pytest.approx((0.0, 0.0, 0.9), abs=0.005)


def test_scans_that_check_nothing_teach_no_scale():
    wheels = after_driving(lambda x, y, turn: (1.08 * x, y, turn), is_checked=False)
    assert wheels.corrected((1.0, 0.0, 1.0)) == (1.0, 0.0, 1.0)


def test_the_covariance_is_of_errors_that_are_made_half_way():
    variances = np.array([0.1, 0.03, 0.08]) ** 2 * 2.0 + 0.003**2
    jacobian = np.array([[1, 0, 0], [0, 1, 1.0], [0, 0, 1]])  # a metre is left to drive
    covariance = WheelModel().covariance((2.0, 0.0, 0.0), is_checked=True)
    assert matrix(covariance) == pytest.approx(jacobian @ np.diag(variances) @ jacobian.T)


def test_a_short_step_after_a_long_one_is_as_unsure():
    wheels = WheelModel()
    long, stutter, rest = (wheels.covariance(step, True)[XX] for step in (AHEAD, IDENTITY, IDENTITY))
    assert (stutter, rest) == pytest.approx((long, 0.003**2))


def test_good_wheels_are_trusted_only_while_scans_check_them():
    wheels, ordinary = after_driving(lambda *step: step), WheelModel().covariance(AHEAD, True)
    wheels.covariance(AHEAD, True)
    assert wheels.covariance(AHEAD, True)[AA] < ordinary[AA] / 10
    assert wheels.covariance(AHEAD, False) == pytest.approx(ordinary)


def test_noisy_wheels_are_trusted_less():
    rng = np.random.default_rng(0)
    wheels = after_driving(lambda *step: step + rng.normal(0, 0.1, 3))
    assert wheels.covariance(AHEAD, True)[XX] > 3 * WheelModel().covariance(AHEAD, True)[XX]
