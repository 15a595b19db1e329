import numpy as np
import pytest
from scenes import RESOLUTION, ROBOT, bearings, marched, matrix, room, surfels_of, true_ranges

from niching_mcl.core.grid import FREE, OCCUPIED, OccupancyGrid
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.maps.surface import surface_table
from niching_mcl.core.matching.point_to_line import AHEAD, LEFT, RESIDUAL, WEIGHT
from niching_mcl.core.matching.scan_matching import match_to_map
from niching_mcl.core.poses import compose, invert, separation

SIGMA = 0.03
PRIOR = 0.04, 0.0, 0.0, 0.04, 0.0, 0.01


def match(fields, ranges, pose, prior=PRIOR):
    """The scans end on the faces of cells, half a cell before the surface."""
    surfels = surfels_of(ranges)
    contacts = np.empty((5, surfels.shape[1]), np.float32)
    shift, posterior, fit = match_to_map(
        surface_table(fields), surfels, SIGMA, RESOLUTION / 2, pose, prior, (0.0,) * 3, contacts
    )
    return compose(pose, shift), matrix(posterior), fit, contacts


@pytest.mark.parametrize("hidden", [0, 50])
def test_it_returns_to_the_true_pose_whatever_stands_in_the_way(hidden):
    rng, ranges = np.random.default_rng(0), true_ranges(count=180)
    ranges[100 : 100 + hidden] = 0.7
    for error in rng.uniform(-1, 1, (20, 3)) * (0.15, 0.15, 0.04):
        noisy = ranges + rng.normal(0, 0.01, 180)
        pose, _, fit, contacts = match(room(), noisy, compose(ROBOT, invert(error)))
        distance, angle = separation(pose, ROBOT)
        assert distance < 0.012
        assert angle < 0.004
        is_in_the_way = np.hypot(*surfels_of(noisy)[:2]) < 0.8
        assert is_in_the_way.any() == bool(hidden)
        assert fit == pytest.approx(1 - is_in_the_way.mean(), abs=0.04)
        assert not contacts[WEIGHT, is_in_the_way].any()


def test_the_covariance_is_that_of_weighted_least_squares_with_48_independent_surfels():
    ranges = true_ranges(count=180)
    _, posterior, _, contacts = match(room(), ranges, ROBOT)
    (x, y, *_), ahead, left = surfels_of(ranges), contacts[AHEAD], contacts[LEFT]
    jacobian = contacts[AHEAD:].astype(float)
    measured = (jacobian * contacts[WEIGHT]) @ jacobian.T / SIGMA**2 * 48 / len(x)
    assert posterior == pytest.approx(np.linalg.inv(np.diag([25, 25, 100]) + measured), rel=1e-3, abs=1e-9)
    assert np.median(np.abs(contacts[RESIDUAL])) < 0.005
    # Every wall runs along an axis of the map, and is seen from the front.
    assert np.median(np.abs(np.sin(2 * (np.arctan2(left, ahead) + ROBOT[2])))) < 0.03
    assert np.mean(ahead * x + left * y < 0) > 0.98


def test_a_corridor_along_the_grid_says_nothing_about_the_way_along_it():
    cells = np.full((60, 400), FREE, np.int8)
    cells[[8, 50]] = OCCUPIED
    ranges = marched(cells == OCCUPIED, (10, 1.5, 0), bearings(180), reach=4)
    pose, posterior, _, _ = match(MapFields(OccupancyGrid(cells, RESOLUTION)), ranges, (10.15, 1.6, 0.0))
    assert pose == pytest.approx((10.15, 1.5, 0), abs=0.02)
    assert posterior[0, 0] > 100 * posterior[1, 1]


@pytest.mark.parametrize("ranges", [[np.inf] * 9, [0.3] * 9])
def test_without_contact_the_prediction_stands(ranges):
    pose, posterior, fit, _ = match(room(), ranges, ROBOT)
    assert (*pose, fit) == pytest.approx((*ROBOT, 0))
    assert posterior == pytest.approx(np.diag([0.04, 0.04, 0.01]))
