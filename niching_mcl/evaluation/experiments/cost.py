"""What each iteration costs in the four rooms (Luo and Hong, Fig. 5 and eq. 21)."""

import time

import numpy as np
from matplotlib.figure import Figure

from niching_mcl.core.arrays import Floats, Particles
from niching_mcl.core.beams import Beams
from niching_mcl.evaluation.experiments import charts
from niching_mcl.evaluation.experiments.experiment import Experiment
from niching_mcl.evaluation.experiments.four_rooms import PAPERS_DENSITY, route, settings
from niching_mcl.evaluation.experiments.protocol import bare_filter, bare_input, rounded
from niching_mcl.evaluation.experiments.statistics import Row, grouped
from niching_mcl.precompile import precompile
from niching_mcl.sim.robots import PIONEER
from niching_mcl.sim.worlds import four_rooms

_PARTICLES = 961  # of the baselines, as in the paper


def run(strategy: str, seed: int) -> Row:
    """Poses weighed and CPU milliseconds, in each step but the first, which founds the species."""
    world, adapts = four_rooms(), strategy == "coevolution"
    parameters = settings(strategy, PAPERS_DENSITY if adapts else None)
    parameters |= {} if adapts else {"min_particles": _PARTICLES, "max_particles": _PARTICLES}
    precompile(niching_strategy=strategy)
    population = bare_filter(world, seed, **parameters)
    weigh, weighed, seconds = population.sensor.log_likelihoods, list[int](), []

    def counting(particles: Particles, beams: Beams) -> Floats:
        weighed[-1] += particles.shape[1]
        return weigh(particles, beams)

    population.sensor.log_likelihoods = counting  # type: ignore[method-assign]
    for view in bare_input(route(world, seed), population):
        weighed.append(0)
        began = time.thread_time()
        population.observe(view)
        seconds.append(time.thread_time() - began)
    milliseconds = 1e3 * np.array(seconds[1:])
    return {
        "first_weighed": weighed[1],
        "last_weighed": weighed[-1],
        "median_ms": float(np.median(milliseconds)),
        "weighed_by_step": weighed[1:],
        "ms_by_step": rounded(milliseconds),
    }


def draw(rows: list[Row]) -> Figure:
    """Fig. 5, in the term that dominates their time, and in ours."""
    figure, panels = charts.panels("The cost of an iteration", 1, 2)
    for axes, (measure, label) in zip(
        panels, (("weighed_by_step", "poses weighed"), ("ms_by_step", "CPU time, ms")), strict=True
    ):
        for strategy, own in grouped(rows, "strategy").items():
            charts.band(axes, own, measure, PIONEER.period, label=strategy, color=charts.COLOURS[strategy])
        axes.set(xlabel="seconds", ylabel=label, ylim=(0, None))
    charts.legend(figure, panels[0])
    return figure


EXPERIMENT = Experiment(
    [{"strategy": strategy} for strategy in ("coevolution", "genetic", "standard")],
    run,
    draw,
    runs=20,
    quick_runs=2,
)
