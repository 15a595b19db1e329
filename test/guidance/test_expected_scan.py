"""What the map promises under several hypotheses."""

import math

import numpy as np
import pytest

from niching_mcl import Hypothesis, OccupancyGrid
from niching_mcl.core.poses import compose
from niching_mcl.guidance.expected_scan import expected_scan
from niching_mcl.sim.floor_plan import draw

ORIGIN = 100.0, -50.0, 1.0
HALL = OccupancyGrid(draw((20, 20), 0.05, [(0.1, 0.1, 19.9, 19.9)]).cells, 0.05, ORIGIN)


def ahead(*gaps_and_shares):
    """The range straight ahead, for hypotheses that face a wall from so far."""
    hypotheses = [
        Hypothesis(compose(ORIGIN, (19.9 - gap, 10, 0)), np.zeros((3, 3)), share)
        for gap, share in gaps_and_shares
    ]
    return expected_scan(HALL, hypotheses).ranges[0]


def test_it_promises_only_what_nine_in_ten_would_see():
    assert ahead((1, 1.0)) == pytest.approx(1, abs=0.05)
    assert ahead((1, 0.5), (2, 0.5)) == pytest.approx(2, abs=0.05)
    assert ahead((1, 0.95), (10, 0.05)) == pytest.approx(1, abs=0.05)
    assert ahead((1, 0.8), (10, 0.2)) == ahead() == math.inf
