"""Coevolution based adaptive Monte Carlo localization, CEAMCL (Luo and Hong, section 3.5)."""

from functools import partial

import numpy as np

from niching_mcl.core.arrays import Floats, Integers, Particles
from niching_mcl.core.beams import Beams
from niching_mcl.core.clustering import Clustering
from niching_mcl.core.particles.competition import Domains, compete
from niching_mcl.core.particles.genetic_operators import GeneticParameters, Score, evolve
from niching_mcl.core.particles.groups import relative_weights, renumbered, sample_within
from niching_mcl.core.particles.resampling import normalized
from niching_mcl.core.particles.speciation import (
    LEAST_SPECIES,
    SpeciesParameters,
    fitness_of,
    found_species,
    merge,
    split,
)
from niching_mcl.strategies.base import Context
from niching_mcl.strategies.particle_strategy import ParticleStrategy
from niching_mcl.strategies.restarts import RestartParameters


class Coevolution(ParticleStrategy):
    """Each hypothesis is a species that is resampled by itself. Species compete only through their sizes."""

    parameter_groups = (RestartParameters, GeneticParameters, SpeciesParameters)

    species: Integers
    """Of each particle."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._genetics = GeneticParameters.from_values(context.values)
        self._settings = SpeciesParameters.from_values(context.values)

    def start_anywhere(self) -> None:
        self.start(self.fields.random_poses(self.rng, self.population.max_particles), trusted=False)
        self._awaits_scan = True

    def start(self, particles: Particles, trusted: bool) -> None:
        super().start(particles, trusted)
        self.species = np.zeros(particles.shape[1], np.int64)
        self._awaits_scan = False

    def weigh(self, beams: Beams) -> Floats:
        score = partial(self.sensor.log_likelihoods, beams=beams)
        if not beams.returns:
            return score(self.particles)
        if self._awaits_scan:
            self._found_species(score, beams)
        scores = evolve(self.particles, self.species, score, self._genetics, self.rng)
        pieces = split(self.particles, self.species, self._settings.cell_size)
        self.species = merge(self.particles, pieces, scores, score, self._beam_count(beams), self._settings)
        return scores

    def credences(self) -> Floats:
        """A species counts for its average importance factor, whatever its size."""
        return normalized(self.log_weights - np.log(np.bincount(self.species))[self.species])

    def select(self, log_likelihoods: Floats, clustering: Clustering, beams: Beams) -> None:
        species, counts = self.species, np.bincount(self.species)
        domains = Domains.of(self.particles, species, relative_weights(species, self.log_weights)[0])
        quotas = self._next_sizes(
            counts, fitness_of(species, log_likelihoods, self._beam_count(beams)), domains
        )

        particles, log_weights = self.particles, self.log_weights
        if (quotas > counts).any():
            # A growing species first draws newcomers from its living domain, with its members' headings.
            parents = sample_within(species, log_weights, np.maximum(quotas - counts, 0), self.rng)
            newcomers = particles.take(parents, axis=1)
            newcomers[:2] = domains.sample(species[parents], self.rng)
            priors = log_weights[parents] - log_likelihoods[parents]
            log_weights = np.append(log_weights, priors + self.sensor.log_likelihoods(newcomers, beams))
            particles, species = np.hstack([particles, newcomers]), np.append(species, species[parents])

        survivors = sample_within(species, log_weights, quotas, self.rng)
        self.replace(particles.take(survivors, axis=1))
        self.species = renumbered(species[survivors])

    def _found_species(self, score: Score, beams: Beams) -> None:
        samples = self.fields.random_poses(self.rng, self._settings.test_samples)
        founders, self.species = found_species(
            samples, score(samples), self._beam_count(beams), self._settings, self.population
        )
        self.replace(samples.take(founders, axis=1))
        self._awaits_scan = False

    def _next_sizes(self, counts: Integers, fitness: Floats, domains: Domains) -> Integers:
        """Eq. 15 and 9, with the total kept between `min_particles` and `max_particles`."""
        settings, most = self._settings, self.population.max_particles
        least = min(max(self.population.min_particles, LEAST_SPECIES), most)
        resources = settings.resource_density * np.maximum(domains.areas, settings.least_domain).sum()
        sizes = compete(counts.astype(float), fitness, min(max(resources, least), most), settings.growth_rate)
        sizes[sizes < min(LEAST_SPECIES, float(sizes.max()))] = 0
        sizes *= min(max(float(sizes.sum()), least), most) / sizes.sum()
        # Rounding the running total from a random offset is unbiased, and keeps the total within bounds.
        return np.diff(np.floor(np.cumsum(sizes) + self.rng.uniform(0.001, 0.999)), prepend=0).astype(
            np.int64
        )

    def _beam_count(self, beams: Beams) -> float:
        sensor = self.sensor_parameters
        return min(sensor.independent_beams, sensor.max_beams, beams.rays.shape[1])
