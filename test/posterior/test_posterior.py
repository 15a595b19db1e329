"""The parts of the model that need no map."""

import math

import numpy as np
import pytest

from niching_mcl.core.clustering import Modes
from niching_mcl.core.matching.point_to_line import RESIDUAL, WEIGHT
from niching_mcl.core.surfels import NO_SURFELS
from niching_mcl.core.view import AT_REST, View
from niching_mcl.gaussians.calibration import Calibration
from niching_mcl.gaussians.gaussian_sum import GaussianSum, as_places
from niching_mcl.integrity.evidence import Weighing
from niching_mcl.posterior.posterior import Posterior
from niching_mcl.strategies.multi_hypothesis.search_schedule import SearchSchedule


def at(*places):
    """Each is x and a weight."""
    poses = np.array([(x, 0.0, 0.0) for x, _ in places])
    hypotheses = GaussianSum.born_at(poses, 0.01 * np.eye(3), np.log([weight for _, weight in places]))
    hypotheses.is_trusted[:] = True
    return hypotheses


STANDING = View(AT_REST, None, NO_SURFELS, is_matched=True)


class Nearness:
    """A measurement that favours the places near one x."""

    def __init__(self, x):
        self.x = x

    def weigh(self, hypotheses):
        return Weighing(1 - abs(hypotheses.poses[:, 0] - self.x))


def opened(limit=10, jump=0.0):
    posterior = Posterior(at((0, 1.0)), limit)
    posterior.advance(STANDING, jump)
    return posterior


def test_a_newcomer_that_replays_the_log_weighs_what_it_would_have_as_an_incumbent():
    posterior, newcomer = Posterior(at((0, 0.5), (3, 0.5)), 10), at((3, 0.5))
    for xs in [1.0], [2.5, 0.5], [], [1.2]:
        posterior.advance(STANDING, 0.0)
        for x in xs:
            posterior.weigh(Nearness(x))
        posterior.normalize()
    for keyframe in posterior.log.keyframes:
        keyframe.replay(newcomer)
    assert posterior.hypotheses.poses[:, 0].tolist() == [0, 3]
    assert newcomer.log_weights[0] == pytest.approx(posterior.hypotheses.log_weights[1])
    assert np.diff(posterior.hypotheses.log_weights) == pytest.approx([-1.6])


def test_a_lone_hypothesis_has_to_beat_elsewhere():
    posterior = opened(jump=0.2)
    assert posterior.doubts == pytest.approx((0.2, 0))
    posterior.weigh(Nearness(1 + math.log(4)))
    posterior.normalize()
    assert posterior.doubts == pytest.approx((0.5, 0))


@pytest.mark.parametrize(("odds", "leader"), [(10, 0), (30, 5)])
def test_a_distant_rival_takes_the_lead_only_on_strong_evidence(odds, leader):
    posterior = opened()
    posterior.normalize(at((5, odds)), math.log(20))
    assert posterior.hypotheses.poses[0, 0] == leader
    assert np.exp(posterior.hypotheses.log_weights).max() == pytest.approx(odds / (1 + odds))


def test_hypotheses_for_which_there_is_no_room_remain_a_doubt():
    posterior = opened(limit=2)
    posterior.normalize(at((3, 1.0), (6, 1.0), (9, 1.0), (9.1, 1.0)), 0.0)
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


@pytest.mark.parametrize(("flaws", "held"), [(0, 1), (30, 2)])
def test_a_new_leader_keeps_a_distant_rival_that_the_maps_flaws_may_have_put_behind(flaws, held):
    posterior = opened()
    posterior.hypotheses.records[0] = 100, flaws, 50
    posterior.normalize(at((5, math.exp(-20))))
    assert posterior.hypotheses.size == held


def test_a_lead_counts_less_the_more_flaws_the_map_has_but_a_prior_counts_in_full():
    def rival(flaws, log_prior):
        posterior = opened()
        posterior.hypotheses.records[0] = 100, flaws, 50
        found = at((5, math.exp(-6)))
        found.log_priors[:] = log_prior
        posterior.normalize(found)
        return posterior.rivals

    assert rival(0, 0) < math.exp(-6) < rival(10, 0) < rival(50, 0)
    assert rival(50, -6) == pytest.approx(1 / (1 + math.exp(6)))


def test_a_place_that_was_picked_for_its_fit_needs_more_to_beat_elsewhere_on_a_flawed_map():
    def doubt(flaws):
        posterior = opened(jump=0.01)
        posterior.hypotheses.is_trusted[:], posterior.hypotheses.log_priors[:] = False, -12
        posterior.hypotheses.records[0] = 40, flaws, 17
        return posterior.doubts[0]

    assert doubt(0) < 0.001 and doubt(20) > 0.1
