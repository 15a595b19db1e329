"""Crowding (Kootstra and de Boer, section 4.2)."""

from dataclasses import dataclass

import numpy as np

from niching_mcl.core.arrays import Floats, Integers, Particles
from niching_mcl.core.beams import Beams
from niching_mcl.core.clustering import Clustering
from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.particles.neighbour_samples import crowd_out, sample_size
from niching_mcl.strategies.base import Context
from niching_mcl.strategies.niching import Niching

_UNFIT = 1e-4  # of the largest weight
_FREE_AFTER = 2  # selections in a row at which a particle was unfit


@dataclass(frozen=True)
class CrowdingParameters(ParameterGroup):
    """Strategies `crowding` and `closest_of_the_worst`"""

    generation_gap: float = parameter(0.2, "Share of the population that reproduces in an update.", 0, 1)
    crowding_factor: float = parameter(0.01, "Share of the population that a copy may replace one of.", 0, 1)
    reposition_free_particles: bool = parameter(
        True, "Move the particles that have strayed from every niche onto successful ones."
    )


class Crowding(Niching):
    """A few particles reproduce, and each copy replaces a particle near it. So niches barely compete."""

    parameter_groups = (*Niching.parameter_groups, CrowdingParameters)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._crowding = CrowdingParameters.from_values(context.values)

    def start(self, particles: Particles, trusted: bool) -> None:
        super().start(particles, trusted)
        self._unfit_for = np.zeros(particles.shape[1], np.int64)

    def select(self, log_likelihoods: Floats, clustering: Clustering, beams: Beams) -> None:
        count, settings = len(self.weights), self._crowding
        parents = self.draw(self.weights, sample_size(settings.generation_gap, count))
        size = sample_size(settings.crowding_factor, min(count, self.population.max_particles))
        survivors = crowd_out(self.particles, parents, self.replaceable(), size, self.rng)
        if self.next_size != count:
            survivors = survivors[np.resize(self.rng.permutation(count), self.next_size)]
        if settings.reposition_free_particles:
            self._reposition(survivors)
        self.keep(survivors)

    def replaceable(self) -> Integers:
        """The particles that a copy may replace."""
        return np.arange(len(self.weights))

    def _reposition(self, survivors: Integers) -> None:
        """Section 6.2: no copy lands near a particle far from every niche, so nothing else removes it."""
        unfit_for = (self._unfit_for + 1) * (self.weights < _UNFIT * self.weights.max())
        free = np.flatnonzero(unfit_for[survivors] >= _FREE_AFTER)
        survivors[free] = self.draw(self.weights, len(free))
        self._unfit_for = unfit_for[survivors]
