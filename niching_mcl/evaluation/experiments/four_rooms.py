"""From the centre of one of four equal rooms to a corner of the next (Luo and Hong, section 4)."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from niching_mcl.core.poses import compose
from niching_mcl.evaluation.experiments import charts
from niching_mcl.evaluation.experiments.experiment import Experiment
from niching_mcl.evaluation.experiments.protocol import OURS, follow, rounded
from niching_mcl.evaluation.experiments.statistics import Row, grouped
from niching_mcl.sim.robots import PIONEER
from niching_mcl.sim.simulation import Observation, Simulation
from niching_mcl.sim.worlds import World, four_rooms

_ROUTE = [(3.2, 3.2), (5.5, 4.4), (7.5, 4.4), (7.5, 7.5), (10.6, 7.5), (10.6, 5.5), (13.9, 1.1)]
_SETTINGS = {"min_particles": 5000, "max_particles": 5000, "sigma_hit": 0.5}
"""The paper gives no sensor model. This sigma gives about the first population of its Fig. 2."""
_GATHERED = 0.9  # the share of the particles that are near a solution once the filter has converged
PAPERS_DENSITY = 80


def route(world: World, seed: int) -> Iterator[Observation]:
    """The seeds take the four rooms in turn."""
    start, *waypoints = (compose(world.symmetries[seed % 4], (*point, 0.0)) for point in _ROUTE)
    return Simulation(world, PIONEER, seed=seed, pose=start).follow(point[:2] for point in waypoints)


def settings(strategy: str, resource_density: float | None) -> dict[str, Any]:
    """The filter's parameters."""
    parameters = {"niching_strategy": strategy, **({} if strategy == OURS else _SETTINGS)}
    if resource_density:
        parameters |= {"resource_density": resource_density, "min_particles": 0, "species_cell_size": 0.1}
    return parameters


def run(strategy: str, resource_density: float | None, seed: int) -> Row:
    """Table 1's measures, with the times in seconds. `expired` is undefined if no hypothesis is ever lost."""
    world = four_rooms()
    moments = list(follow(world, route(world, seed), seed, **settings(strategy, resource_density)))

    def first_time(events: list[bool]) -> float | None:
        return PIONEER.period * (events.index(True) + 1) if any(events) else None

    held, sizes = [moment.held() for moment in moments], [len(moment.weights) for moment in moments]
    near = [moment.gathered() for moment in moments]
    errors = [moment.error_of(moment.estimate.pose) for moment in moments]
    return {
        "success": held[-1][0],
        "all_kept": all(held[-1]),
        "converged": first_time([count > _GATHERED * size for count, size in zip(near, sizes, strict=True)]),
        "expired": None if all(held[-1]) else first_time([not all(each) for each in held]),
        "first_population": sizes[0],
        "last_population": sizes[-1],
        "last_error": errors[-1] if math.isfinite(errors[-1]) else None,
        "held_by_step": [sum(each) for each in held],
        "error_by_step": rounded(np.nan_to_num(errors, posinf=math.nan)),
        "population_by_step": sizes,
    }


def draw(rows: list[Row]) -> Figure:
    """Table 1 over time, Fig. 4, and Figs. 6 and 7."""
    figure, panels = charts.panels("Four equal rooms", 1, 3)
    labels = {
        "held_by_step": "hypotheses held",
        "error_by_step": "error, m",
        "population_by_step": "particles",
    }
    for (strategy, density), own in grouped(rows, "strategy", "resource_density").items():
        dashes = "-" if density in (None, PAPERS_DENSITY) else ":" if density < PAPERS_DENSITY else "--"
        label = f"{strategy}, δ = {density}" if density else strategy
        for axes, measure in zip(panels, labels, strict=True):
            charts.band(
                axes, own, measure, PIONEER.period, label=label, color=charts.COLOURS[strategy], ls=dashes
            )
    for axes, label, scale in zip(panels, labels.values(), ("linear", "log", "log"), strict=True):
        axes.set(xlabel="seconds", ylabel=label, yscale=scale)
    charts.legend(figure, panels[0])
    return figure


EXPERIMENT = Experiment(
    [
        *({"strategy": "coevolution", "resource_density": density} for density in (40, PAPERS_DENSITY, 160)),
        *({"strategy": strategy, "resource_density": None} for strategy in ("genetic", "standard", OURS)),
    ],
    run,
    draw,
    runs=40,
    quick_runs=4,
)
