"""When a trusted leader gives way, on made-up misfits."""

import numpy as np
import pytest
from scenes import beams_of

from niching_mcl.strategies.multi_hypothesis.contest import Contest
from niching_mcl.strategies.multi_hypothesis.history import History
from niching_mcl.strategies.multi_hypothesis.niches import Niches

LEEWAY, REACH = 0.05, 3.5


def challenge(rival, misfit, contradiction, metres=(0.0, 0.0)):
    """Thirty views that only the rival fits, in each of which the two move so far."""
    contest = Contest(Niches.born_at(np.array([(0, 0, 0), rival]), np.eye(3) * 0.01), 10, is_trusted=True)
    history = History()
    for _ in range(30):
        contest.niches.poses[:, 0] += metres
        history.add(beams_of([1.0]), 1.0, misfit, contradiction)
        contest.note_view(np.array([misfit, 0.0]), 1.0, REACH, LEEWAY)
        contest.settle(history, LEEWAY)
        if contest.niches.poses[0, 1] == rival[1]:
            return "trusted" if contest.is_trusted else "leading"
    return "waiting"


@pytest.mark.parametrize(
    ("metres", "outcome"),
    [
        ((0.1, 0.1), "waiting"),  # one moved cupboard could explain it
        ((0.5, 0.5), "leading"),
        ((0.0, 0.5), "leading"),  # a wrong pose can be stuck behind a wall
    ],
)
def test_a_mildly_better_rival_must_win_in_two_places(metres, outcome):
    assert challenge((0, 20, 0), 0.25, 0.1, metres) == outcome


@pytest.mark.parametrize(
    ("rival", "outcome"), [((0, 0.3, 0.8), "trusted"), ((0, 0.3, 1.57), "leading"), ((0, 20, 0), "leading")]
)
def test_a_contradicted_leader_passes_its_trust_only_to_the_same_place(rival, outcome):
    assert challenge(rival, 0.7, 0.6) == outcome
