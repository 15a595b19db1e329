import numpy as np
import pytest

from niching_mcl.core.poses import IDENTITY
from niching_mcl.front_end.prediction.wheel_model import WheelModel
from niching_mcl.front_end.witnesses.arbiter import Finding, Stretch

AHEAD, TURN = (0.4, 0.0, 0.0), (0.0, 0.0, 0.25)
CONFIRMED = Finding(0.0, True, True)


def after_driving(truth, finding=CONFIRMED, laps=40):
    """Back and forth, and turning both ways. `truth` gives the real stretch for what the wheels report."""
    wheels = WheelModel()
    for reported in np.repeat(
        [AHEAD, TURN, np.negative(AHEAD), np.negative(TURN)] * laps, 5, axis=0
    ).tolist():
        wheels.learn(Stretch(tuple(truth(*reported)), wheels.corrected(tuple(reported)), finding, finding))
    return wheels


def test_it_learns_the_scales_the_drift_and_the_slip_angle():
    wheels = after_driving(lambda x, y, turn: (1.08 * x, 0.1 * x, 0.9 * turn + 0.05 * x))
    assert wheels.corrected((1.0, 0.0, 0.0)) == pytest.approx((1.08, 0.1, 0.05), abs=0.005)
    assert wheels.corrected((0.0, 0.0, 1.0)) == pytest.approx((0.0, 0.0, 0.9), abs=0.005)


@pytest.mark.parametrize(("scale", "learned"), [(1 / 3, 1 / 3), (3.3, 3.3), (0.02, 1.0)])
def test_wheels_that_are_found_wrong_are_learned_within_metres_unless_they_spin(scale, learned):
    wheels = after_driving(lambda x, y, turn: (scale * x, y, turn), Finding(1.0, True, True), laps=6)
    assert wheels.corrected((1.0, 0.0, 0.0))[0] == pytest.approx(learned, rel=0.05)


def test_nothing_is_learned_from_what_the_map_has_not_confirmed():
    wheels = after_driving(lambda x, y, turn: (1.08 * x, y, 0.9 * turn), Finding(0.0, True, False))
    assert wheels.corrected((1.0, 0.0, 1.0)) == (1.0, 0.0, 1.0)
    assert wheels.variances(AHEAD) == WheelModel().variances(AHEAD)


def test_the_variances_grow_with_the_way():
    variances = np.array([0.1, 0.03, 0.08]) ** 2 * 2.0 + 0.003**2
    assert WheelModel().variances((2.0, 0.0, 0.0)) == pytest.approx(variances)


def test_a_short_step_after_a_long_one_is_as_unsure():
    wheels = WheelModel()
    long, stutter, rest = (wheels.step_variances(step, True)[0] for step in (AHEAD, IDENTITY, IDENTITY))
    assert (stutter, rest) == pytest.approx((long, 0.003**2))


def test_good_wheels_are_trusted_only_while_scans_check_them():
    wheels, ordinary = after_driving(lambda *step: step), WheelModel().variances(AHEAD)
    assert wheels.step_variances(AHEAD, True)[2] < ordinary[2] / 10
    assert wheels.step_variances(AHEAD, False) == pytest.approx(ordinary)


@pytest.mark.parametrize(("wheels_wrong", "factor"), [(0.0, 2.0), (1.0, 1.0)])
def test_noisy_wheels_are_trusted_less_but_a_fault_is_not_noise(wheels_wrong, factor):
    rng = np.random.default_rng(0)
    wheels = after_driving(lambda *step: step + rng.normal(0, 0.3, 3), Finding(wheels_wrong, True, True))
    assert wheels.variances(AHEAD)[0] == pytest.approx(factor * WheelModel().variances(AHEAD)[0], rel=0.1)
