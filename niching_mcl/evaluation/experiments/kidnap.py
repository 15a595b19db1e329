"""Failures and entropy in a rectangle, with a kidnap, and among glass (Gasparri et al., section 4)."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from niching_mcl.evaluation.experiments import charts
from niching_mcl.evaluation.experiments.experiment import Experiment
from niching_mcl.evaluation.experiments.protocol import OURS, Moment, follow, rounded
from niching_mcl.evaluation.experiments.statistics import Row, grouped
from niching_mcl.sim.robots import PIONEER
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import WORLDS

_LEG = 150  # steps before the kidnap, and after it
_FAILURE = 0.5  # metres, with the heading counted in
_AT_THE_END = 10  # steps
_PARTICLES = 2000
_A_CLUSTER = 10  # particles; a random one is often near by chance
_ENTROPY_BINS = np.array([[0.1], [0.1], [0.1]])
_WORLDS = {"rectangle": "rectangle", "asymmetric": "complex, with a kidnap", "glass_t": "T with glass"}
_VARIANTS: dict[str, dict[str, Any]] = {
    "clustered_as_published": {"niching_strategy": "clustered_evolution", "resample_by_cluster": False},
    "standard_recovering": {
        "niching_strategy": "standard",
        "recovery_alpha_slow": 0.001,
        "recovery_alpha_fast": 0.1,
    },
}


def run(world: str, strategy: str, seed: int) -> Row:
    """From no pose. A step fails if its estimate is near neither the true pose nor a look-alike."""
    simulation = Simulation(WORLDS[world](), PIONEER, seed=seed)
    route = list(simulation.run(_LEG))
    if world == "asymmetric":
        simulation.kidnap()
    route += simulation.run(_LEG)
    parameters: dict[str, Any] = (
        {"min_particles": _PARTICLES, "max_particles": _PARTICLES} if strategy != OURS else {}
    )
    parameters |= _VARIANTS.get(strategy, {"niching_strategy": strategy})
    failed, entropies, whole = [], [], []
    for moment in follow(simulation.world, route, seed, **parameters):
        failed.append(moment.error_of(moment.estimate.pose) > _FAILURE)
        entropies.append(_entropy(moment))
        whole.append(all(moment.held(by=_A_CLUSTER)))
    return {
        "failures": float(np.mean(failed)),
        "found_at_end": not any(failed[-_AT_THE_END:]),
        "all_held": float(np.mean(whole)),
        "entropy": float(np.mean(entropies)),
        "failed_by_step": failed,
        "entropy_by_step": rounded(entropies),
    }


def draw(rows: list[Row]) -> Figure:
    """The failures over time, and Figs. 4 and 6."""
    figure, panels = charts.panels("Global localization and kidnapping", 2, len(_WORLDS))
    for column, (world, title) in enumerate(_WORLDS.items()):
        failures, entropy = panels[column], panels[column + len(_WORLDS)]
        for strategy, own in grouped(grouped(rows, "world")[world], "strategy").items():
            for axes, measure in ((failures, "failed_by_step"), (entropy, "entropy_by_step")):
                charts.band(axes, own, measure, label=strategy, color=charts.COLOURS[strategy])
        entropy.axhline(np.log2(_PARTICLES), color="0.5", ls=":", label=f"maximum for {_PARTICLES} particles")
        failures.set(title=title, ylabel="share of runs that are off", ylim=(0, 1.02))
        entropy.set(xlabel="step", ylabel="entropy, bits", ylim=(0, None))
    charts.legend(figure, panels[-1])
    return figure


def _entropy(moment: Moment) -> float:
    """Of the weights, with particles at nearly the same pose counted as one outcome."""
    keys = np.floor(moment.particles / _ENTROPY_BINS).T @ [1e8, 1e3, 1]
    masses = np.bincount(np.unique(keys, return_inverse=True)[1], moment.weights)
    return float(-np.sum(masses * np.log2(np.maximum(masses, 1e-300))))


EXPERIMENT = Experiment(
    [
        {"world": world, "strategy": strategy}
        for world in _WORLDS
        for strategy in ("clustered_evolution", "standard", OURS, *_VARIANTS)
    ],
    run,
    draw,
    runs=30,
    quick_runs=3,
)
