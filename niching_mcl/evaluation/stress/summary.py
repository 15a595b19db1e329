"""A campaign's figures, in all and by kind, with 95% intervals."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.evaluation.stress.trial import NOT_FINITE, RAISED, SLOW

FORMAT_VERSION = 1
KIND = "stress"
NO_FAULT = "no fault"
_RESAMPLES = 1000
_FEWEST = 5  # scenarios for an interval
_RULE_OF_THREE = 3.0  # events that a run without any cannot rule out, at 95%

Result: TypeAlias = Mapping[str, Any]
Figure: TypeAlias = dict[str, float] | None
"""A `value`, with `low` and `high` if there are enough scenarios. None if there is nothing to divide by."""


def summarize(results: Sequence[Result], failures: Sequence[Result]) -> dict[str, Any]:
    """`results` are those of `run_case`, and `failures` those of `explain`."""
    groups: dict[str, dict[str, list[Result]]] = {"fault": {}}
    for result in results:
        for name in [fault["name"] for fault in result["faults"]] or [NO_FAULT]:
            groups["fault"].setdefault(name, []).append(result)
        for label, value in result["labels"].items():
            groups.setdefault(label, {}).setdefault(value, []).append(result)
    causes = Counter(name for failure in failures for name in failure["faults"] or [NO_FAULT])
    by_kind = {
        label: {value: figures(each) for value, each in sorted(kinds.items())}
        for label, kinds in groups.items()
    }
    for name in causes:
        by_kind["fault"].setdefault(name, figures([]))
    for name, row in by_kind["fault"].items():
        row["shrunk_failures"] = causes[name]
    crashes = Counter(result["failure"]["kind"] for result in results if result["failure"])
    return {
        "format_version": FORMAT_VERSION,
        "kind": KIND,
        "all": figures(results),
        "raised": crashes[RAISED],
        "not_finite": crashes[NOT_FINITE],
        "slow": [
            {"case": result["case"], "times_the_median": round(result["slowest_update"])}
            for result in results
            if result["slowest_update"] > SLOW
        ],
        **({"wrong_floor_events": _wrong_floor_events(results)} if "floors" in groups else {}),
        "by": by_kind,
        "failures": list(failures),
    }


def figures(results: Sequence[Result]) -> dict[str, Any]:
    """Of these scenarios together."""

    def column(name: str) -> Floats:
        return np.array([result[name] for result in results], float)

    seconds, hundreds_of_km = column("seconds"), column("metres") / 1e5
    events = np.array([len(result["events"]) for result in results], float)
    misleading = np.array(
        [sum(each["end"] - each["start"] for each in result["events"]) for result in results]
    )
    return {
        "scenarios": len(results),
        "km": float(100 * hundreds_of_km.sum()),
        "hours": float(seconds.sum() / 3600),
        "misleading_events": int(events.sum()),
        "events_per_100_km": _rate(events, hundreds_of_km),
        "control_events_per_100_km": _rate(column("control_events"), hundreds_of_km),
        "misleading_share": ratio(misleading, seconds),
        "excused_share": ratio(column("excused"), seconds),
        "available": ratio(column("available"), seconds),
        "control_available": ratio(column("control_available"), seconds),
        "available_of_control": ratio(column("available"), column("control_available")),
        "ellipse_coverage": ratio(column("covered"), column("localized")),
    }


def ratio(numerators: Floats, denominators: Floats) -> Figure:
    """Of the sums. A scenario's seconds are not independent, so the bootstrap draws whole scenarios."""
    if not denominators.sum():
        return None
    figure = {"value": float(numerators.sum() / denominators.sum())}
    if np.count_nonzero(denominators) < _FEWEST:
        return figure
    rng, count = np.random.default_rng(0), len(numerators)
    draws = (rng.integers(count, size=count) for _ in range(_RESAMPLES))
    sums = np.array([(numerators[drawn].sum(), denominators[drawn].sum()) for drawn in draws])
    sums = sums[sums[:, 1] > 0]
    low, high = np.percentile(sums[:, 0] / sums[:, 1], [2.5, 97.5]).tolist()
    return figure | {"low": low, "high": high}


def _wrong_floor_events(results: Sequence[Result]) -> int:
    return sum(bool(event["floors"]) for result in results for event in result["events"])


def _rate(events: Floats, distances: Floats) -> Figure:
    """The bootstrap knows nothing of events that did not happen, so few of them widen the interval."""
    rate, count = ratio(events, distances), float(events.sum())
    if rate and "high" in rate:
        rate["high"] = max(rate["high"], (count + math.sqrt(count) + _RULE_OF_THREE) / float(distances.sum()))
    return rate
