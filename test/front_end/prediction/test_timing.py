import math

import pytest

from niching_mcl.core.poses import IDENTITY, compose, invert
from niching_mcl.front_end.prediction.timing import MAX_OFFSET, LidarTiming

PERIOD = 0.1


def heading(seconds):
    return 1.5 * math.sin(seconds)


def with_offset(offset, *steps):
    timing = LidarTiming()
    timing.offset = offset
    for step in steps:
        timing.note_step(PERIOD, step)
    return timing


def after_weaving(offset):
    """Scans are taken `offset` seconds after their odometry, and matching corrects what is left."""
    timing, applied = LidarTiming(), 0.0
    for count in range(1, 600):
        now, before = count * PERIOD, (count - 1) * PERIOD
        turn, by_wheels = heading(now + offset) - heading(before + offset), heading(now) - heading(before)
        timing.note_step(PERIOD, (0.0, 0.0, by_wheels))
        last, (_, _, applied) = applied, timing.clock_offset_motion() if timing.offset < 0 else IDENTITY
        timing.learn(turn / PERIOD, turn - (by_wheels + applied - last), 0.0)
    return timing


@pytest.mark.parametrize("offset", [-0.15, 0.0, 0.15, 0.4])
def test_changes_of_the_turn_rate_show_the_offset(offset):
    assert after_weaving(offset).offset == pytest.approx(min(offset, MAX_OFFSET), abs=0.02)


def test_a_late_stamp_takes_back_the_latest_steps():
    motion = with_offset(-0.15, (9.0, 0.0, 0.0), (0.2, 0.0, 0.1), (0.1, 0.0, 0.3)).clock_offset_motion()
    assert invert(motion) == pytest.approx(compose((0.1, 0.0, 0.05), (0.1, 0.0, 0.3)))


def test_an_early_stamp_goes_on_at_the_smaller_of_the_last_two_speeds():
    motion = with_offset(0.05, (0.2, 0.02, -0.1), (0.1, 0.04, 0.3)).clock_offset_motion()
    assert motion == pytest.approx((0.05, 0.01, 0.0))


@pytest.mark.parametrize("offset", [-0.1, 0.1])
def test_before_any_step_there_is_no_motion(offset):
    assert with_offset(offset).clock_offset_motion() == IDENTITY


@pytest.mark.parametrize("factor", [1, 0, -1], ids=["as stamped", "de-skewed by the driver", "backwards"])
def test_it_learns_how_a_turn_skews_the_scan(factor):
    timing, velocity = LidarTiming(), (0.5, 0.0, 2.0)
    for _ in range(200):
        _, _, assumed = timing.during_sweep(velocity)
        timing.learn(2.0, 0.0, turn_rate_error=2.0 * factor - assumed)
    assert timing.during_sweep(velocity) == pytest.approx((0.5 * factor, 0.0, 2.0 * factor), abs=0.02)
