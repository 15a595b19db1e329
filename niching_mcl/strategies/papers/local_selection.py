"""Local selection (Kootstra and de Boer, section 4.7)."""

import math
from dataclasses import dataclass

import numpy as np

from niching_mcl.core.arrays import Floats, Integers, Particles
from niching_mcl.core.beams import Beams
from niching_mcl.core.clustering import Clustering
from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.particles.groups import unique_keys
from niching_mcl.strategies.base import Context
from niching_mcl.strategies.niching import Niching

_BINS = np.array([[0.2], [0.2], [math.radians(36)]], np.float32)
_UPKEEP = 0.2  # of the threshold, in each selection


@dataclass(frozen=True)
class EnergyParameters(ParameterGroup):
    """Strategy `local_selection`"""

    energy_threshold: float = parameter(0.35, "θ: the energy at which a particle divides.", 1e-3, 1000)
    starting_energy: float = parameter(2.0, "The first particles' energy, as a multiple of θ.", 1, 1000)
    relative_energy: bool = parameter(
        True, "Scale weights to the best particle's. Off: to a perfect fit, which a real lidar never gives."
    )


class LocalSelection(Niching):
    """Particles live on the weight that they share with their bin, so the population sets its own size.

    It stays between `min_particles` and `max_particles`.
    """

    parameter_groups = (*Niching.parameter_groups, EnergyParameters)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._settings = EnergyParameters.from_values(context.values)

    def start(self, particles: Particles, trusted: bool) -> None:
        super().start(particles, trusted)
        self._energies: Floats = np.ones(particles.shape[1])  # in thresholds
        # Energy above the threshold would be spent on copies at once, so the rest is held back for upkeep.
        self._reserve = self._settings.starting_energy - 1

    def select(self, log_likelihoods: Floats, clustering: Clustering, beams: Beams) -> None:
        peak = log_likelihoods.max() if self._settings.relative_energy else 0.0
        income = np.exp(np.maximum(log_likelihoods - peak, -60)) / _bin_counts(self.particles)
        energies = self._energies + income / self._settings.energy_threshold - _UPKEEP
        if self._reserve > 0:
            energies = np.maximum(energies, np.minimum(self._energies, energies + self._reserve))
            self._reserve -= _UPKEEP
        copies = (energies > 0).astype(np.int64) + (energies > 1)
        survivors = np.repeat(np.arange(len(copies)), copies)
        energies = energies[survivors] / copies[survivors]

        lacking = max(self.population.min_particles, 1) - len(survivors)
        if lacking > 0:
            survivors = np.append(survivors, self.draw(self.weights, lacking))
            energies = np.append(energies, np.full(lacking, _UPKEEP))
        elif len(survivors) > self.next_size:
            spared = self.rng.permutation(len(survivors))[: self.next_size]
            survivors, energies = survivors[spared], energies[spared]
        self._energies = energies
        self.keep(survivors)


def _bin_counts(particles: Particles) -> Integers:
    """How many particles share each one's bin."""
    columns, rows, headings = np.floor(particles / _BINS).astype(np.int64)
    keys = (columns * (np.ptp(rows) + 1) + rows) * 16 + headings
    bins = unique_keys(keys - keys.min())[1]
    return np.bincount(bins)[bins]
