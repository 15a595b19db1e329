"""What the experiments on a map share: the papers' settings, the routes, and distances to the true poses."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats, Particles
from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.pose_space import distances_to
from niching_mcl.core.estimate import Estimate
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import Pose, relative
from niching_mcl.core.view import View
from niching_mcl.localizer import Localizer
from niching_mcl.parameters import resolve
from niching_mcl.sim.robots import PAPER_ROBOT
from niching_mcl.sim.simulation import Observation, Simulation
from niching_mcl.sim.worlds import PAPER_UNIT, WORLDS, World
from niching_mcl.strategies import STRATEGIES
from niching_mcl.strategies.base import Context
from niching_mcl.strategies.particle_strategy import ParticleStrategy

VICINITY = 10 * PAPER_UNIT
"""A pose is held while a particle is this near (Kootstra and de Boer, section 5.2.1)."""
STEPS = 500
SETTLED = 50
"""Steps that count as the initial phase."""

KOOTSTRA_STRATEGIES = (
    "standard",
    "crowding",
    "closest_of_the_worst",
    "sharing",
    "frequency_dependent",
    "frequency_dependent_single",
    "local_selection",
)
OURS = "multi_hypothesis"

SIZES = (100, 200, 500, 1000, 1500, 2000, 2500)
CAPACITIES = {0.7: 232, 0.65: 333, 0.6: 499, 0.55: 725, 0.5: 959, 0.45: 1277, 0.4: 1675, 0.35: 2236}
"""Their Table 5: the population of local selection at each threshold."""

AS_PUBLISHED: dict[str, Any] = {
    "update_min_d": 0,
    "update_min_a": 0,
    "lidar_odometry": False,
    "first_population": 1,
    "starting_energy": 1,
    "reposition_free_particles": False,
    "reject_ghosts": False,
    "relative_energy": False,
    "restart_after": 0,
    "inject_when_localized": True,
}
"""An update at every step, and none of the options that are on for robots."""

PAPER_MOTION: dict[str, Any] = {
    "robot_model_type": "gaussian",
    "translation_sigma": 0.2,
    "rotation_sigma": 0.2,
}
PAPER_SENSOR: dict[str, Any] = {"laser_model_type": "gaussian", "sigma_hit": 0.55}
"""The paper gives no sigma. This one comes nearest its standard filter and its Table 5."""

_ENTROPY_BINS = np.array([[0.1], [0.1], [0.1]])
_UNBOUNDED = 100_000
_LOCALIZER_LOG = logging.getLogger(Localizer.__module__)


class Moment(NamedTuple):
    """The filter after one step."""

    estimate: Estimate
    particles: Particles
    weights: Floats
    solutions: Floats
    """The true pose, then its look-alikes."""

    def distances(self) -> Floats:
        """From each solution to each particle."""
        return distances_to(self.particles, self.solutions)

    def held(self, by: int = 1) -> list[bool]:
        """For each solution, whether that many particles are in its vicinity."""
        return (np.count_nonzero(self.distances() <= VICINITY, axis=1) >= by).tolist()

    def gathered(self) -> int:
        """How many particles are in the vicinity of any solution."""
        return int(np.count_nonzero(self.distances().min(axis=0) <= VICINITY))

    def error_of(self, pose: Pose | None) -> float:
        """The distance from `pose` to the nearest solution."""
        if pose is None:
            return np.inf
        return float(distances_to(np.array(pose, np.float32).reshape(3, 1), self.solutions).min())


def follow(world: World, route: Iterable[Observation], seed: int, **parameters: Any) -> Iterator[Moment]:
    """Localize along `route` with no initial pose."""
    localizer = Localizer(world.grid, seed=seed, **(AS_PUBLISHED | parameters))
    for step in route:
        _LOCALIZER_LOG.disabled = True  # it warns of scans with no return, as short rays often give
        try:
            estimate = localizer.update(step.odom, step.scan)
        finally:
            _LOCALIZER_LOG.disabled = False
        particles = localizer.particles.T.astype(np.float32, order="C")
        solutions = np.array(world.symmetric_poses(step.truth))
        yield Moment(estimate, particles, localizer.weights, solutions)


def bare_filter(world: World, seed: int, **parameters: Any) -> ParticleStrategy:
    """A paper's strategy with no initial pose, for an experiment that looks inside it."""
    values = resolve(AS_PUBLISHED | parameters)
    context = Context(MapFields(world.grid), values, np.random.default_rng(seed))
    strategy = STRATEGIES[str(values["niching_strategy"])](context)
    assert isinstance(strategy, ParticleStrategy)
    strategy.start_anywhere()
    return strategy


def bare_input(route: Iterable[Observation], strategy: ParticleStrategy) -> Iterator[View]:
    """The view at each step, without a front end."""
    before = None
    for step in route:
        beams = Beams.from_scan(step.scan, strategy.sensor_parameters)
        yield View.from_wheels(relative(before or step.odom, step.odom), beams)
        before = step.odom


def entropy(particles: Particles, weights: Floats) -> float:
    """In bits, with particles at nearly the same pose counted as one outcome."""
    keys = np.floor(particles / _ENTROPY_BINS).T @ [1e8, 1e3, 1]
    masses = np.bincount(np.unique(keys, return_inverse=True)[1], weights)
    return float(-np.sum(masses * np.log2(np.maximum(masses, 1e-300))))


def explore(
    world: str, strategy: str, seed: int, particles: int | None = None, threshold: float | None = None
) -> Iterator[Moment]:
    """Kootstra and de Boer's protocol, by default with their largest population.

    `kld` is the standard filter with at most `particles`. Local selection only starts with that many.
    """
    parameters = {"niching_strategy": strategy, **PAPER_MOTION}
    if strategy == "local_selection":
        threshold = threshold or min(CAPACITIES)
        first = (particles or CAPACITIES[threshold]) / _UNBOUNDED
        parameters |= PAPER_SENSOR | {"min_particles": 0, "max_particles": _UNBOUNDED}
        parameters |= {"energy_threshold": threshold, "first_population": first}
    elif strategy != OURS:  # which sizes its own population, and has its own sensor model
        particles = particles or SIZES[-1]
        parameters |= PAPER_SENSOR | {"min_particles": particles, "max_particles": particles}
    if strategy == "kld":
        parameters |= {"niching_strategy": "standard", "min_particles": SIZES[0]}
    return follow(*_explored(world, seed), seed, **parameters)


def rounded(values: Sequence[float] | Floats) -> list[float]:
    """A measure over time, short enough to store."""
    return [float(f"{value:.4g}") for value in values]


@lru_cache(maxsize=2)
def _explored(name: str, seed: int) -> tuple[World, list[Observation]]:
    world = WORLDS[name]()
    return world, list(Simulation(world, PAPER_ROBOT, seed=seed).run(STEPS))
