import math

import numpy as np

from niching_mcl import Scan
from niching_mcl.core.beams import Beams, outline
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.surfels import MOST_SURFELS, SPACING, extract_surfels


def scattered(count):
    scan = Scan(np.random.default_rng(0).uniform(1, 30, count), 0, math.tau / count, 0, 50)
    return Beams.from_scan(scan, SensorParameters()).points


def test_scattered_returns_make_a_bounded_number_of_surfels_all_round():
    x, y, *_ = extract_surfels(scattered(100_000), (0.0, 0.0))
    assert len(x) == MOST_SURFELS
    assert np.histogram(np.arctan2(y, x), 8)[0].min() > MOST_SURFELS / 9


def test_a_lidar_of_a_quarter_degree_loses_none():
    points = scattered(1440)
    assert np.array_equal(extract_surfels(points, (0.0, 0.0))[:2], outline(points, SPACING))
