"""How a cluster draws together between two resamplings, in a corridor (Gasparri et al., Figs. 7 to 9)."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import wrap_angles
from niching_mcl.evaluation.experiments import charts
from niching_mcl.evaluation.experiments.experiment import Experiment
from niching_mcl.evaluation.experiments.kidnap import VARIANTS
from niching_mcl.evaluation.experiments.protocol import bare_filter, bare_input, entropy, rounded
from niching_mcl.evaluation.experiments.statistics import Row
from niching_mcl.sim.floor_plan import draw as draw_plan
from niching_mcl.sim.robots import PIONEER
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import World
from niching_mcl.strategies.papers.clustered_evolution import ClusteredEvolution

_SIZE = 24, 3  # metres
_STEPS, _PARTICLES = 150, 2000
_DRAWN = slice(None, None, 5)  # of the particles
_AGES = 0, 3, 10  # steps after the first resampling, at which they are drawn
_THRESHOLD = 0.06  # at which it resamples about as rarely here as in the paper


def run(strategy: str, seed: int) -> Row:
    """Of the heaviest cluster. Its changes are medians, from one resampling to the step before the next."""
    world = World(draw_plan(_SIZE, 0.1, [(0.1, 0.1, _SIZE[0] - 0.1, _SIZE[1] - 0.1)]))
    parameters = VARIANTS[strategy] | {"degeneracy_threshold": _THRESHOLD}
    population = bare_filter(world, seed, min_particles=_PARTICLES, max_particles=_PARTICLES, **parameters)
    assert isinstance(population, ClusteredEvolution)
    states, pictures, resamplings = [], [], []
    for step, view in enumerate(bare_input(Simulation(world, PIONEER, seed=seed).run(_STEPS), population)):
        population.observe(view)
        if not population.log_weights.any():
            resamplings.append(step)
        states.append(_heaviest_cluster(population))
        if resamplings and step - resamplings[0] in _AGES:
            pictures.append(
                [rounded(row[_DRAWN]) for row in (*population.particles[:2], 1.0 * population.clusters)]
            )
    x, y, yaw, bits = np.transpose(states)
    spans = [(first, later - 1) for first, later in itertools.pairwise([*resamplings, _STEPS])]
    first, last = np.reshape([span for span in spans if span[0] < span[1]], (-1, 2)).astype(int).T

    def change(ratios: Floats) -> float | None:
        return float(np.median(ratios)) if len(ratios) else None

    return {
        "resampled": len(resamplings) / _STEPS,
        **{
            f"{name}_variance_factor": change(v[last] / v[first])
            for name, v in (("x", x), ("y", y), ("yaw", yaw))
        },
        "entropy_change": change(bits[last] - bits[first]),
        "states": [rounded(row) for row in (x, y, yaw, bits)],
        "resamplings": resamplings,
        "pictures": pictures,
    }


def draw(rows: list[Row]) -> Figure:
    """The first run that resamples: Figs. 7 and 8 on the left, and Fig. 9 on the right."""
    row = max(rows, key=lambda row: len(row["pictures"]))
    figure, panels = charts.panels(f"One run of {row['strategy']} in a corridor", len(_AGES), 2)
    figure.set_figheight(7)
    (x, y, yaw, bits), (position, heading, diversity) = row["states"], panels[::2]
    position.plot(np.transpose([x, y]), label=["along the corridor", "across it"])
    position.set(ylabel="variance, m²", yscale="log", title="The heaviest cluster. Dots mark resamplings.")
    position.legend(fontsize="small")
    heading.plot(yaw)
    heading.set(ylabel="variance of heading, rad²", yscale="log")
    diversity.plot(bits)
    diversity.set(xlabel="step", ylabel="entropy, bits")
    for axes, values in (position, x), (heading, yaw), (diversity, bits):
        axes.plot(row["resamplings"], np.take(values, row["resamplings"]).tolist(), "k.")
    for axes, age, picture in zip(panels[1::2], _AGES, row["pictures"], strict=False):
        _draw_particles(axes, age, *picture)
    return figure


def _heaviest_cluster(population: ClusteredEvolution) -> tuple[float, ...]:
    """The variances and the entropy of its members, each of which counts the same. DBSCAN's noise is none."""
    masses = np.bincount(population.clusters, population.weights)
    masses[0] = 0
    members = population.particles[:, population.clusters == masses.argmax()]
    turns = wrap_angles(members[2] - np.angle(np.exp(1j * members[2]).sum()))
    shares = np.full(len(turns), 1 / len(turns))
    return *(float(row.var()) + 1e-9 for row in (*members[:2], turns)), entropy(members, shares)


def _draw_particles(axes: Axes, age: int, x: Floats, y: Floats, clusters: Floats) -> None:
    axes.scatter(x, y, 6, [f"C{int(k) % 10}" if k else "0.7" for k in clusters], linewidths=0)
    axes.set(xlim=(0, _SIZE[0]), ylim=(0, _SIZE[1]), xlabel="m", ylabel="m")
    axes.set_title(f"{age} steps after the first resampling, by cluster")


EXPERIMENT = Experiment(
    [{"strategy": strategy} for strategy in ("clustered_no_draw", "clustered_one_draw")],
    run,
    draw,
    runs=30,
    quick_runs=3,
)
