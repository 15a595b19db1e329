"""Sharing against the exact posterior, in one dimension (Bienvenüe et al., Fig. 2 and Tables 1 and 2)."""

from functools import lru_cache

import numpy as np
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view

from niching_mcl.core.arrays import Floats
from niching_mcl.core.particles.resampling import SAMPLERS, normalized
from niching_mcl.evaluation.experiments import charts
from niching_mcl.evaluation.experiments.experiment import Experiment
from niching_mcl.evaluation.experiments.scalar_filtering import Problem
from niching_mcl.evaluation.experiments.statistics import Row, grouped
from niching_mcl.strategies.papers.kernel_sharing import KernelParameters, shared_fitness

_SHARING = {
    "none": None,
    "silverman": KernelParameters("gaussian", "silverman"),
    "deb": KernelParameters("triangular", "deb"),
    **{f"constant_{width:g}": KernelParameters("triangular", "constant", width) for width in (0.1, 1, 10)},
}
_PROBLEMS = [
    ("autoregressive", None, 1.0),
    ("autoregressive", None, 0.1),
    ("piecewise_linear", None, 1.0),
    ("piecewise_linear", None, 0.2),
    ("double_well", 0.05, 1.0),
    ("double_well", 0.24, 1.0),
    ("double_well", 0.1, 1.0),
    ("double_well", 0.24, 0.05),
]
_HEADLINE = ("double_well", 0.24, 1.0)
_ACTIVE = 0.1  # the share of the population that makes a niche
_DECIDED = 5  # steps


def run(
    dynamics: str,
    q: float | None,
    sigma: float,
    symmetric: bool,
    particles: int,
    sampler: str,
    strategy: str,
    seed: int,
) -> Row:
    """The KS distance, and MS for the symmetric observation or RGD for the other (section 4.3)."""
    problem = Problem(dynamics, q, sigma, symmetric)
    signal, observations, grid, exact = _solved(problem, seed)
    populations = np.sort(_filter(problem, observations, particles, sampler, _SHARING[strategy], seed))

    # The largest gap between the two distribution functions lies just before or at a particle.
    at_particles = np.array([np.interp(x, grid, cdf) for x, cdf in zip(populations, exact, strict=True)])
    gaps = np.abs(at_particles - (np.arange(particles) + 0.5) / particles).max(axis=1) + 0.5 / particles
    positive = np.count_nonzero(populations > 0, axis=1)
    has_both = np.minimum(positive, particles - positive) > _ACTIVE * particles
    recent = sliding_window_view(positive, _DECIDED)
    decisions = (recent == particles).all(axis=1).astype(int) - (recent == 0).all(axis=1)
    are_good = (decisions == np.sign(signal[_DECIDED - 1 :]))[decisions != 0]
    return {
        "ks": float(gaps.mean()),
        "ms": float(has_both.mean()) if symmetric else None,
        "rgd": float(are_good.mean()) if len(are_good) and not symmetric else None,
    }


def draw(rows: list[Row]) -> Figure:
    """Fig. 2, and the same for the other observation function."""
    figure, panels = charts.panels("Double well, q = 0.24, σ = 1", 2, 2)
    well = grouped(rows, "dynamics", "q", "sigma", "symmetric")
    shown = [(True, "ms"), (True, "ks"), (False, "rgd"), (False, "ks")]
    for axes, (symmetric, measure) in zip(panels, shown, strict=True):
        sizes = grouped(well[(*_HEADLINE, symmetric)], "particles", "sampler")
        charts.bars(
            axes,
            {
                f"{size} particles, {sampler}": grouped(own, "strategy")
                for (size, sampler), own in sizes.items()
            },
            measure,
        )
        axes.set(title=f"{'' if symmetric else 'non-'}symmetric observation", ylabel=measure.upper())
        axes.tick_params(axis="x", labelsize=8)
    charts.legend(figure, panels[0])
    return figure


def _filter(
    problem: Problem,
    observations: Floats,
    count: int,
    sampler: str,
    sharing: KernelParameters | None,
    seed: int,
) -> Floats:
    """The population after each step, by the localizer's own sharing and resampling."""
    rng, populations = np.random.default_rng([seed, 1]), []
    x: Floats = rng.normal(0, problem.first_spread, count)
    poses = np.zeros((3, count), np.float32)
    for observation in observations:
        poses[0] = x = problem.step(x, rng)
        fitness = normalized(problem.log_likelihoods(x, observation))
        shared = shared_fitness(poses, fitness, sharing) if sharing else fitness
        x = x[SAMPLERS[sampler](shared, count, rng)]
        populations.append(x)
    return np.array(populations)


@lru_cache(maxsize=1)
def _solved(problem: Problem, seed: int) -> tuple[Floats, Floats, Floats, Floats]:
    signal, observations = problem.simulate(np.random.default_rng([seed, 0]))
    grid, masses = problem.posteriors(observations)
    return signal, observations, grid, np.cumsum(masses, axis=1) - masses / 2


EXPERIMENT = Experiment(
    [
        {
            "dynamics": dynamics,
            "q": q,
            "sigma": sigma,
            "symmetric": symmetric,
            "particles": size,
            "sampler": sampler,
            "strategy": rule,
        }
        for symmetric in (True, False)
        for dynamics, q, sigma in _PROBLEMS
        for size in (20, 100)
        for sampler in (SAMPLERS if (dynamics, q, sigma) == _HEADLINE else ["multinomial"])  # the paper's
        for rule in _SHARING
    ],
    run,
    draw,
    runs=100,
    quick_runs=5,
)
