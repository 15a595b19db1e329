"""The parts of the model that need no map."""

import math

import numpy as np
import pytest

from niching_mcl.core.clustering import Modes
from niching_mcl.core.matching.point_to_line import RESIDUAL, WEIGHT
from niching_mcl.gaussians.calibration import Calibration
from niching_mcl.gaussians.gaussian_sum import NO_HYPOTHESES, GaussianSum, as_places
from niching_mcl.strategies.multi_hypothesis.posterior import Posterior
from niching_mcl.strategies.multi_hypothesis.search_schedule import SearchSchedule


def at(*places):
    """Each is x and a weight."""
    poses = np.array([(x, 0.0, 0.0) for x, _ in places])
    return GaussianSum.born_at(poses, 0.01 * np.eye(3), np.log([weight for _, weight in places]))


def test_a_lone_hypothesis_has_to_beat_elsewhere():
    posterior = Posterior(at((0, 1.0)), 10)
    posterior.leak(0.2)
    assert posterior.doubts == pytest.approx((0.2, 0))
    posterior.hypotheses.log_weights[:] += math.log(0.25)
    posterior.normalize(NO_HYPOTHESES, 1.0)
    assert posterior.doubts == pytest.approx((0.5, 0))


@pytest.mark.parametrize(("odds", "leader"), [(10, 0), (30, 5)])
def test_a_distant_rival_takes_the_lead_only_on_strong_evidence(odds, leader):
    posterior = Posterior(at((0, 1.0)), 10)
    posterior.normalize(at((5, odds)), 20.0)
    assert posterior.hypotheses.poses[0, 0] == leader
    assert np.exp(posterior.hypotheses.log_weights).max() == pytest.approx(odds / (1 + odds))


def test_hypotheses_for_which_there_is_no_room_remain_a_doubt():
    posterior = Posterior(at((0, 1.0)), 2)
    posterior.normalize(at((3, 1.0), (6, 1.0), (9, 1.0), (9.1, 1.0)), 1.0)
    assert posterior.hypotheses.size == 2
    assert posterior.doubts == pytest.approx((0, 0.5))


def test_neighbours_are_published_as_one_place_that_covers_both():
    places = as_places(at((0, 0.25), (7, 0.25), (0.6, 0.25), (14, 0.25)).modes(0.0))
    assert places.poses[:, 0].tolist() == [0, 7, 14]
    assert places.probabilities == pytest.approx([0.5, 0.25, 0.25])
    assert places.covariances[:, 0, 0] == pytest.approx([0.01 + 0.6**2 / 2, 0.01, 0.01])


def test_modes_come_back_as_they_went_in():
    modes = Modes(
        np.array([(1, 2, 0.7), (5, 2, -2)]), np.array([np.diag([1, 0.1, 0.2])] * 2), np.array([0.8, 0.2])
    )
    for back, given in zip(GaussianSum.of(modes).modes(0.0), modes, strict=True):
        assert back == pytest.approx(given)


def test_searches_wait_for_more_and_more_news():
    schedule, due = SearchSchedule(in_background=False), []
    for count in range(30):
        if schedule.is_due(1.0):
            schedule.begin(lambda: None)
            schedule.take_result()
            due.append(count)
    assert due == [0, 6, 15, 29]


@pytest.mark.parametrize("shared", [0.0, 0.03])
def test_the_lidars_noise_is_told_from_the_maps_error(shared):
    calibration, rng = Calibration.first_guess(0.05), np.random.default_rng(0)
    contacts = np.zeros((5, 200), np.float32)
    contacts[WEIGHT] = 1
    for _ in range(100):
        walls = np.repeat(rng.normal(0, shared, 10), 20)
        contacts[RESIDUAL] = rng.normal(0.02, 0.02, 200) + walls - calibration.offset
        calibration = calibration.learned(contacts, 0.0)
    assert calibration.sigma == pytest.approx(math.hypot(0.02, shared), rel=0.2)
    assert (calibration.offset, calibration.shared) == pytest.approx((0.02, shared), abs=0.008)
