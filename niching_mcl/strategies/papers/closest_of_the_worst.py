"""Closest-of-the-worst (Kootstra and de Boer, section 4.3)."""

import numpy as np

from niching_mcl.core.arrays import Integers
from niching_mcl.strategies.papers.crowding import Crowding


class ClosestOfTheWorst(Crowding):
    """Crowding in which copies replace only the worst third of the population."""

    def replaceable(self) -> Integers:
        third = max(len(self.weights) // 3, 1)
        return np.sort(np.argpartition(self.log_weights, third - 1)[:third])
