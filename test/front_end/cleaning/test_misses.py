import itertools
import math

import numpy as np
import pytest

from niching_mcl import Scan
from niching_mcl.front_end.cleaning.misses import Misses


def scan(ranges):
    return Scan(ranges, 0, math.tau / len(ranges), 0.1, 3.5)


def expected(ranges, has_returned):
    """For 360 beams, so four to a sector."""
    is_return = (ranges > 0.1) & (ranges < 3.5)
    runs = [len(list(run)) for _, run in itertools.groupby(is_return)]
    is_clear = (ranges >= 3.5) & (np.repeat(runs, runs) >= 8) & np.repeat(has_returned, 4)
    return np.where(is_return, ranges, np.where(is_clear, np.inf, np.nan))


@pytest.mark.parametrize("seed", range(5))
def test_a_miss_counts_in_a_long_run_and_in_a_sector_that_has_had_a_return(seed):
    rng, misses, has_returned = np.random.default_rng(seed), Misses(), np.arange(90) >= 20
    misses.believable_ranges(scan(np.where(np.repeat(has_returned, 4), 2.0, np.inf)))
    kinds = np.repeat(rng.choice([1.0, 1.0, np.inf, np.inf, np.nan, 0.0], 360), rng.integers(1, 14, 360))[
        :360
    ]
    kinds[:80] = np.inf
    ranges = (kinds * rng.uniform(0.5, 3.0, 360)).astype(np.float32)
    believed = misses.believable_ranges(scan(ranges))
    np.testing.assert_array_equal(believed, expected(ranges, has_returned))
    assert np.isinf(believed).any() and np.isnan(believed[:80]).all()


@pytest.mark.parametrize(("equal_readings", "are_returns"), [(2, True), (20, False)])
def test_many_equal_readings_just_below_the_range_are_misses(equal_readings, are_returns):
    ranges = np.full(360, 2.0)
    ranges[100 : 100 + equal_readings] = 3.49
    assert np.isfinite(Misses().believable_ranges(scan(ranges))).all() == are_returns


def test_a_sparse_scan_is_taken_as_it_is():
    ranges = [1.0, np.inf] * 8
    assert Misses().believable_ranges(scan(ranges)).tolist() == ranges


def test_the_scan_itself_is_not_changed():
    given = scan(np.where(np.arange(360) % 2, 1.0, np.inf))
    assert np.isnan(Misses().believable_ranges(given)).sum() == np.isinf(given.ranges).sum() == 180
