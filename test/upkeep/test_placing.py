import numpy as np
import pytest

from niching_mcl.core.estimate import Estimate, State
from niching_mcl.core.poses import IDENTITY
from niching_mcl.core.view import Travel, View
from niching_mcl.upkeep.placing import Placer, tied

STEP = Travel((0.25, 0.0, 0.0), (1e-4, 0, 0, 1e-4, 0, 1e-5), 0.25)


def test_a_stretch_that_has_veered_is_bent_back_all_along():
    poses = tied(IDENTITY, [STEP._replace(motion=(0.255, 0.0, 0.002))] * 40, (10.0, 0.0, 0.0))
    assert poses[-1] == pytest.approx((10, 0, 0), abs=1e-3)
    assert poses[19] == pytest.approx((5, 0, 0), abs=0.02)


def test_a_stretch_that_misses_its_end_by_far_is_dropped():
    assert tied(IDENTITY, [STEP] * 40, (10.0, 2.0, 0.0)) == []


@pytest.mark.parametrize(
    ("story", "placed"),
    [("AA..A", [0, 1, 2, 3, 4]), ("..AA..", [2, 3]), ("A.J.A", [0, 4])],
    ids=["tied at both ends", "loose ends", "a jump"],
)
def test_only_anchors_and_the_stretches_between_them_count(story, placed):
    placer, poses = Placer(IDENTITY), []
    for count, letter in enumerate(story):
        view = View(STEP._replace(jump=0.5 * (letter == "J")), "beams", None)
        confidence = 0.999 if letter == "A" else 0.95
        estimate = Estimate((count / 4, 0, 0), np.eye(3) / 1e3, State.LOCALIZED, 1.0, (), True, confidence)
        poses += [pose for _ in range(2) for pose, _ in placer.place(view, estimate)]
    assert [4 * x for x, _, _ in poses] == pytest.approx(placed)
