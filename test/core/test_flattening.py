import math

import numpy as np
import pytest

from niching_mcl import Scan, ScanError
from niching_mcl.core.scan import CLOUD_BEAMS, MAX_POINTS

AHEAD = CLOUD_BEAMS // 2


def wall(distance, count=60, heights=(0.4, 1.5)):
    return np.column_stack([np.full(count, distance), np.zeros(count), np.linspace(*heights, count)])


def test_each_beam_has_the_range_of_its_points_in_any_order():
    rng = np.random.default_rng(0)
    ranges, beams = rng.uniform(1, 60, CLOUD_BEAMS), rng.permutation(np.repeat(np.arange(CLOUD_BEAMS), 5))
    places = ranges[beams] * np.exp(
        1j * ((beams + rng.uniform(-0.49, 0.49, len(beams))) * math.tau / CLOUD_BEAMS - math.pi)
    )
    scan = Scan.from_points(
        np.column_stack([places.real, places.imag, np.ones(len(beams))]), lidar="a", stamp=2
    )
    assert scan.ranges == pytest.approx(ranges, abs=1e-4)
    assert (scan.angle_min, scan.angle_increment * CLOUD_BEAMS) == pytest.approx((-math.pi, math.tau))
    assert (scan.lidar, scan.stamp, scan.time_increment, scan.intensities) == ("a", 2, 0, None)


def test_floor_ceiling_and_what_is_not_finite_are_left_out():
    others = [
        (1, 0, 0.02),
        (1, 1, 2.4),
        (0, 0, 1),
        (math.nan, 0, 1),
        (2, 2, math.nan),
        (math.inf, 1, 1),
        (1e300, 0, 1),
    ]
    assert Scan.from_points([*others, *wall(4)]).endpoints() == pytest.approx(np.array([[4, 0]]), abs=1e-5)
    low = Scan.from_points([*others, *wall(4)], min_height=-0.1, max_height=0.1)
    assert low.endpoints() == pytest.approx(np.array([[1, 0]]), abs=1e-5)


def test_noise_does_not_bring_a_wall_nearer():
    points = wall(4, 200) + np.random.default_rng(0).normal(0, (0.02, 0, 0), (200, 3))
    assert Scan.from_points(points).ranges[AHEAD] == pytest.approx(4, abs=0.005)


def test_a_box_hides_a_wall_but_dust_does_not():
    assert Scan.from_points([*wall(4), *wall(2, 3, (0.25, 0.3))]).ranges[AHEAD] == pytest.approx(2)
    assert Scan.from_points([*wall(4), (1, 0, 1), (2, 0, 0.5)]).ranges[AHEAD] == pytest.approx(4)


def test_a_floor_that_seems_tilted_does_not_hide_a_wall():
    ahead = np.arange(1, 12, 0.02)
    floor = np.column_stack([ahead, 0 * ahead, math.radians(1.1) * ahead])
    assert Scan.from_points([*floor, *wall(12)]).ranges[AHEAD] == pytest.approx(12)


@pytest.mark.parametrize("points", [[], np.empty((0, 3)), [(1, 1, 0)]])
def test_a_cloud_may_have_nothing_to_use(points):
    assert np.isnan(Scan.from_points(points).ranges).all()


@pytest.mark.parametrize(
    ("points", "heights", "cause"),
    [
        (np.ones((3, 5)), {}, r"N x 3, not of shape \(3, 5\)"),
        ([1, 2, 3], {}, "N x 3"),
        ([["a", "b", "c"]], {}, "numbers"),
        (np.broadcast_to(1.0, (MAX_POINTS + 1, 3)), {}, "the limit is 10,000,000"),
        ([], {"min_height": 2}, "must be below max_height"),
        ([], {"max_height": math.nan}, "must be below max_height"),
    ],
    ids=range(6),
)
def test_bad_points_are_refused(points, heights, cause):
    with pytest.raises(ScanError, match=cause):
        Scan.from_points(points, **heights)
