"""Scans of any lidar as sectors."""

import math

import numpy as np
import pytest

from niching_mcl import Scan
from niching_mcl.guidance.sectors import BEARINGS, SILENT, TOO_CLOSE, WIDTH, sector_ranges, silence_around


@pytest.mark.parametrize("beams", [16, 230, 360, 1440])
@pytest.mark.parametrize("direction", [1, -1])
def test_each_sector_reads_what_lies_on_its_bearing(beams, direction):
    step = direction * math.tau / beams
    ranges = sector_ranges(Scan(2 + np.sin(-2 + step * np.arange(beams)), -2, step, 0.1, 8))
    assert ranges == pytest.approx(2 + np.sin(BEARINGS), abs=(abs(step) + WIDTH) / 2)


def test_sectors_outside_the_sweep_hold_nothing():
    ranges = sector_ranges(Scan(np.ones(180), -math.pi / 2, math.radians(1), 0.1, 8))
    assert np.array_equal(np.isnan(ranges), np.cos(BEARINGS) < 0)
    assert np.isnan(sector_ranges(Scan([], 0, 0.1, 0.1, 8))).all()
    assert np.isnan(sector_ranges(Scan([1, 1], 0, 0, 0.1, 8))).all()


def test_a_return_comes_before_too_close_and_that_before_silence():
    readings = [0, -math.inf, 2, math.nan, 0.05, math.inf, 0, 7.9, 0.019, 3, 1, 2]
    assert sector_ranges(Scan(readings, 0, math.radians(1), 0.1, 8))[:4].tolist() == [2, TOO_CLOSE, SILENT, 1]


def test_silence_is_measured_round_the_circle():
    ranges = np.ones(len(BEARINGS))
    ranges[[-2, -1, 0, 1, 2]] = SILENT
    assert silence_around(ranges)[[-3, -2, -1, 0, 1, 2, 3]] / WIDTH == pytest.approx([0, 1, 2, 3, 2, 1, 0])
