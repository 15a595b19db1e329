import pytest

from niching_mcl.front_end.witnesses.suspicion import Suspicion
from niching_mcl.front_end.witnesses.votes import Votes


def after(views, disagreement, votes):
    """The suspicion, and all the variance that it has added."""
    suspicion = Suspicion()
    return suspicion, sum(suspicion.weigh(disagreement, 0.03, 0.25, votes) for _ in range(views))


def test_witnesses_that_agree_are_sound_and_add_no_doubt():
    suspicion, variance = after(40, 0.02, Votes())
    assert suspicion.wheels_wrong + suspicion.scans_wrong < 0.02 and variance < 0.02**2


@pytest.mark.parametrize(("votes", "follows_wheels"), [(Votes(8, 0, 0, 0), False), (Votes(0, 8, 4, 0), True)])
def test_mapped_surfaces_settle_a_dispute(votes, follows_wheels):
    suspicion, variance = after(10, 0.25, votes)
    assert suspicion.follows_wheels == follows_wheels
    assert max(suspicion.wheels_wrong, suspicion.scans_wrong) > 0.99
    assert suspicion.unsettled == 0 and variance < 0.1**2


def test_one_unmapped_surface_settles_nothing_and_the_doubt_grows_with_the_whole_disagreement():
    suspicion, variance = after(20, 0.25, Votes(0, 6, 0, 0))
    assert 0.5 < suspicion.scans_wrong < 0.9
    assert variance == pytest.approx((1 - suspicion.scans_wrong) * 5.0**2, rel=0.1)


def test_many_unmapped_surfaces_outvote_the_wheels():
    assert after(5, 0.25, Votes(0, 60, 0, 0))[0].wheels_wrong > 0.9
