"""The invariants, the intervals and the shrinking, on made-up runs."""

import numpy as np
import pytest

from niching_mcl import Estimate, ParameterError, State
from niching_mcl.evaluation.stress.case import Case
from niching_mcl.evaluation.stress.judge import Judge
from niching_mcl.evaluation.stress.shrinking import shrink
from niching_mcl.evaluation.stress.summary import figures, ratio
from niching_mcl.evaluation.stress.trial import MISLEADING, Failure

POSES = {
    "r": (0.1, 0, 0),
    "o": (0.5, 0, 0),
    "w": (1.1, 0, 0),
    "t": (0, 0, 0.6),
    "x": (9, 0, 0),
    "a": (9, 0, 0),
}


def judged(letters):
    """A second each: right, right but out of its ellipse, wrong, turned, excusable or ambiguous."""
    judge = Judge()
    for time, letter in enumerate("a" + letters):
        state = State.AMBIGUOUS if letter == "a" else State.LOCALIZED
        estimate = Estimate(POSES[letter], 0.01 * np.eye(3), state, 1.0, (), True)
        judge.add(time, estimate, (0, 0, 0), lambda pose: pose[0] == 9)
    return judge


@pytest.mark.parametrize(
    ("letters", "events", "excused"),
    [
        ("rwwwr", [], 0),
        ("rwwwwr", [(2, 5)], 0),
        ("rtttttt", [(2, 7)], 0),
        ("wwwawww", [], 0),
        ("wwwwrwwww", [(1, 4), (6, 9)], 0),
        ("xxxxxxxx", [], 8),
        ("xxwxxx", [(3, 6)], 2),  # once it has looked different, the excuse is gone
    ],
)
def test_misleading_is_localized_and_wrong_for_over_two_seconds_without_an_excuse(letters, events, excused):
    judge = judged(letters)
    assert ([(each.start, each.end) for each in judge.events], judge.excused) == (events, excused)


@pytest.mark.parametrize(
    ("is_alike", "has_ridden", "is_excused"),
    [(True, False, True), (False, False, False), (True, True, False)],
)
def test_a_wrong_floor_is_wrong_and_has_no_excuse_after_a_ride(is_alike, has_ridden, is_excused):
    judge, estimate = Judge(), Estimate((0, 0, 0), np.eye(3), State.LOCALIZED, 1.0, (), True, floor="first")
    for time in range(6):
        judge.add(time, estimate, (0, 0, 0), lambda _: is_alike, "ground", has_ridden)
    assert (judge.available, judge.covered, judge.excused) == (0, 0, 5 * is_excused)
    assert [each.floors for each in judge.events] == [("first", "ground")] * (not is_excused)


def test_a_ride_leaves_the_excuse_of_a_look_alike_on_the_right_floor():
    judge, estimate = Judge(), Estimate((9, 0, 0), np.eye(3), State.LOCALIZED, 1.0, (), True, floor="first")
    for time in range(6):
        judge.add(time, estimate, (0, 0, 0), lambda _: True, "first", True)
    assert (judge.excused, judge.events) == (5, [])


def test_available_is_localized_and_right():
    judge = judged("rrroaaww")
    assert (judge.judged, judge.available, judge.localized, judge.covered) == (8, 4, 6, 3)


def test_the_intervals_cover_the_true_share_about_95_times_in_100():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(100):
        seconds = rng.uniform(50, 150, 80)
        figure = ratio(seconds * (rng.random(80) < 0.7), seconds)  # a whole scenario is good or bad
        covered += figure["low"] <= 0.7 <= figure["high"]
    assert 89 <= covered <= 99


def test_a_campaign_without_an_event_claims_no_more_than_its_distance_shows():
    times = dict.fromkeys(("seconds", "available", "control_available", "localized", "covered"), 100)
    result = {"metres": 1000, "events": [], "control_events": 0, "excused": 0, **times}
    assert figures([result] * 50)["events_per_100_km"] == pytest.approx({"value": 0, "low": 0, "high": 6})


def test_shrinking_keeps_the_faults_and_the_stretch_that_the_failure_needs():
    def fails(case):
        is_enough = {"floor", "skid"} <= set(case.faults) and case.start <= 70 and case.end >= 82
        return Failure(MISLEADING, 82.0, "") if is_enough else None

    whole = Case(1, ("people", "floor", "skid"))
    assert str(shrink(whole, fails(whole), fails)[0]) == "1:floor+skid:66-85"


@pytest.mark.parametrize("word", ["7", "7:none:0-5", "7:floor+skid:30.5-42", "7:moved_tag:0-5"])
def test_a_case_is_read_as_it_is_written(word):
    assert str(Case.parse(word)) == word


@pytest.mark.parametrize(
    ("word", "cause"),
    [("x", "written as"), ("7:floor", "written as"), ("7:flor:0-5", "no fault"), ("7:none:5-5", "end after")],
)
def test_a_bad_case_is_refused_with_the_cause(word, cause):
    with pytest.raises(ParameterError, match=cause):
        Case.parse(word)
