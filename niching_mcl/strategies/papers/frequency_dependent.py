"""Frequency-dependent selection (Kootstra and de Boer, section 4.5)."""

from niching_mcl.core.arrays import Floats
from niching_mcl.core.beams import Beams
from niching_mcl.core.clustering import Clustering
from niching_mcl.core.particles.neighbour_samples import distance_sums
from niching_mcl.strategies.base import Context
from niching_mcl.strategies.niching import Niching
from niching_mcl.strategies.papers.sharing import SampleParameters


class FrequencyDependent(Niching):
    """Each weight is multiplied by the particle's summed distance to a sample of the others (eq. 4.5)."""

    parameter_groups = (*Niching.parameter_groups, SampleParameters)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._sample_size = SampleParameters.from_values(context.values).size(self.population.max_particles)

    def select(self, log_likelihoods: Floats, clustering: Clustering, beams: Beams) -> None:
        self.resample(
            self.weights * distance_sums(self.particles, self._sample_size, self.rng, inverse=False)
        )
