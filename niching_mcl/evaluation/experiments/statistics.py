"""Rows of results, and their means with 95% confidence intervals."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Row: TypeAlias = dict[str, Any]
"""One run: its condition, its seed and its measures. A list is a measure over time; None is undefined."""

_Z = 1.96


class Interval(NamedTuple):
    """Numbers, or arrays over time. All are NaN if no run defines the measure."""

    mean: Any
    low: Any
    high: Any


def grouped(rows: Iterable[Row], *columns: str) -> dict[Any, list[Row]]:
    """The rows by their value in one column, or by the tuple of several, in order of appearance."""
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        key = tuple(row[column] for column in columns)
        groups.setdefault(key if len(key) > 1 else key[0], []).append(row)
    return groups


def interval(rows: Sequence[Row], measure: str) -> Interval:
    """Wilson's interval for a yes-or-no measure, and the normal one for any other."""
    values = np.array([row[measure] for row in rows if row[measure] is not None])
    count = len(values)
    if not count:
        return Interval(math.nan, math.nan, math.nan)
    mean = values.mean(axis=0)
    if values.dtype == np.bool_:
        centre = (count * mean + _Z**2 / 2) / (count + _Z**2)
        margin = _Z * np.sqrt(count * mean * (1 - mean) + _Z**2 / 4) / (count + _Z**2)
        return Interval(mean, np.minimum(centre - margin, mean), np.maximum(centre + margin, mean))
    margin = _Z * values.std(axis=0, ddof=1) / math.sqrt(count) if count > 1 else math.nan
    return Interval(mean, mean - margin, mean + margin)
