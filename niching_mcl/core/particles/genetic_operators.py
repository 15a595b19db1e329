"""Crossover and mutation that keep the fittest (Luo and Hong, section 3.4)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from niching_mcl.core.arrays import Floats, Integers, Particles
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.pose_space import METRES_PER_RADIAN, interpolated, shifted
from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.particles.groups import shuffled_within
from niching_mcl.core.particles.noise import standard_noise

Score: TypeAlias = Callable[[Particles], Floats]
"""The log likelihood of the present scan at each pose."""


@dataclass(frozen=True)
class GeneticParameters(ParameterGroup):
    """Strategies `genetic` and `coevolution`"""

    crossover_probability: float = parameter(0.85, "Chance that a pair mates in an update.", 0, 1)
    mutation_probability: float = parameter(0.15, "Chance that a particle mutates in an update.", 0, 1)
    mutation_sigma: float = parameter(0.05, "Standard deviation of a mutation, in metres.", 0, 100)


def evolve(
    particles: Particles,
    species: Integers,
    score: Score,
    genetics: GeneticParameters,
    rng: np.random.Generator,
) -> Floats:
    """One generation within each species, in place. Returns the scores, none of which has fallen."""
    scores = score(particles)
    pairs = shuffled_within(species, rng)[: len(species) // 2 * 2].reshape(-1, 2).T
    mating = (species[pairs[0]] == species[pairs[1]]) & (
        rng.random(pairs.shape[1]) < genetics.crossover_probability
    )
    _cross(particles, scores, pairs.compress(mating, axis=1), score, rng)
    mutating = np.flatnonzero(rng.random(len(species)) < genetics.mutation_probability)
    _mutate(particles, scores, mutating, genetics.mutation_sigma, score, rng)
    return scores


def _cross(
    particles: Particles, scores: Floats, pairs: Integers, score: Score, rng: np.random.Generator
) -> None:
    """Eq. 17: each pair has two children on the line between them, and the best two of the four stay."""
    parents, count = pairs.ravel(), pairs.shape[1]
    shares = np.tile(rng.random(count, np.float32), 2)
    children = interpolated(
        particles.take(parents, axis=1), particles.take(pairs[::-1].ravel(), axis=1), shares
    )
    child_scores = score(children)
    # The better child challenges the worse parent, and the worse child the better parent.
    is_crossed = (child_scores[:count] > child_scores[count:]) == (scores[pairs[0]] > scores[pairs[1]])
    _keep_fitter(particles, scores, np.where(is_crossed, pairs[::-1], pairs).ravel(), children, child_scores)


def _mutate(
    particles: Particles,
    scores: Floats,
    parents: Integers,
    sigma: float,
    score: Score,
    rng: np.random.Generator,
) -> None:
    """Eq. 18, which must weigh the child where it prints the parent."""
    sigmas = np.array([[sigma], [sigma], [sigma / METRES_PER_RADIAN]], np.float32)
    children = shifted(particles.take(parents, axis=1), sigmas * standard_noise(rng, len(parents)))
    _keep_fitter(particles, scores, parents, children, score(children))


@kernel
def _keep_fitter(
    particles: Particles, scores: Floats, places: Integers, children: Particles, child_scores: Floats
) -> None:
    for child, place in enumerate(places):
        if child_scores[child] > scores[place]:
            scores[place] = child_scores[child]
            for row in range(3):
                particles[row, place] = children[row, child]
