"""Patches, and what they say of a pose."""

import numpy as np
import pytest
from scenes import ROBOT, beams_of, room, true_ranges

from niching_mcl.core.poses import IDENTITY, compose
from niching_mcl.core.view import Travel, View
from niching_mcl.integrity.classes import APPEARED, VANISHED
from niching_mcl.integrity.distortion import on_the_map
from niching_mcl.integrity.evidence import Evidence
from niching_mcl.integrity.patches import PatchCounter

RANGES, TOLERANCE = true_ranges(count=360), 0.1


def view(ranges=RANGES, motion=IDENTITY):
    return View.from_wheels(motion, beams_of(ranges))


def weigh(pose, ranges=RANGES):
    """The log ratio, the counts and the regimes."""
    evidence, patches, poses = Evidence(room()), PatchCounter().count(view(ranges)), np.array([pose])
    regimes = evidence.first_regimes[None].copy()
    ratio = evidence.weigh(poses, regimes, patches, TOLERANCE).log_ratios[0]
    return ratio, evidence.counts(poses, patches, TOLERANCE)[0], regimes[0]


def test_a_surface_counts_once_however_often_and_from_whichever_heading_it_is_seen():
    counter, turn = PatchCounter(), (0.0, 0.0, 1.0)
    assert counter.count(view()).novelty > 10
    assert counter.count(view()).novelty == 0
    assert counter.count(view(true_ranges(compose(ROBOT, turn), 360), turn)).novelty < 2


def test_a_denser_lidar_is_no_more_evidence():
    sparse, dense = (PatchCounter().count(view(true_ranges(count=count))).novelty for count in (720, 2880))
    assert dense == pytest.approx(sparse, rel=0.25)


def test_after_a_jump_everything_is_new():
    counter = PatchCounter()
    first = counter.count(view()).novelty
    assert counter.count(view()._replace(travel=Travel(jump=0.5))).novelty == first


def test_the_true_pose_beats_elsewhere_and_a_wrong_one_does_not():
    ratio, counts, regimes = weigh(ROBOT)
    assert ratio > 20 and counts[APPEARED] + counts[VANISHED] < 1
    assert regimes[:2].sum() > 0.99
    assert weigh((5.2, 2.9, 2.0))[0] < 0


def test_a_beam_through_a_wall_says_more_than_one_that_ends_early():
    early, late = RANGES.copy(), RANGES.copy()
    early[140:230] -= 0.6
    late[140:230] += 0.6
    (furnished, near, _), (pierced, far, _) = weigh(ROBOT, early), weigh(ROBOT, late)
    assert near[APPEARED] > 0.5 > near[VANISHED] and far[VANISHED] > 0.5
    assert weigh(ROBOT)[0] > furnished > pierced > 0


def test_a_bent_map_makes_exact_motion_uncertain():
    travel = Travel((1.0, 0.0, 0.0), path=1.0)
    assert on_the_map(travel, 0.0) == travel.covariance
    assert on_the_map(travel, 0.04)[0] == pytest.approx(4 * on_the_map(travel, 0.02)[0])
    assert on_the_map(travel, 0.02)[5] > 0
