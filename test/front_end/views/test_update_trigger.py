import pytest

from niching_mcl.core.parameters import UpdateParameters
from niching_mcl.core.view import Travel
from niching_mcl.front_end.views.update_trigger import UpdateTrigger


def turns(trigger, lidars):
    return "".join(lidar for lidar in lidars if trigger.take_turn(lidar))


@pytest.mark.parametrize(
    ("motion", "is_enough"),
    [((0.25, 0, 0.2), False), ((0.17, 0.17, -0.1), False), ((0.18, -0.18, 0), True), ((0, 0, -0.21), True)],
)
def test_enough_motion_gives_each_lidar_one_turn(motion, is_enough):
    trigger = UpdateTrigger()
    assert turns(trigger, "abab") == "ab"
    assert trigger.note_travel(Travel(motion), False, UpdateParameters()) == is_enough
    assert turns(trigger, "bbaab") == ("ba" if is_enough else "")


def test_a_request_gives_each_lidar_one_turn():
    trigger = UpdateTrigger()
    turns(trigger, "ab")
    trigger.request()
    assert turns(trigger, "aabb") == "ab"


def test_lidars_that_have_long_been_silent_are_forgotten():
    trigger = UpdateTrigger()
    turns(trigger, "ab")
    for number in range(1000):
        assert turns(trigger, ["a", str(number)]) == str(number)
    assert turns(trigger, "ab") == "b"


def test_a_dispute_is_enough_without_any_motion():
    assert UpdateTrigger().note_travel(Travel(), True, UpdateParameters())
