"""How species are founded, split and merged (Luo and Hong, sections 3.1 and 3.5)."""

import math
from dataclasses import dataclass

import numpy as np

from niching_mcl.core.arrays import Floats, Integers, Particles
from niching_mcl.core.clustering.dbscan import dbscan
from niching_mcl.core.compiled.pose_space import interpolated
from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.parameters import MAX_PARTICLES, PopulationParameters
from niching_mcl.core.particles.competition import Domains
from niching_mcl.core.particles.genetic_operators import Score
from niching_mcl.core.particles.groups import (
    best_of_each,
    relative_weights,
    renumbered,
    unique_keys,
    worst_within,
)

LEAST_SPECIES = 2
"""Individuals. A smaller species cannot mate, and dies."""

_TOUCHING = 1.5  # cells, so that diagonal neighbours connect
_MOST_SEEDS = 2000  # cells
_CANDIDATES = 20_000
_VALLEY_PROBES = np.array([0.25, 0.5, 0.75], np.float32)


@dataclass(frozen=True)
class SpeciesParameters(ParameterGroup):
    """Strategy `coevolution`"""

    test_samples: int = parameter(MAX_PARTICLES, "Random poses that a search scores.", 1, MAX_PARTICLES)
    cell_size: float = parameter(
        0.2, "Metres a side of the cells that connect a species.", 0.01, 100, name="species_cell_size"
    )
    threshold: float = parameter(
        0.85,
        "μ: a cell seeds a species above this share of the best fitness.",
        0.01,
        1,
        name="species_threshold",
    )
    samples_per_cell: float = parameter(2.0, "η: first particles for each such cell.", 0, 1e6)
    growth_rate: float = parameter(0.2, "r: a species' fastest growth in an update.", 0, 2)
    resource_density: float = parameter(80.0, "δ: resources in a square metre of living domain.", 0, 1e6)
    least_domain: float = parameter(0.5, "ε: square metres that a living domain counts at least.", 0, 1e6)


def log_mean_likelihoods(groups: Integers, log_likelihoods: Floats) -> Floats:
    """The logarithm of each group's average importance factor."""
    weights, peaks = relative_weights(groups, log_likelihoods)
    return peaks + np.log(np.bincount(groups, weights) / np.bincount(groups))


def fitness_of(groups: Integers, log_likelihoods: Floats, beams: float) -> Floats:
    """Each group's average importance factor, per beam: the 0 to 1 scale that the paper's constants need."""
    return np.exp(np.maximum(log_mean_likelihoods(groups, log_likelihoods) / beams, -20))


def found_species(
    samples: Particles,
    log_likelihoods: Floats,
    beams: float,
    settings: SpeciesParameters,
    population: PopulationParameters,
) -> tuple[Integers, Integers]:
    """Which of the test samples found the first species, and the species of each."""
    columns, rows = np.floor(samples[:2] / settings.cell_size).astype(np.int64)
    _, cells = unique_keys((columns - columns.min()) * (np.ptp(rows) + 1) + rows - rows.min())
    fitness = fitness_of(cells, log_likelihoods, beams)
    seeds = _largest(fitness, _MOST_SEEDS)
    seeds = seeds[fitness[seeds] >= settings.threshold * fitness.max()]
    champions = best_of_each(cells, log_likelihoods)[seeds]
    regions = dbscan(columns[champions], rows[champions], _TOUCHING, 1)

    total = float(settings.samples_per_cell * len(seeds) / fitness[seeds].mean())  # eq. 5
    total = min(max(total, population.min_particles), population.max_particles)
    shares = np.bincount(regions, fitness[seeds]) / np.bincount(regions)
    quotas = np.maximum(total * shares / shares.sum(), LEAST_SPECIES).astype(np.int64)  # eq. 6

    # Each region's zone of influence, for just those samples that are good enough to be chosen.
    candidates = np.union1d(_largest(log_likelihoods, max(_CANDIDATES, 2 * int(total))), champions)
    nearest, zones = np.full(len(candidates), math.inf), np.zeros(len(candidates), np.int64)
    x, y = columns[candidates], rows[candidates]
    for champion, region in zip(champions, regions, strict=True):
        blocks = np.abs(x - columns[champion]) + np.abs(y - rows[champion])
        zones[blocks < nearest] = region
        nearest = np.minimum(nearest, blocks)
    chosen = worst_within(zones, -log_likelihoods[candidates], quotas)
    return candidates[chosen], zones[chosen]


def split(particles: Particles, species: Integers, cell_size: float) -> Integers:
    """A species for each connected region of the cells that a species occupies."""
    columns, rows = np.floor(particles[:2] / cell_size).astype(np.int64)
    columns, rows = columns - columns.min(), rows - rows.min()
    height, apart = rows.max() + 1, species * (columns.max() + 3)
    occupied, cells = unique_keys((columns + apart) * height + rows)
    return dbscan(occupied // height, occupied % height, _TOUCHING, 1)[cells]


def merge(
    particles: Particles,
    species: Integers,
    log_likelihoods: Floats,
    score: Score,
    beams: float,
    settings: SpeciesParameters,
) -> Integers:
    """Joins species whose domains meet, unless fitness dips between their best individuals."""
    if not species.any():
        return species
    weights, _ = relative_weights(species, log_likelihoods)
    domains = Domains.of(particles, species, weights)
    pairs = np.array(domains.overlapping(settings.least_domain))
    ends = best_of_each(species, log_likelihoods)[pairs]
    first, second = (particles.take(np.repeat(end, len(_VALLEY_PROBES)), axis=1) for end in ends)
    probes = score(interpolated(first, second, np.tile(_VALLEY_PROBES, pairs.shape[1])))
    floors = log_likelihoods[ends].min(axis=0) + beams * math.log(settings.threshold)
    is_level = probes.reshape(-1, len(_VALLEY_PROBES)).min(axis=1) >= floors
    # The fitter of a pair absorbs the other. A straggler between two peaks must not join them.
    ranks = log_likelihoods[best_of_each(species, log_likelihoods)].tolist()
    heirs = list(range(len(ranks)))
    for pair in pairs.T[is_level].tolist():
        weaker, fitter = sorted(pair, key=ranks.__getitem__)
        heirs[weaker] = (
            fitter if heirs[weaker] == weaker else max(heirs[weaker], fitter, key=ranks.__getitem__)
        )
    merged = np.array(heirs)
    while (merged != merged[merged]).any():
        merged = merged[merged]
    return renumbered(merged[species])


def _largest(values: Floats, count: int) -> Integers:
    return np.argpartition(-values, min(count, len(values)) - 1)[:count]
