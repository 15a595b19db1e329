"""Which leaders keep the pose on ground that the map does not know."""

import math

import numpy as np
import pytest

from niching_mcl.core.beams import Beams
from niching_mcl.core.surfels import NO_SURFELS
from niching_mcl.core.view import Travel, View
from niching_mcl.gaussians.gaussian_sum import GaussianSum
from niching_mcl.integrity import constants
from niching_mcl.integrity.classes import UNCHARTED
from niching_mcl.integrity.evidence import Weighing
from niching_mcl.strategies.multi_hypothesis.incumbent import Incumbent

BEAMS = Beams(np.ones((3, 50), np.float32), np.ones((2, 50), np.float32), (0.0, 0.0), 10.0)
WITH_A_RIVAL = GaussianSum.born_at(np.array([[0.0, 0, 0], [20, 0, 0]]), 0.01 * np.eye(3), np.array([-9.0, 0]))


def see(incumbent, kind, jump=0.0):
    counts = np.zeros((1, 5), np.float32)
    counts[0, kind] = 3
    view = View(Travel(path=0.3, jump=jump), BEAMS, NO_SURFELS, True)
    incumbent.note_view(view, 3.0, Weighing(np.zeros(1), counts), -20.0, 0.0)


@pytest.mark.parametrize(("jump", "keeps_the_pose"), [(0.0, True), (constants.BREAK, False)])
def test_a_robot_has_an_alibi_off_the_map_only_if_it_drove_there(jump, keeps_the_pose):
    incumbent = Incumbent()
    see(incumbent, 0)
    incumbent.note_localized()
    see(incumbent, UNCHARTED, jump)
    for _ in range(5):
        see(incumbent, UNCHARTED)
    assert math.isinf(incumbent.alibi(WITH_A_RIVAL)) == keeps_the_pose
