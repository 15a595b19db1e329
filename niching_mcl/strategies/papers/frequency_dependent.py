"""Frequency-dependent selection (Kootstra and de Boer, section 4.5)."""

from niching_mcl.core.arrays import Floats
from niching_mcl.core.particles.neighbour_samples import distance_sums
from niching_mcl.strategies.papers.sharing import Sharing


class FrequencyDependent(Sharing):
    """Each weight is multiplied by the particle's summed distance to a sample of the others (eq. 4.5)."""

    def rarity(self) -> Floats:
        return distance_sums(self.particles, self.sample_size, self.rng, inverse=False)
