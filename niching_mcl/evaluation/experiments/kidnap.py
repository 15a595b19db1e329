"""Failures and entropy in a rectangle, with a kidnap, and among glass (Gasparri et al., section 4)."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from niching_mcl.evaluation.experiments import charts
from niching_mcl.evaluation.experiments.experiment import Experiment
from niching_mcl.evaluation.experiments.protocol import OURS, entropy, follow, rounded
from niching_mcl.evaluation.experiments.statistics import Row, grouped
from niching_mcl.sim.robots import PIONEER
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import WORLDS

_LEG = 150  # steps before the kidnap, and after it
_FAILURE = 0.5  # metres, with the heading counted in
_AT_THE_END = 10  # steps
_PARTICLES = 2000
_A_CLUSTER = 10  # particles; a random one is often near by chance
_WORLDS = {"rectangle": "rectangle", "asymmetric": "complex, with a kidnap", "glass_t": "T with glass"}
_NO_DRAW = {"niching_strategy": "clustered_evolution", "draw_survivors": False}
VARIANTS: dict[str, dict[str, Any]] = {
    "clustered_one_draw": {"niching_strategy": "clustered_evolution", "resample_by_cluster": False},
    "clustered_no_draw": _NO_DRAW,
    # The paper gives no threshold, but resamples in under a tenth of the steps.
    "clustered_as_published": _NO_DRAW | {"degeneracy_threshold": 0.01},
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
    parameters |= VARIANTS.get(strategy, {"niching_strategy": strategy})
    failed, entropies, whole, resampled = [], [], [], []
    for moment in follow(simulation.world, route, seed, **parameters):
        failed.append(moment.error_of(moment.estimate.pose) > _FAILURE)
        entropies.append(entropy(moment.particles, moment.weights))
        resampled.append((moment.weights == moment.weights[:1]).all())
        whole.append(all(moment.held(by=_A_CLUSTER)))
    return {
        "failures": float(np.mean(failed)),
        "found_at_end": not any(failed[-_AT_THE_END:]),
        "all_held": float(np.mean(whole)),
        "resampled": float(np.mean(resampled)) if strategy != OURS else None,
        "entropy": float(np.mean(entropies)),
        "failed_by_step": failed,
        "entropy_by_step": rounded(entropies),
    }


def draw(rows: list[Row]) -> Figure:
    """The failures over time, and Figs. 4 and 6."""
    figure, panels = charts.panels("Global localization and kidnapping", 2, len(_WORLDS))
    for column, (world, title) in enumerate(_WORLDS.items()):
        failures, bits = panels[column], panels[column + len(_WORLDS)]
        for strategy, own in grouped(grouped(rows, "world")[world], "strategy").items():
            for axes, measure in ((failures, "failed_by_step"), (bits, "entropy_by_step")):
                charts.band(axes, own, measure, label=strategy, color=charts.COLOURS[strategy])
        bits.axhline(np.log2(_PARTICLES), color="0.5", ls=":", label=f"maximum for {_PARTICLES} particles")
        failures.set(title=title, ylabel="share of runs that are off", ylim=(0, 1.02))
        bits.set(xlabel="step", ylabel="entropy, bits", ylim=(0, None))
    charts.legend(figure, panels[-1])
    return figure


EXPERIMENT = Experiment(
    [
        {"world": world, "strategy": strategy}
        for world in _WORLDS
        for strategy in ("clustered_evolution", "standard", OURS, *VARIANTS)
    ],
    run,
    draw,
    runs=30,
    quick_runs=3,
)
