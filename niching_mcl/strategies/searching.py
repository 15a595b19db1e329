"""How the papers' strategies look for the robot: with a large first population, and anew when lost."""

from dataclasses import dataclass

from niching_mcl.core.arrays import Particles
from niching_mcl.core.beams import Beams
from niching_mcl.core.belief import Belief
from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.estimate import State
from niching_mcl.core.parameters import MAX_PARTICLES
from niching_mcl.core.poses import Pose
from niching_mcl.strategies.base import Context
from niching_mcl.strategies.particle_strategy import ParticleStrategy

_SHRINKING = 0.8  # per selection
_FORGIVEN = 0.25  # lost updates, by one that is not: a wrong pose fits now and then


@dataclass(frozen=True)
class FirstPopulationParameters(ParameterGroup):
    """The papers' strategies: searching"""

    first_population: float = parameter(
        10.0, "A search starts with this multiple of `max_particles`, which then shrinks. 1: off.", 1e-3, 1000
    )


@dataclass(frozen=True)
class RestartParameters(ParameterGroup):
    """The papers' strategies: recovery"""

    restart_after: int = parameter(
        20,
        "With `recovery`, search anew when a count reaches this. A `lost` update adds 1 to it, and any other "
        "takes off 0.25, because a wrong pose fits now and then. 0: never.",
        0,
        1_000_000,
    )


class Searching(ParticleStrategy):
    """With `recovery` on, a population that stays lost is scattered over the map again."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._first_population = FirstPopulationParameters.from_values(context.values).first_population
        self._patience = RestartParameters.from_values(context.values).restart_after

    def start_anywhere(self) -> None:
        count = min(max(round(self._first_population * self.population.max_particles), 1), MAX_PARTICLES)
        self.start(self.fields.random_poses(self.rng, count), trusted=False)

    def start(self, particles: Particles, trusted: bool) -> None:
        super().start(particles, trusted)
        self._lost_updates = 0.0

    def update(self, motion: Pose, beams: Beams) -> Belief:
        if self.updating.recovery and 0 < self._patience <= self._lost_updates:
            self.start_anywhere()
        belief = super().update(motion, beams)
        if beams.returns:
            self._lost_updates = max(
                self._lost_updates + (1 if belief.state is State.LOST else -_FORGIVEN), 0
            )
        return belief

    @property
    def next_size(self) -> int:
        """Of the next population: `max_particles`, once a larger first one has shrunk to that."""
        return max(int(_SHRINKING * len(self.weights)), self.population.max_particles)
