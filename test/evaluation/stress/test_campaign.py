"""A short campaign on the real localizer. What it still gets wrong is a strict expected failure."""

import functools
import math

import pytest

from niching_mcl import Localizer
from niching_mcl.evaluation.stress.trial import NOT_FINITE, RAISED, run_case

PARAMETERS = {"niching_strategy": "multi_hypothesis", "random_seed": 0}
MENDED = ["263:cart_ahead:62-77", "172:floor:51-66", "77:mirrored_scan:58-73"]
KNOWN_FAILURES = ["67:spinning_wheels:42-61", "280:dead_encoders:70-84"]
SEEDS = range(4, 14)
not_mended = pytest.mark.xfail(strict=True, raises=AssertionError, reason="a known failure of the localizer")


@functools.cache
def result(word):
    return run_case(None, str(word), PARAMETERS)


@pytest.mark.parametrize(
    "word", [*MENDED, *(pytest.param(word, marks=not_mended) for word in KNOWN_FAILURES)]
)
def test_a_known_fault_does_not_mislead(word):
    assert result(word)["events"] == []


@pytest.mark.parametrize("word", MENDED + KNOWN_FAILURES)
def test_its_control_is_localized_and_right(word):
    assert result(word)["control_events"] == 0
    assert result(word)["control_available"] > 0.9 * result(word)["seconds"] > 10


def test_nothing_raises_and_all_is_finite():
    failures = [result(seed)["failure"] for seed in SEEDS]
    assert [each for each in failures if each and each["kind"] in (RAISED, NOT_FINITE)] == []


@not_mended
def test_nothing_misleads():
    assert [seed for seed in SEEDS if result(seed)["events"]] == []


@not_mended
def test_the_truth_is_in_the_ellipse_nine_times_in_ten():
    assert sum(result(seed)["covered"] for seed in SEEDS) > 0.9 * sum(
        result(seed)["localized"] for seed in SEEDS
    )


@pytest.mark.parametrize("kind", [RAISED, NOT_FINITE])
def test_a_localizer_that_breaks_is_caught_at_that_scan(monkeypatch, kind):
    update = Localizer.update

    def breaking(self, odometry, scan):
        estimate = update(self, odometry, scan)
        if scan.stamp and scan.stamp > 3:
            estimate.covariance[0, 0] = math.nan if kind == NOT_FINITE else 1 / 0
        return estimate

    result("6:none:0-1")  # which rehearses
    monkeypatch.setattr(Localizer, "update", breaking)
    failure = run_case(None, "6:none:0-5", PARAMETERS)["failure"]
    assert (failure["kind"], failure["time"]) == (kind, pytest.approx(3.1, abs=0.11))
