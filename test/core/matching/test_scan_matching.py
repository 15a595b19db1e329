import numpy as np
import pytest
from scenes import RESOLUTION, ROBOT, beams_of, bearings, marched, room, true_ranges

from niching_mcl.core.grid import FREE, OCCUPIED, OccupancyGrid
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.maps.surface import surface_table
from niching_mcl.core.matching.scan_matching import NORMAL_AHEAD, NORMAL_LEFT, RESIDUAL, WEIGHT, match_scan
from niching_mcl.core.poses import compose, invert, separation

SIGMA = 0.03
PRIOR = 0.04, 0.0, 0.0, 0.04, 0.0, 0.01


def match(fields, ranges, pose, prior=PRIOR):
    """The scans end on the faces of cells, half a cell before the surface."""
    points = beams_of(ranges).points
    contacts = np.empty((4, points.shape[1]), np.float32)
    noise = SIGMA, RESOLUTION / 2, SIGMA**-2
    shift, posterior, misfit = match_scan(
        surface_table(fields), points, *noise, pose, prior, (0.0,) * 3, contacts
    )
    return compose(pose, shift), np.take(posterior, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]), misfit, contacts


@pytest.mark.parametrize("hidden", [0, 50])
def test_it_returns_to_the_true_pose_whatever_stands_in_the_way(hidden):
    rng, ranges = np.random.default_rng(0), true_ranges(count=180)
    ranges[100 : 100 + hidden] = 0.7
    for error in rng.uniform(-1, 1, (20, 3)) * (0.15, 0.15, 0.04):
        pose, _, misfit, contacts = match(
            room(), ranges + rng.normal(0, 0.01, 180), compose(ROBOT, invert(error))
        )
        distance, angle = separation(pose, ROBOT)
        assert distance < 0.012
        assert angle < 0.004
        assert misfit == pytest.approx(hidden / 180, abs=0.04)
        assert not contacts[WEIGHT, 100 : 100 + hidden].any()


def test_the_covariance_is_that_of_weighted_least_squares():
    ranges = true_ranges(count=180)
    _, posterior, _, contacts = match(room(), ranges, ROBOT)
    (x, y), ahead, left = beams_of(ranges).points, contacts[NORMAL_AHEAD], contacts[NORMAL_LEFT]
    jacobian = np.array([ahead, left, x * left - y * ahead], float)
    information = np.diag([25, 25, 100]) + (jacobian * contacts[WEIGHT]) @ jacobian.T / SIGMA**2
    assert posterior == pytest.approx(np.linalg.inv(information), rel=1e-3, abs=1e-9)
    assert np.median(np.abs(contacts[RESIDUAL])) < 0.005
    # Every wall runs along an axis of the map, and is seen from the front.
    assert np.median(np.abs(np.sin(2 * (np.arctan2(left, ahead) + ROBOT[2])))) < 0.01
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
    pose, posterior, misfit, _ = match(room(), ranges, ROBOT)
    assert (*pose, misfit) == pytest.approx((*ROBOT, 1))
    assert posterior == pytest.approx(np.diag([0.04, 0.04, 0.01]))
