"""One step of each Gaussian, and what is learned from it."""

import math

import numpy as np
import pytest
from scenes import RESOLUTION, ROBOT, matrix, room, surfels_of, true_ranges

from niching_mcl.core.maps.surface import surface_table
from niching_mcl.core.matching.point_to_line import RESIDUAL, WEIGHT
from niching_mcl.core.particles.noise import standard_noise
from niching_mcl.core.poses import compose, invert, separation
from niching_mcl.core.surfels import NO_SURFELS
from niching_mcl.core.view import Travel
from niching_mcl.gaussians.calibration import Calibration
from niching_mcl.gaussians.tracker import NO_DRAWS
from niching_mcl.gaussians.tracking import follow, propose, surfels_each
from niching_mcl.integrity import constants

CALIBRATION = Calibration.first_guess(RESOLUTION)._replace(offset=RESOLUTION / 2)
SEEN = surfels_of(true_ranges(count=360))
NARROW = np.diag([0.05, 0.05, 0.02]) ** 2
DRAWS = standard_noise(np.random.default_rng(0), 500)


def followed(poses, covariance=NARROW, travel=None, surfels=SEEN, calibration=CALIBRATION, draws=NO_DRAWS):
    poses, covariances = np.array(poses), np.tile(covariance, (len(poses), 1, 1))
    surface = surface_table(room())
    return (
        poses,
        covariances,
        follow(surface, poses, covariances, travel or Travel(), surfels, calibration, draws),
    )


def proposed(pose, rate):
    return propose(surface_table(room()), np.array([pose]), NARROW[None], rate, SEEN, CALIBRATION, DRAWS)


def test_the_prediction_is_a_kalman_filters_with_an_error_of_scale_along_the_way():
    x, y, yaw = motion = 1.0, 0.2, 0.3
    noise = 0.04, 0.01, 0.0, 0.05, 0.01, 0.03
    poses, covariances, _ = followed([ROBOT], travel=Travel(motion, noise, 1.0), surfels=NO_SURFELS)
    back = np.array([[math.cos(yaw), math.sin(yaw), 0], [-math.sin(yaw), math.cos(yaw), 0], [0, 0, 1]])
    jacobian, way = back @ [[1, 0, -y], [0, 1, x], [0, 0, 1]], back @ [x, y, 0] / math.hypot(x, y)
    expected = jacobian @ NARROW @ jacobian.T + matrix(noise)
    expected += (
        2 * constants.STRETCH * math.hypot(x, y) * math.sqrt(way @ expected @ way) * np.outer(way, way)
    )
    assert poses[0] == pytest.approx(compose(ROBOT, motion))
    assert covariances[0] == pytest.approx(expected)


def test_motion_is_in_the_maps_metres():
    stretched = CALIBRATION._replace(scale=1.05)
    poses, _, _ = followed([ROBOT], travel=Travel((1.0, 0.0, 0.1)), surfels=NO_SURFELS, calibration=stretched)
    assert poses[0] == pytest.approx(compose(ROBOT, (1.05, 0.0, 0.1)))


def test_a_match_corrects_each_gaussian_and_reports_on_the_first():
    poses, covariances, correction = followed([compose(ROBOT, (ahead, 0.0, 0.0)) for ahead in (-0.08, 0.05)])
    assert poses == pytest.approx(np.array([ROBOT, ROBOT]), abs=0.01)
    assert np.all(covariances.diagonal(0, 1, 2) < NARROW.diagonal() / 4)
    assert correction.along_track_residual == pytest.approx(0.08, abs=0.01)
    assert correction.fit > 0.9 and np.median(abs(correction.contacts[RESIDUAL])) < 0.01


def test_a_fit_that_may_be_chance_hardly_moves_the_pose():
    elsewhere = 4.0, 3.5, 2.0
    poses, covariances, correction = followed([elsewhere])
    assert correction.fit < 0.1 and poses[0] == pytest.approx(elsewhere, abs=0.01)
    assert covariances[0, 0, 0] > 0.8 * NARROW[0, 0]


def test_equal_gaussians_stay_exactly_equal_because_they_share_their_draws():
    poses, covariances, _ = followed([compose(ROBOT, (0.1, 0.1, 0.05))] * 2, 9 * NARROW, draws=DRAWS)
    assert (poses[0] == poses[1]).all() and (covariances[0] == covariances[1]).all()


def test_particles_find_a_pose_beyond_the_basin_of_a_match():
    start, wide = compose(ROBOT, invert((0.1, 0.0, 0.5))), np.diag([0.1, 0.1, 0.4]) ** 2
    alone, sampled = (followed([start], wide, draws=draws)[0][0] for draws in (NO_DRAWS, DRAWS))
    assert max(separation(sampled, ROBOT)) < 0.02 and max(separation(alone, ROBOT)) > 0.2


def test_a_slip_is_proposed_with_a_mass_in_proportion_to_its_rate():
    slipped = compose(ROBOT, (0.4, -0.2, 0.1))
    rare, common = proposed(slipped, 1e-4), proposed(slipped, 1e-2)
    assert rare.poses[0] == pytest.approx(ROBOT, abs=0.02)
    assert rare.log_priors[0] < math.log(1e-4)
    assert common.log_priors - rare.log_priors == pytest.approx(math.log(100))


def test_nothing_is_proposed_for_a_gaussian_that_is_right():
    assert proposed(ROBOT, 1e-2).log_priors[0] == -math.inf


def test_many_hypotheses_get_fewer_surfels_each():
    assert list(map(surfels_each, (0, 1, 10, 1000))) == [240, 240, 120, 48]


def test_the_calibration_learns_the_residuals_mean_and_spread_from_inliers_only():
    rng, calibration, contacts = np.random.default_rng(0), CALIBRATION, np.zeros((5, 200), np.float32)
    contacts[WEIGHT, :150] = 1
    for _ in range(60):
        contacts[RESIDUAL] = rng.normal(0.01 - calibration.offset, 0.02, 200) + (contacts[WEIGHT] == 0)
        calibration = calibration.learned(contacts, along_track_residual=0.01)
    assert (calibration.offset, calibration.sigma) == pytest.approx((0.01, 0.02), abs=0.002)
    assert calibration.scale == pytest.approx(1.006)
    assert calibration.shared < calibration.sigma / 2  # neighbouring residuals were independent


def test_a_gaussian_that_coasts_for_ever_stays_narrow_enough_to_invert():
    coasting = Travel((5.0, 0.0, 0.3), (1e7, 0.0, 0.0, 1e-4, 0.0, 1e-4), 5.0)
    _, (covariance,), _ = followed([ROBOT], travel=coasting, surfels=NO_SURFELS)
    assert constants.DISSOLVING_VARIANCE < np.trace(covariance[:2, :2]) < 1e3
    assert np.linalg.eigvalsh(covariance).min() > 0
