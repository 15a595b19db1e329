import math

import numpy as np
import pytest
from scenes import ROBOT, beams_of, bearings, matrix, surfels_of, swept_scan, true_ranges

from niching_mcl.core.compiled.symmetric import XX, YY
from niching_mcl.core.matching.point_to_line import AHEAD, WEIGHT, remove_degeneracy
from niching_mcl.core.poses import IDENTITY, compose, separation
from niching_mcl.front_end.matching.local_map import LocalMap, find_contacts
from niching_mcl.front_end.matching.registration import Match, match_to_local_map
from niching_mcl.front_end.timing.deskewing import NO_SKEW, Skew, Sweep

PRIOR = 0.01, 0.0, 0.0, 0.01, 0.0, 0.01
ROOM = true_ranges(count=360)


def knowing(ranges):
    local_map = LocalMap()
    surfels = surfels_of(ranges)
    local_map.insert(surfels, IDENTITY, np.zeros(surfels.shape[1], bool))
    return local_map


@pytest.mark.parametrize("step", [(0.15, 0.0, 0.0), (0.05, -0.1, 0.04), (0.0, 0.0, -0.06)])
def test_it_finds_the_step_that_the_wheels_missed(step):
    surfels = surfels_of(true_ranges(compose(ROBOT, step), 360))
    match = match_to_local_map(knowing(ROOM), surfels, NO_SKEW, IDENTITY, PRIOR)
    assert max(separation(match.shift, step)) < 0.005
    assert match.overlap > 0.85 and match.turn_rate_error == 0


def test_the_covariance_is_that_of_weighted_least_squares_with_the_prior():
    local_map, surfels = knowing(ROOM), surfels_of(ROOM)
    match = match_to_local_map(local_map, surfels, NO_SKEW, IDENTITY, PRIOR)
    contacts = np.empty((5, surfels.shape[1]), np.float32)
    find_contacts(local_map.known, local_map.nearest, local_map.travelled, surfels, IDENTITY, 0.15, contacts)
    remove_degeneracy(contacts, surfels)
    jacobian, information = contacts[AHEAD:].astype(float), np.linalg.inv(matrix(PRIOR))
    posterior = np.linalg.inv(information + (jacobian * contacts[WEIGHT]) @ jacobian.T / 0.03**2)
    assert matrix(match.covariance) == pytest.approx(posterior, rel=0.01, abs=1e-8)
    assert matrix(match.unchecked) == pytest.approx(posterior @ information @ posterior, rel=0.02, abs=1e-10)


def test_along_a_corridor_the_prior_stands():
    corridor = 1 / np.maximum(abs(np.sin(bearings(360))), 0.09)
    match = match_to_local_map(knowing(corridor), surfels_of(corridor), NO_SKEW, (0.2, 0.05, 0.0), PRIOR)
    assert match.shift == pytest.approx((0, -0.05, 0), abs=0.003)
    assert match.unchecked[XX] == pytest.approx(PRIOR[XX], rel=0.05)
    assert match.unchecked[YY] < 1e-6


def test_it_finds_the_turn_rate_during_the_sweep():
    scan = swept_scan(ROBOT, turn_rate=1.3)
    surfels = surfels_of(scan.ranges)
    skew = Skew(
        Sweep(math.pi, math.tau, 0.2).times(surfels, beams_of(scan.ranges).origin), (0.0, 0.0, 1.0), 0.5
    )
    match = match_to_local_map(knowing(ROOM), surfels, skew, (0.0, 0.0, 0.13), PRIOR)
    assert match.turn_rate_error == pytest.approx(0.3, abs=0.03)
    assert max(separation(match.shift, IDENTITY)) < 0.01


def test_an_empty_map_leaves_the_prediction():
    match = match_to_local_map(LocalMap(), surfels_of(ROOM), NO_SKEW, IDENTITY, PRIOR)
    assert (*match.shift, match.overlap, *match.covariance) == pytest.approx((0, 0, 0, 0, *PRIOR))


def test_the_errors_of_matching_add_up_only_with_the_way_driven():
    match = Match(IDENTITY, 0.0, (3.0,) * 6, unchecked=(1.0,) * 6, overlap=1.0)
    assert [match.drift((ahead, 0.0, 0.0))[XX] for ahead in (0.0, 0.1, 0.2)] == pytest.approx([1, 3, 5])


def test_a_clear_slip_overrules_wheels_that_are_sure_to_stand():
    at_rest, step = (0.003**2, 0.0, 0.0, 0.003**2, 0.0, 0.003**2), (0.12, 0.0, 0.0)
    few = surfels_of(true_ranges(compose(ROBOT, step), 360))[:, ::6].copy()
    assert match_to_local_map(knowing(ROOM), few, NO_SKEW, IDENTITY, at_rest).shift == pytest.approx(
        step, abs=0.01
    )
