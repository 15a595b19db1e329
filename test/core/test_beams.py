import math

import numpy as np
import pytest

from niching_mcl.core.beams import MAX_REACH, Beams, outline
from niching_mcl.core.compiled.columns import thinned
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.scan import Scan


@pytest.mark.parametrize("increment", [0.02, -0.02])
def test_invalid_readings_are_dropped_and_misses_keep_their_ray(increment):
    rng = np.random.default_rng(0)
    ranges = rng.choice([math.nan, math.inf, -math.inf, -1, 0, 0.125, 6, *rng.uniform(0, 8, 20)], 300)
    scan = Scan(ranges, 2.0, increment, 0.125, 6, mount=(0.2, -0.1, 3.0))
    beams = Beams.from_scan(scan, SensorParameters())
    angles = 5.0 + increment * np.arange(300)
    rays = np.array([np.cos(angles), np.sin(angles), np.minimum(ranges, 6)])
    assert beams.rays == pytest.approx(rays[:, ranges > 0.125], abs=1e-5)
    assert pytest.approx(scan.endpoints(), abs=1e-4) == beams.points.T
    assert (beams.origin, beams.reach) == ((0.2, -0.1), 6)


@pytest.mark.parametrize(
    ("range_max", "settings", "rays", "returns"),
    [
        (5, {}, [1, 2, 3, 5], 3),
        (5, {"laser_min_range": 1.5, "laser_max_range": 2.5}, [2, 2.5, 2.5], 1),
        (math.inf, {"laser_max_range": -1}, [1, 2, 3, MAX_REACH], 3),
        (5, {"max_beams": 1}, [], 0),
        (0, {}, [], 0),
        (-5, {}, [], 0),
    ],
)
def test_the_parameters_narrow_the_scans_own_limits(range_max, settings, rays, returns):
    beams = Beams.from_scan(Scan([1, 2, 3, math.inf], 0, 0.1, 0, range_max), SensorParameters(**settings))
    assert (beams.rays[2].tolist(), beams.returns) == (rays, returns)


@pytest.mark.parametrize(("total", "limit"), [(360, 60), (230, 60), (61, 60), (7, 60), (0, 60), (9, 0)])
def test_thinning_takes_the_middle_of_equal_parts(total, limit):
    columns, count = np.arange(2 * total, dtype=np.float32).reshape(2, total), min(total, limit)
    middles = [int((part + 0.5) * total / count) for part in range(count)]
    assert np.array_equal(thinned(columns, limit), columns[:, middles])


@pytest.mark.parametrize("count", [0, 1, 200])
def test_an_outline_is_the_mean_of_each_run_of_close_points(count):
    points = np.random.default_rng(0).normal(0, 0.05, (2, count)).cumsum(axis=1).astype(np.float32)
    runs = []
    for point in points.T:
        if not runs or math.dist(point, runs[-1][0]) >= 0.1:
            runs.append([])
        runs[-1].append(point)
    centres = np.array([np.mean(run, axis=0) for run in runs]).reshape(-1, 2)
    assert pytest.approx(centres, abs=1e-6) == outline(points, 0.1).T
