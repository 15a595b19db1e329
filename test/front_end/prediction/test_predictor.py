import pytest

from niching_mcl.core.compiled.symmetric import XX, ZERO
from niching_mcl.core.poses import IDENTITY
from niching_mcl.front_end.prediction.predictor import Predictor
from niching_mcl.front_end.prediction.wheel_model import WheelModel
from niching_mcl.front_end.witnesses.arbiter import Arbiter

LAST = 0.1, 0.0, 0.0


def predictor(wheels_wrong=0.0):
    arbiter = Arbiter()
    arbiter.distance.wheels_wrong = wheels_wrong
    return Predictor(WheelModel(), arbiter)


@pytest.mark.parametrize(
    ("by_wheels", "wheels_wrong", "ahead"),
    [(IDENTITY, 0.0, 0.0), (IDENTITY, 0.9, 0.1), ((0.05, 0.0, 0.0), 0.9, 0.05), (None, 0.0, 0.1)],
    ids=["sound", "dead", "too small", "none"],
)
def test_the_last_step_stands_in_for_wheels_that_say_nothing_of_use(by_wheels, wheels_wrong, ahead):
    assert predictor(wheels_wrong).predict(by_wheels, LAST, 1, True).step == (ahead, 0, 0)


@pytest.mark.parametrize(("second", "sigma"), [(0.03, 0.06), (-0.03, 0.003)])
def test_corrections_widen_the_next_guess_unless_two_lidars_undo_each_other(second, sigma):
    own = predictor()
    for correction in 0.03, second:
        own.note(own.predict(IDENTITY, LAST, 2, True), (correction, 0.0, 0.0), ZERO, ZERO)
    assert own.predict(IDENTITY, LAST, 2, True).covariance[XX] == pytest.approx(sigma**2, rel=0.01)


def test_a_guessed_speed_that_no_scan_checks_adds_ever_more_doubt():
    own = predictor()
    guess = own.predict(None, LAST, 1, True)
    blind = [own.note(guess, IDENTITY, guess.covariance, ZERO)[XX] for _ in range(4)]
    # The error of the speed grows by 1 cm with each scan, and is the same in all the steps so far.
    assert blind == pytest.approx([(0.01 * scans) ** 2 * scans for scans in (1, 2, 3, 4)])
    assert own.note(guess, IDENTITY, ZERO, ZERO) == ZERO
