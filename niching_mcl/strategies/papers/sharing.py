"""Sharing (Kootstra and de Boer, section 4.4)."""

from dataclasses import dataclass

from niching_mcl.core.arrays import Floats
from niching_mcl.core.beams import Beams
from niching_mcl.core.clustering import Clustering
from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.particles.neighbour_samples import distance_sums, sample_size
from niching_mcl.strategies.base import Context
from niching_mcl.strategies.niching import Niching


@dataclass(frozen=True)
class SampleParameters(ParameterGroup):
    """Strategies `sharing` and `frequency_dependent`"""

    niche_sample: float = parameter(
        0.2, "χ: share of the population that each particle is compared with.", 0, 1
    )

    def size(self, max_particles: int) -> int:
        """A share of `max_particles`, so that a large first population does not cost its square."""
        return sample_size(self.niche_sample, max_particles)


class Sharing(Niching):
    """Each weight is divided by the particle's summed nearness to a sample of the others (eq. 4.4)."""

    parameter_groups = (*Niching.parameter_groups, SampleParameters)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._sample_size = SampleParameters.from_values(context.values).size(self.population.max_particles)

    def select(self, log_likelihoods: Floats, clustering: Clustering, beams: Beams) -> None:
        nearness = distance_sums(self.particles, self._sample_size, self.rng, inverse=True)
        self.resample(self.weights * (1 / nearness))
