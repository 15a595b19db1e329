"""How long all four modes of the ring survive (Kootstra and de Boer, section 5.2.1 and Fig. 5)."""

from matplotlib.figure import Figure

from niching_mcl.evaluation.experiments import charts
from niching_mcl.evaluation.experiments.experiment import Experiment
from niching_mcl.evaluation.experiments.protocol import (
    CAPACITIES,
    KOOTSTRA_STRATEGIES,
    OURS,
    SIZES,
    STEPS,
    explore,
)
from niching_mcl.evaluation.experiments.statistics import Row, grouped


def run(strategy: str, particles: int | None, threshold: float | None, seed: int) -> Row:
    """Ends as soon as a mode is lost."""
    sizes, is_whole = [], True
    for moment in explore("ring", strategy, seed, particles, threshold):
        sizes.append(len(moment.weights))
        if not (is_whole := all(moment.held())):
            break
    return {"success": is_whole, "steps": len(sizes), "population": sum(sizes) / len(sizes)}


def draw(rows: list[Row]) -> Figure:
    """Fig. 5."""
    figure, (success, steps) = charts.panels("Diversity on the square ring", 1, 2)
    for strategy, own in grouped(rows, "strategy").items():
        groups = list(grouped(own, "particles").values())
        for axes, measure in ((success, "success"), (steps, "steps")):
            charts.curve(axes, groups, "population", measure, label=strategy, color=charts.COLOURS[strategy])
    success.set(xlabel="mean particles", ylabel=f"share of runs with four modes for {STEPS} steps")
    steps.set(xlabel="mean particles", ylabel="steps until a mode is lost")
    charts.legend(figure, success)
    return figure


_FIXED = [strategy for strategy in KOOTSTRA_STRATEGIES if strategy != "local_selection"]
_CONDITIONS = [
    *((strategy, size, None) for strategy in _FIXED for size in SIZES),
    *(("local_selection", size, threshold) for threshold, size in CAPACITIES.items()),
    *(("kld", size, None) for size in (*SIZES, 10_000)),
    (OURS, None, None),
]
EXPERIMENT = Experiment(
    [dict(zip(("strategy", "particles", "threshold"), values, strict=True)) for values in _CONDITIONS],
    run,
    draw,
    runs=100,
    quick_runs=2,
)
