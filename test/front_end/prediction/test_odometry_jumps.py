import pytest

from niching_mcl.core.poses import IDENTITY, separation
from niching_mcl.front_end.prediction.odometry_jumps import is_jump, may_be_jump

FAR = 30.0, 10.0, 1.0


def fits_after(*true_steps):
    return lambda step: float(any(max(separation(step, true)) < 0.05 for true in true_steps))


def test_only_a_long_step_or_a_wide_turn_is_looked_into():
    steps = (0.3, 0.3, 0.4), (0.4, 0.4, 0.0), (0.0, 0.0, -0.6)
    assert list(map(may_be_jump, steps)) == [False, True, True]


@pytest.mark.parametrize(
    ("length", "odometry", "fitting", "expected"),
    [
        (1.0, FAR, [0.0], False),  # lidar odometry mends a slip of this size
        (1.0, IDENTITY, [0.0], True),
        (1.0, IDENTITY, [0.0, 1.0], False),
        (5.0, FAR, [0.0], True),
        (5.0, FAR, [5.0], False),
        (5.0, FAR, [0.0, 5.0], False),  # a corridor
        (5.0, IDENTITY, [0.0, 5.0], True),
        (5.0, IDENTITY, [5.0], False),
        (200.0, FAR, [200.0], True),
    ],
)
def test_the_scan_decides_and_a_reset_to_zero_breaks_a_tie(length, odometry, fitting, expected):
    fit_after = fits_after(*((ahead, 0.0, 0.0) for ahead in fitting))
    assert is_jump((length, 0.0, 0.0), odometry, fit_after) == expected


def test_a_long_step_may_have_veered():
    assert not is_jump((5.0, 0.0, 0.0), FAR, fits_after(IDENTITY, (4.98, 0.4, 0.16)))
    assert is_jump((5.0, 0.0, 0.0), FAR, fits_after(IDENTITY, (4.9, 1.0, 0.4)))
