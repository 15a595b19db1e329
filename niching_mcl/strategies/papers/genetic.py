"""Genetic Monte Carlo localization, GMCL: the baseline of Luo and Hong, section 4."""

from functools import partial

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.beams import Beams
from niching_mcl.core.clustering import Clustering
from niching_mcl.core.particles.genetic_operators import GeneticParameters, evolve
from niching_mcl.strategies.base import Context
from niching_mcl.strategies.niching import Niching


class Genetic(Niching):
    """Crossover and mutation drive the particles uphill before each resampling. There are no species."""

    parameter_groups = (*Niching.parameter_groups, GeneticParameters)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._genetics = GeneticParameters.from_values(context.values)

    def weigh(self, beams: Beams) -> Floats:
        score = partial(self.sensor.log_likelihoods, beams=beams)
        return evolve(self.particles, np.zeros(len(self.weights), np.int64), score, self._genetics, self.rng)

    def select(self, log_likelihoods: Floats, clustering: Clustering, beams: Beams) -> None:
        self.resample(self.weights)
