"""What a survey makes of its sightings."""

import math

import numpy as np
import pytest

from niching_mcl.core.poses import relative
from niching_mcl.core.scan import Scan
from niching_mcl.upkeep.survey.places import Outcome
from niching_mcl.upkeep.survey.reflectors import ReflectorSurvey
from niching_mcl.upkeep.survey.tags import USUAL_NAME, TagSurvey

TAG = 2.0, 3.0, -math.pi / 2
PAST = [(x, 0.0, 0.0) for x in np.arange(0, 4, 0.04)]


def seen(survey, tag=TAG, floor="a", robots=PAST, flipped=0.0):
    rng = np.random.default_rng(0)
    for robot in robots:
        x, y, yaw = relative(robot, tag)
        if rng.random() < flipped:
            yaw = 2 * math.atan2(-y, -x) - yaw
        survey.add("tag", floor, robot, tuple(rng.normal((x, y, yaw), (0.08, 0.08, 0.1))))
    return survey


def outcomes(findings):
    return [finding.outcome for finding in findings]


def test_the_usual_names_of_tags():
    tags = "tag36h11:7", "tagStandard41h12:0", "36h11:2", "tag_7", "tag7", "marker_23", "r1/aruco_marker_4"
    assert all(map(USUAL_NAME.fullmatch, tags))
    assert not any(map(USUAL_NAME.fullmatch, ("base_link", "wheel_1", "camera2", "stage_1", "marker")))


def test_flips_and_misreadings_do_not_pull_a_tag():
    survey = seen(seen(TagSurvey(), flipped=0.45), (9.0, 1.0, 0.0), robots=PAST[-3:])
    entries, findings = survey.applied_to({"a": {}})
    assert entries["a"]["tag"] == pytest.approx(TAG, abs=0.04) and outcomes(findings) == [Outcome.NEW]


def test_a_yaw_that_flips_half_the_time_from_one_viewpoint_is_left_out():
    entries, _ = seen(TagSurvey(), robots=PAST[:1] * 100, flipped=0.5).applied_to({"a": {}})
    assert entries["a"]["tag"] == pytest.approx(TAG[:2], abs=0.04)


@pytest.mark.parametrize(("double", "floor"), [((4.0, 3.0, 0.0), "a"), (TAG, "b")])
@pytest.mark.parametrize("listed", [{}, {"tag": (0.0, 0.0)}])
def test_a_tag_in_two_places_is_reported_and_not_guessed(double, floor, listed):
    survey = seen(seen(TagSurvey()), double, floor, PAST[-10:])
    entries, (finding,) = survey.applied_to({"a": listed, "b": {}})
    assert entries == {"a": listed, "b": {}}
    assert (finding.outcome, [at for at, _ in finding.places]) == (Outcome.SEVERAL_PLACES, ["a", floor])


def test_an_entry_that_is_right_stays_exact_and_one_on_another_floor_moves():
    both = {"a": {"tag": TAG}, "b": {"tag": TAG}}
    entries, findings = seen(seen(TagSurvey()), floor="b").applied_to(both)
    assert (entries, outcomes(findings)) == (both, [Outcome.CONFIRMED] * 2)
    entries, findings = seen(TagSurvey()).applied_to({"a": {}, "b": {"tag": TAG}})
    assert (list(entries["a"]), entries["b"], outcomes(findings)) == (["tag"], {}, [Outcome.MOVED])


def test_a_tag_that_was_seen_seldom_or_from_an_unsure_pose_is_not_entered():
    survey = seen(TagSurvey(), robots=PAST[:4])
    for _ in range(20):
        survey.add("other", "a", None, (1.0, 0.0))
    entries, findings = survey.applied_to({"a": {}})
    assert (entries, outcomes(findings)) == ({"a": {}}, [Outcome.SELDOM] * 2)


def reflectors_of(thing):
    """The robot passes three times. `thing(step, x)` is None, or its position and whether it is bright."""
    survey = ReflectorSurvey("a")
    for step, x in enumerate(np.tile(np.arange(0, 4, 0.2), 3)):
        ranges, spots = np.full(360, 9.0), []
        if found := thing(step, x):
            (u, v), is_bright = found
            ranges[round(math.degrees(math.atan2(v, u - x))) % 360] = math.hypot(u - x, v)
            spots = [(u - x, v)] * is_bright
        survey.add((x, 0.0, 0.0), Scan(ranges, 0, math.tau / 360, 0.1, 12), np.reshape(spots, (-1, 2)))
    return survey.applied_to(np.empty((0, 2)))[0].tolist()


def test_a_reflector_is_entered_even_if_it_is_missed_now_and_then():
    assert reflectors_of(lambda step, _: ((2, 2), step % 4 > 0)) == [[2, 2]]


@pytest.mark.parametrize(
    "thing",
    [
        pytest.param(lambda step, _: ((step / 8, 2), True), id="a vest that walks"),
        pytest.param(lambda step, _: step < 40 and ((2, 2), True), id="one that stands for long, and leaves"),
        pytest.param(lambda _, x: ((x, 2), True), id="the glint of a steel wall"),
        pytest.param(lambda step, _: ((2, 2), step % 3 == 0), id="a thing that is mostly dull"),
        pytest.param(lambda step, _: ((2, 2), True) if step > 56 else None, id="one seen three times"),
    ],
)
def test_other_bright_things_are_left_out(thing):
    assert reflectors_of(thing) == []
