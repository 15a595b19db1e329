import math

import numpy as np
import pytest

from niching_mcl.core.errors import PoseError, ScanError
from niching_mcl.core.scan import MAX_READINGS, Scan

GOOD = {"ranges": [1, 2], "angle_min": 0, "angle_increment": 0.1, "range_min": 0, "range_max": 5}


def test_endpoints_are_the_returns_seen_through_the_mount():
    ranges = [1, 0.05, 2, math.nan, math.inf, 5, -1]
    scan = Scan(ranges, 0, math.pi / 4, 0.1, 5, mount=(0.5, 0, math.pi / 2))
    assert scan.endpoints((10, 20, math.pi / 2)) == pytest.approx(np.array([[9, 20.5], [10, 18.5]]))


def test_a_scan_keeps_its_readings_when_the_callers_buffer_is_reused():
    buffer = np.ones(3, np.float32)
    scan = Scan(buffer, 0, 0.1, 0, 5)
    buffer[:] = 2
    assert scan.ranges.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ranges": ["far"]}, "must be numbers"),
        ({"ranges": [[1, 2]]}, "one dimension"),
        ({"ranges": np.ones(MAX_READINGS + 1)}, "the limit is 100,000"),
        ({"angle_min": math.nan}, "angles must be finite"),
        ({"angle_increment": math.inf}, "angles must be finite"),
        ({"angle_increment": None}, "must be numbers"),
        ({"range_max": math.nan}, "must not be NaN"),
        ({"intensities": [1, 2, 3]}, "2 ranges, but intensities of shape"),
        ({"intensities": ["bright", "dim"]}, "must be numbers"),
        ({"range_min": "near"}, "must be numbers"),
    ],
)
def test_a_bad_scan_is_refused(change, cause):
    with pytest.raises(ScanError, match=cause):
        Scan(**GOOD | change)


def test_a_bad_mount_is_refused():
    with pytest.raises(PoseError, match="mount"):
        Scan(**GOOD, mount=(0, math.nan, 0))
