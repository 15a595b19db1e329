import numpy as np
import pytest
from scenes import beams_of, seen_from, surfels_of, true_ranges

from niching_mcl.core.poses import IDENTITY
from niching_mcl.front_end.views.merging import PlacedScan, merged

RANGES = true_ranges(count=90)


def placed(pose=IDENTITY, ranges=RANGES, **lidar):
    return PlacedScan(pose, beams_of(ranges, **lidar), surfels_of(ranges))


def test_returns_and_surfels_are_moved_into_the_present_frame():
    earlier = -0.2, 0.1, -0.3
    front, back = placed(mount=(0.3, 0.0, 0.0)), placed(earlier, mount=(-0.1, 0.2, 3.0))
    beams, surfels = merged([front, back])
    assert beams.origin == pytest.approx((0.1, 0.1))
    points = np.hstack([front.beams.points, np.vstack(seen_from(np.vstack(earlier), back.beams.points))])
    assert beams.points == pytest.approx(points, abs=1e-4)
    moved = np.vstack(
        [*seen_from(np.vstack(earlier), back.surfels), *seen_from([[0], [0], [-0.3]], back.surfels[2:])]
    )
    assert surfels == pytest.approx(np.hstack([front.surfels, moved]), abs=1e-4)


def test_only_the_longest_lidars_misses_are_kept():
    long, short = placed(reach=4.0), placed(reach=2.5)
    beams, _ = merged([long, short])
    assert short.beams.returns < long.beams.returns < 90
    assert (beams.reach, beams.rays.shape[1]) == (4.0, 90 + short.beams.returns)
    assert beams.returns == long.beams.returns + short.beams.returns


def test_one_scan_is_passed_on():
    beams, surfels = merged([scan := placed()])
    assert beams is scan.beams and surfels is scan.surfels
