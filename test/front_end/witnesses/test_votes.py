import numpy as np
import pytest
from scenes import ROBOT, room, surfels_of, true_ranges

from niching_mcl.core.poses import IDENTITY, compose
from niching_mcl.front_end.witnesses.map_witness import MapWitness
from niching_mcl.front_end.witnesses.votes import Account, count_telling, count_votes

STEP = 0.2, 0.0, 0.0


def wall(x, count, left=0.0):
    y = left + 0.12 * np.arange(count)
    return np.array([0 * y + x, y, 0 * y - 1, 0 * y], np.float32)


def votes_of(before, now, is_mapped):
    """The scans say that the robot stood, and the wheels that it made STEP."""
    return count_votes(before, now, Account(IDENTITY, is_mapped), Account(STEP, is_mapped))


def test_a_cart_votes_for_the_scans_and_a_pier_for_the_wheels():
    before, now = (np.hstack([wall(2.0, 12), wall(x, 3, left=3.0)]) for x in (5.0, 4.8))
    votes, has_moved = votes_of(before, now, np.arange(15) >= 12)
    assert votes == pytest.approx((0, 12 / (1 + 12 / 8), 3 / (1 + 3 / 8), 0), abs=1e-3)
    assert has_moved.tolist() == [True] * 12 + [False] * 3


def test_a_long_surface_has_few_votes_and_a_chance_overlap_with_the_map_next_to_none():
    floor = wall(5.0, 200)
    votes, _ = votes_of(floor, floor, np.arange(200) < 20)
    assert votes.unmapped_for_scans < 8 and votes.mapped_for_scans < 0.1


def test_walls_that_run_alongside_have_no_vote():
    alongside = wall(1.0, 30)[[1, 0, 3, 2]].copy()
    assert votes_of(alongside, alongside, np.ones(30, bool))[0] == (0, 0, 0, 0)
    distance, turn, _, _ = count_telling(alongside, np.ones(30, bool), STEP)
    assert distance == 0 and turn == pytest.approx(np.minimum(alongside[0] ** 2, 1).sum())


def test_the_map_shows_walls_only_where_they_are_and_as_they_face():
    witness, surfels = MapWitness(room(), ROBOT), surfels_of(true_ranges(compose(ROBOT, STEP), 360))
    assert witness.shows(surfels, STEP).mean() > 0.9
    assert witness.shows(surfels, (0.8, 0.5, 0.3)).mean() < 0.3
    across = np.array([surfels[0], surfels[1], -surfels[3], surfels[2]])
    assert witness.shows(across, STEP)[surfels[2] != 0].mean() < 0.1
    assert witness.best_fit(surfels, (0.25, 0.03, 0.02)) > 0.85
