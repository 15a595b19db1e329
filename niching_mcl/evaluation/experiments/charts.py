"""The parts of the experiments' figures. Every bar and band is a 95% confidence interval."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from niching_mcl.evaluation.experiments.statistics import Row, interval

COLOURS = {
    "standard": "black",
    "kld": "tab:gray",
    "crowding": "tab:blue",
    "closest_of_the_worst": "tab:cyan",
    "sharing": "tab:green",
    "frequency_dependent": "tab:olive",
    "frequency_dependent_single": "tab:orange",
    "local_selection": "tab:purple",
    "genetic": "tab:orange",
    "coevolution": "tab:blue",
    "clustered_evolution": "tab:green",
    "clustered_one_draw": "tab:olive",
    "clustered_no_draw": "tab:purple",
    "clustered_as_published": "tab:orange",
    "standard_recovering": "tab:blue",
    "multi_hypothesis": "tab:red",
}


def panels(title: str, rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row."""
    figure = Figure(figsize=(max(8, min(5.5 * columns, 13)), 1 + 3.6 * rows), layout="constrained")
    figure.suptitle(title)
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.grid(alpha=0.25)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def curve(axes: Axes, groups: Sequence[list[Row]], x: str, y: str, **style: Any) -> None:
    """A point for each group of runs, with intervals along both axes."""
    (xs, x_errors), (ys, y_errors) = _with_errors(groups, x), _with_errors(groups, y)
    axes.errorbar(xs, ys, y_errors, x_errors, marker="o", markersize=4, capsize=2, elinewidth=0.8, **style)


def band(axes: Axes, rows: list[Row], measure: str, period: float = 1.0, **style: Any) -> None:
    """A measure over time."""
    mean, low, high = interval(rows, measure)
    times = period * np.arange(1, len(mean) + 1)
    (line,) = axes.plot(times, mean, linewidth=1.2, **style)
    axes.fill_between(times, low, high, color=line.get_color(), alpha=0.18, linewidth=0)


def bars(axes: Axes, series: Mapping[str, Mapping[str, list[Row]]], measure: str) -> None:
    """A set of bars for each series, side by side over the categories that are its keys."""
    width = 0.8 / len(series)
    for index, (label, groups) in enumerate(series.items()):
        means, errors = _with_errors(list(groups.values()), measure)
        places = np.arange(len(groups))
        offset = (index - (len(series) - 1) / 2) * width
        axes.bar(
            places + offset, means, width, yerr=errors, label=label, color=COLOURS.get(label), ecolor="0.5"
        )
        axes.set_xticks(places, list(groups))


def legend(figure: Figure, axes: Axes) -> None:
    """One legend below all panels, from the labels in `axes`."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 5), frameon=False)


def _with_errors(groups: Sequence[list[Row]], measure: str) -> tuple[Any, Any]:
    means, lows, highs = np.array([interval(group, measure) for group in groups]).T
    return means, [means - lows, highs - means]
