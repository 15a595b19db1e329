"""The population that local selection settles at (Kootstra and de Boer, Table 5)."""

from itertools import islice

import numpy as np
from matplotlib.figure import Figure

from niching_mcl.evaluation.experiments import charts
from niching_mcl.evaluation.experiments.experiment import Experiment
from niching_mcl.evaluation.experiments.protocol import CAPACITIES, OURS, SETTLED, explore
from niching_mcl.evaluation.experiments.statistics import Row, grouped, interval

_FIRST_POPULATION = 20_000  # so that no mode is missed


def run(strategy: str, threshold: float | None, seed: int) -> Row:
    """The mean population after the initial phase."""
    moments = islice(explore("ring", strategy, seed, _FIRST_POPULATION, threshold), SETTLED, None)
    return {"population": float(np.mean([len(moment.weights) for moment in moments]))}


def draw(rows: list[Row]) -> Figure:
    """Table 5, and ours."""
    figure, (axes,) = charts.panels("Carrying capacity of the square ring", 1, 1)
    axes.plot(list(CAPACITIES), list(CAPACITIES.values()), "s--", color="0.5", label="the paper's Table 5")
    for strategy, own in grouped(rows, "strategy").items():
        colour = charts.COLOURS[strategy]
        if strategy == OURS:
            mean, low, high = interval(own, "population")
            axes.axhline(mean, color=colour, label=strategy)
            axes.axhspan(low, high, color=colour, alpha=0.2)
        else:
            groups = list(grouped(own, "threshold").values())
            charts.curve(axes, groups, "threshold", "population", label=strategy, color=colour)
    axes.set(xlabel="threshold θ", ylabel="mean particles", ylim=(0, None))
    charts.legend(figure, axes)
    return figure


EXPERIMENT = Experiment(
    [
        *({"strategy": "local_selection", "threshold": threshold} for threshold in CAPACITIES),
        {"strategy": OURS, "threshold": None},
    ],
    run,
    draw,
    runs=10,
    quick_runs=2,
)
