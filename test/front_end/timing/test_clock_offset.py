import math

import numpy as np
import pytest

from niching_mcl.core.poses import IDENTITY, compose, invert
from niching_mcl.front_end.timing.clock_offset import MAX_OFFSET, ClockOffset, Trail

PERIOD = 0.1


def after_weaving(offset, skid=1.0, stutter=0.0):
    """Scans are taken `offset` seconds after their odometry."""
    clock, times = ClockOffset(), PERIOD * np.arange(600)
    jitter = np.random.default_rng(0).normal(0, stutter, 600)
    for turns in zip(
        np.diff(1.5 * np.sin(times + offset)), np.diff(skid * 1.5 * np.sin(times + jitter)), strict=True
    ):
        clock.learn(PERIOD, *turns)
    return clock


@pytest.mark.parametrize("offset", [-0.15, 0.15, 0.5])
def test_changes_of_the_turn_rate_show_the_offset(offset):
    assert after_weaving(offset).or_else(0.0) == pytest.approx(min(offset, MAX_OFFSET), abs=0.02)


@pytest.mark.parametrize("fault", [{}, {"skid": 1.5}, {"stutter": 0.02}], ids=str)
def test_neither_a_skid_nor_stutter_is_an_offset(fault):
    assert after_weaving(0.0, **fault).or_else(0.0) == 0


def test_before_any_turn_the_expected_offset_stands():
    assert ClockOffset().or_else(0.07) == 0.07


def test_the_usual_turn_rate_is_a_root_mean_square_that_starts_at_zero():
    assert 0.5 < after_weaving(0.0).usual_turn_rate < 1.5 / math.sqrt(2)


def test_a_trail_takes_back_the_latest_steps():
    trail = Trail()
    assert trail.back(0.1) == IDENTITY
    for step in (9.0, 0.0, 0.0), (0.2, 0.0, 0.0), (0.1, 0.0, 0.3):
        trail.add(PERIOD, step)
    assert invert(trail.back(0.15)) == pytest.approx(compose((0.1, 0.0, 0.0), (0.1, 0.0, 0.3)))
