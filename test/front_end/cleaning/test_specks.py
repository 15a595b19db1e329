import math

import numpy as np
from scenes import beams_of, true_ranges

from niching_mcl.front_end.cleaning.specks import without_specks

ROOM, INCREMENT = true_ranges(count=360), math.tau / 360


def test_most_specks_go_and_most_walls_stay():
    rng = np.random.default_rng(0)
    ranges = np.where(rng.random(360) < 0.3, rng.uniform(0.2, 1.5, 360), ROOM)
    kept, is_speck = without_specks(beams_of(ranges), INCREMENT).rays[2], ranges != ROOM
    assert np.isin(ranges[is_speck].astype(np.float32), kept).mean() < 0.15
    assert np.isin(ranges[~is_speck].astype(np.float32), kept).mean() > 0.85


def test_a_few_thin_legs_stay():
    ranges = ROOM.copy()
    ranges[::30] = 1.0
    beams = beams_of(ranges)
    assert without_specks(beams, INCREMENT) is beams
