"""Frequency-dependent selection with a sample of one (Kootstra and de Boer, section 4.6)."""

from niching_mcl.core.arrays import Floats
from niching_mcl.core.beams import Beams
from niching_mcl.core.clustering import Clustering
from niching_mcl.core.particles.neighbour_samples import distance_sums
from niching_mcl.strategies.niching import Niching


class FrequencyDependentSingle(Niching):
    """Each weight is multiplied by the distance to one random particle, so the cost is linear."""

    def select(self, log_likelihoods: Floats, clustering: Clustering, beams: Beams) -> None:
        self.resample(self.weights * distance_sums(self.particles, 1, self.rng, inverse=False))
