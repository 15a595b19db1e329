"""A campaign's summary as one HTML file, which needs no script and no network."""

import shlex
from collections.abc import Iterable, Mapping
from html import escape
from string import Template
from typing import Any

from niching_mcl.evaluation.report.document import asset
from niching_mcl.evaluation.stress.evidence import BAG
from niching_mcl.evaluation.stress.summary import NO_FAULT, Figure
from niching_mcl.evaluation.stress.trial import SLOW

_TITLES = {
    "fault": "fault",
    "building": "building",
    "map": "flaw of the map",
    "floors": "floors",
    "lift": "ride in a lift",
    "tags": "tags",
    "reflectors": "reflectors",
    "fixes": "outside fixes",
    "lidar": "kind of lidar",
    "robot": "robot",
    "speed": "speed",
    "reach": "lidar's reach",
    "view": "lidars' field of view",
    "driver": "lidar's driver",
    "start": "pose at the start",
}
_FLOOR_RULE = (
    " <b>On a site</b> a wrong floor is a wrong pose, and has no excuse after a ride in a listed lift."
    " The control's fixes, tags and reflectors are sound."
)


def headlines(summary: Mapping[str, Any]) -> dict[str, str]:
    """The verdict on each invariant, in words."""
    total, on_wrong_floor = summary["all"], summary.get("wrong_floor_events")
    of_sites = {"Events on a wrong floor": f"{on_wrong_floor} of {total['misleading_events']}"}
    return {
        "Misleading events for each 100 km": _number(total["events_per_100_km"]),
        "The same, in the control runs": _number(total["control_events_per_100_km"]),
        **({} if on_wrong_floor is None else of_sites),
        "Time misleading": _number(total["misleading_share"], ".2%"),
        "Time wrong, but excused": _percent(total["excused_share"]),
        "Time available": _percent(total["available"]),
        "The same, as a share of the control's": _percent(total["available_of_control"]),
        "Truth in the 95% ellipse": _percent(total["ellipse_coverage"]),
        "Scenarios that raised, or were not finite": f"{summary['raised']}, {summary['not_finite']}",
        f"Scenarios with an update {SLOW} times the usual": str(len(summary["slow"])),
    }


def extent(summary: Mapping[str, Any]) -> str:
    """How much was driven."""
    total = summary["all"]
    return f"{total['km']:.1f} km and {total['hours']:.1f} h in {total['scenarios']:,} scenarios"


def repeat_command(summary: Mapping[str, Any], case: str) -> str:
    """What runs that case again."""
    return shlex.join(["niching-mcl", "stress", *summary["arguments"], "--repeat", case, "--out", "repeated"])


def html(summary: Mapping[str, Any]) -> str:
    """The whole page. All text is escaped, since paths and exceptions may hold anything."""
    facts = (
        f"<div><dt>{escape(name)}</dt><dd>{escape(text)}</dd></div>"
        for name, text in headlines(summary).items()
    )
    slow = ", ".join(f"{each['case']} ({each['times_the_median']} times)" for each in summary["slow"])
    return Template(asset(__package__, "page.html")).substitute(
        style=asset(__package__, "page.css"),
        subtitle=escape(f"{summary['source']}: {extent(summary)}, from seed {summary['first_seed']}."),
        floors=_FLOOR_RULE * ("wrong_floor_events" in summary),
        headlines="".join(facts),
        groups="".join(_group(label, kinds) for label, kinds in summary["by"].items() if len(kinds) > 1),
        failures=_failures(summary),
        slow=escape(slow or "None."),
    )


def _group(label: str, kinds: Mapping[str, Mapping[str, Any]]) -> str:
    def rate(row: Mapping[str, Any]) -> float:
        return (row["events_per_100_km"] or {"value": 0.0})["value"]

    longest = 1.5 * max(map(rate, kinds.values())) or 1.0
    columns = [
        "",
        "Scenarios",
        "km",
        "Misleading events for each 100 km",
        "",
        "Available",
        "Of the control's",
        "",
    ]
    rows = [
        [
            escape(name),
            str(row["scenarios"]),
            f"{row['km']:.1f}",
            _number(row["events_per_100_km"]),
            _bar(row["events_per_100_km"], longest, "bad"),
            _number(row["available"], ".0%"),
            _number(row["available_of_control"], ".0%"),
            _bar(row["available_of_control"], 1.0, "good"),
            *([str(row["shrunk_failures"])] if label == "fault" else []),
        ]
        for name, row in sorted(kinds.items(), key=lambda item: -rate(item[1]))
    ]
    table = _table(columns + ["Left after shrinking"] * (label == "fault"), rows, "figures")
    return f"<h3>By {escape(_TITLES[label])}</h3>{table}"


def _failures(summary: Mapping[str, Any]) -> str:
    def cause(failure: Mapping[str, Any]) -> str:
        return " + ".join(failure["faults"]) or NO_FAULT

    def files(failure: Mapping[str, Any]) -> str:
        names = {"report": failure["report"], "bag": BAG}
        return " ".join(
            f'<a href="{escape(failure["folder"])}/{name}">{text}</a>' for text, name in names.items() if name
        )

    rows = [
        [
            escape(cause(failure)),
            escape(failure["text"]),
            f"{failure['seconds']:.0f} s",
            escape(", ".join(failure["labels"].values())),
            files(failure),
            f"<code>{escape(failure['command'])}</code>",
        ]
        for failure in sorted(summary["failures"], key=lambda each: (cause(each), each["seconds"]))
    ]
    return (
        _table(["Faults", "What happened", "Drive", "Scenario", "Files", "To repeat it"], rows, "failures")
        if rows
        else "<p>None.</p>"
    )


def _table(columns: Iterable[str], rows: Iterable[Iterable[str]], kind: str) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in columns)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    table = f'<table class="{kind}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    return f'<div class="wide">{table}</div>'


def _bar(figure: Figure, longest: float, kind: str) -> str:
    if not figure:
        return ""
    value, low, high = (min(figure.get(key, 0.0) / longest, 1.0) for key in ("value", "low", "high"))
    interval = f'<i style="left:{low:.1%};width:{high - low:.1%}"></i>'
    return f'<span class="bar {kind}"><b style="width:{value:.1%}"></b>{interval}</span>'


def _number(figure: Figure, form: str = ",.0f") -> str:
    if not figure:
        return "-"
    interval = f" ({figure['low']:{form}} to {figure['high']:{form}})" if "low" in figure else ""
    return f"{figure['value']:{form}}{interval}"


def _percent(figure: Figure) -> str:
    return _number(figure, ".1%")
