"""The error of the kernel-density estimate (Kootstra and de Boer, section 5.2.3 and Fig. 7)."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure

from niching_mcl.core.compiled.pose_space import METRES_PER_RADIAN, distances_to
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.particles.density import densest_pose
from niching_mcl.evaluation.experiments import charts
from niching_mcl.evaluation.experiments.experiment import Experiment
from niching_mcl.evaluation.experiments.protocol import (
    KOOTSTRA_STRATEGIES,
    OURS,
    SETTLED,
    STEPS,
    VICINITY,
    explore,
)
from niching_mcl.evaluation.experiments.statistics import Row, grouped
from niching_mcl.sim.worlds import WORLDS

_ENOUGH = 10  # particles in the vicinity
_EVERY = 5  # steps between estimates


def run(world: str, strategy: str, seed: int) -> Row:
    """Errors after the initial phase, as a share of a random guess's. A failed run has none.

    `error` is the paper's estimate, and `reported_error` the pose that the localizer reports.
    """
    errors, absent = [], 0
    for step, moment in enumerate(explore(world, strategy, seed)):
        absent += moment.gathered() < _ENOUGH
        if step >= SETTLED and step % _EVERY == 0 and moment.estimate.pose:
            densest = densest_pose(moment.particles, moment.weights, VICINITY, VICINITY / METRES_PER_RADIAN)
            errors.append([moment.error_of(densest), moment.error_of(moment.estimate.pose)])
    if absent > STEPS / 2:
        return {"success": False, "error": None, "reported_error": None}
    error, reported = (np.mean(errors, axis=0) / _random_error(world)).tolist()
    return {"success": True, "error": error, "reported_error": reported}


def draw(rows: list[Row]) -> Figure:
    """Fig. 7. A notch is the 95% confidence interval of the median."""
    figure, panels = charts.panels("Estimation error, with the number of successful runs", 1, 2)
    for axes, (world, own) in zip(panels, grouped(rows, "world").items(), strict=True):
        successes = grouped((row for row in own if row["success"]), "strategy")
        errors = {strategy: [row["error"] for row in group] for strategy, group in successes.items()}
        for place, strategy in enumerate(order := sorted(errors, key=lambda name: np.median(errors[name]))):
            style = {"color": charts.COLOURS[strategy]}
            axes.boxplot(
                errors[strategy], positions=[place], widths=0.6, notch=True, boxprops=style, medianprops=style
            )
        labels = [f"{strategy} ({len(errors[strategy])})" for strategy in order]
        axes.set_xticks(range(len(order)), labels, rotation=25, ha="right")
        axes.set(title=world, ylabel="error / a random guess's", ylim=(0, None))
    return figure


@cache
def _random_error(name: str) -> float:
    world = WORLDS[name]()
    guesses, truths = (
        MapFields(world.grid).random_poses(np.random.default_rng(seed), 500) for seed in (0, 1)
    )
    solutions = (np.array(world.symmetric_poses(truth)) for truth in truths.T.tolist())
    return float(np.mean([distances_to(guesses, poses).min(axis=0) for poses in solutions]))


EXPERIMENT = Experiment(
    [
        {"world": world, "strategy": strategy}
        for world in ("ring", "asymmetric")
        for strategy in (*KOOTSTRA_STRATEGIES, OURS)
    ],
    run,
    draw,
    runs=40,
    quick_runs=2,
)
