"""The runs of summary.json as a table, for the terminal and the report."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

_RUNS_PER_BLOCK = 4


class Row(NamedTuple):
    """One figure of every run. `best` marks the winners, unless all are equal."""

    label: str
    cells: list[str]
    best: list[bool]


class _Figure(NamedTuple):
    label: str
    path: str
    show: Callable[[Any], str]
    better: Callable[..., Any] | None = min
    missing: str = "-"


def _length(metres: float) -> str:
    return f"{metres * 100:.1f} cm" if metres < 1 else f"{metres:.2f} m"


def _seconds(seconds: float) -> str:
    return f"{seconds:.1f} s"


def _milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:.2f} ms"


def _percent(share: float) -> str:
    return f"{share:.1%}"


_FIGURES = (
    _Figure("Position error, RMSE", "reference.position_error.rmse", _length),
    _Figure("Position error, worst", "reference.position_error.max", _length),
    _Figure("RMSE while localized", "reference.position_error_while_localized.rmse", _length),
    _Figure(
        "Heading error, RMSE", "reference.heading_error.rmse", lambda angle: f"{math.degrees(angle):.2f}°"
    ),
    _Figure("Time confidently wrong", "reference.time_confidently_wrong", _seconds),
    _Figure("Time to localize correctly", "reference.correctly_localized.time", _seconds, missing="never"),
    _Figure(
        "Distance to localize correctly", "reference.correctly_localized.distance", _length, missing="never"
    ),
    _Figure("Time to first localized", "first_localized.time", _seconds, None, "never"),
    _Figure("Distance to first localized", "first_localized.distance", _length, None, "never"),
    _Figure("Time localized", "time_in_state.localized", _seconds, None),
    _Figure("Time ambiguous", "time_in_state.ambiguous", _seconds, None),
    _Figure("Time lost", "time_in_state.lost", _seconds, None),
    _Figure("Scan fit, mean", "scan_fit.mean", _percent, max),
    _Figure("Jumps", "jumps", str),
    _Figure("Jumps while localized", "jumps_while_localized", str),
    _Figure("Update time, median", "update_time.median", _milliseconds),
    _Figure("Update time, worst", "update_time.max", _milliseconds),
    _Figure("Final state", "final_state", str, None),
)


def comparison(runs: Sequence[dict[str, Any]]) -> list[Row]:
    """A row for each figure; those that need a reference only if there is one."""
    has_reference = any(run["reference"] for run in runs)
    return [
        _row(figure, runs) for figure in _FIGURES if has_reference or not figure.path.startswith("reference.")
    ]


def comparison_text(runs: Sequence[dict[str, Any]]) -> str:
    """The table in plain text, in blocks narrow enough for a terminal."""
    starts = range(0, len(runs), _RUNS_PER_BLOCK)
    return "\n\n".join(_text_block(runs[start : start + _RUNS_PER_BLOCK]) for start in starts)


def _text_block(runs: Sequence[dict[str, Any]]) -> str:
    lines = [["", *(run["strategy"] for run in runs)], *([row.label, *row.cells] for row in comparison(runs))]
    label_width, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join(
        "  ".join([label.ljust(label_width), *map(str.rjust, cells, widths)]) for label, *cells in lines
    )


def _row(figure: _Figure, runs: Sequence[dict[str, Any]]) -> Row:
    values: list[Any] = list(runs)
    for key in figure.path.split("."):
        values = [value and value[key] for value in values]
    cells = [figure.missing if value is None else figure.show(value) for value in values]
    if figure.better is None or len(set(cells)) == 1:
        return Row(figure.label, cells, [False] * len(cells))
    best = figure.show(figure.better(value for value in values if value is not None))
    return Row(figure.label, cells, [cell == best for cell in cells])
