"""The clustered evolutionary Monte Carlo filter, CE-MCL (Gasparri et al., algorithm 2)."""

import math
from dataclasses import dataclass

import numpy as np

from niching_mcl.core.arrays import Floats, Integers, Particles
from niching_mcl.core.beams import Beams
from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import Clustering
from niching_mcl.core.clustering.dbscan import NOISE, dbscan
from niching_mcl.core.compiled.pose_space import METRES_PER_RADIAN, shifted
from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.estimate import State
from niching_mcl.core.particles.groups import (
    relative_weights,
    renumbered,
    sample_within,
    shuffled_within,
    worst_within,
)
from niching_mcl.core.particles.resampling import effective_share, normalized
from niching_mcl.core.view import View
from niching_mcl.strategies.base import Context
from niching_mcl.strategies.particle_strategy import ParticleStrategy
from niching_mcl.strategies.restarts import FirstPopulationParameters, RestartParameters

_STOCK = 10_000
_WIDEST_MUTATION = 10.0  # radii of the best particle's


@dataclass(frozen=True)
class ClusterParameters(ParameterGroup):
    """Strategy `clustered_evolution`"""

    degeneracy_threshold: float = parameter(
        0.5, "Resample when the effective sample size falls below this share of the population.", 0, 1
    )
    resample_by_cluster: bool = parameter(
        True,
        "Clusters compete by their best members, which keeps twins. Off: one draw over all.",
    )
    draw_survivors: bool = parameter(
        True,
        "Resample by weight. Off, as in the paper's algorithm 2: random particles replace only the worst.",
    )
    random_share: float = parameter(0.1, "Share of the population drawn anew at each resampling.", 0, 0.9)
    inject_when_localized: bool = parameter(
        False, "Always draw them, as the paper does. Off: not from `localized` until the next `lost`."
    )
    mutation_share: float = parameter(0.1, "Share of each cluster that mutants replace in an update.", 0, 0.5)
    crossover_share: float = parameter(
        0.1, "Share of each cluster that children replace in an update.", 0, 0.5
    )
    mutation_radius: float = parameter(
        0.05, "Metres, for the best particle; up to 10 times more for others.", 0, 100
    )
    dbscan_radius: float = parameter(0.3, "Metres within which particles are neighbours.", 0.01, 100)
    dbscan_min_points: int = parameter(5, "Neighbours that make a particle the core of a cluster.", 1, 1000)


class ClusteredEvolution(ParticleStrategy):
    """Each cluster evolves towards its own maximum. Resampling adds random particles and clusters anew."""

    parameter_groups = (FirstPopulationParameters, RestartParameters, ClusterParameters)

    clusters: Integers
    """Of each particle. DBSCAN's noise is one more cluster."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._settings = ClusterParameters.from_values(context.values)
        self._stock = np.empty((3, 0), np.float32)

    def start(self, particles: Particles, trusted: bool) -> None:
        super().start(particles, trusted)
        self._was_localized = trusted

    def observe(self, view: View) -> Belief:
        belief = super().observe(view)
        if belief.state is not State.AMBIGUOUS:
            self._was_localized = belief.state is State.LOCALIZED
        return belief

    def replace(self, particles: Particles) -> None:
        super().replace(particles)
        labels = dbscan(
            particles[0], particles[1], self._settings.dbscan_radius, self._settings.dbscan_min_points
        )
        self.clusters = renumbered(labels - NOISE)

    def weigh(self, beams: Beams) -> Floats:
        """New particles replace the worst of their cluster, and inherit their parent's earlier weight."""
        scores = super().weigh(beams)
        if not beams.returns:
            return scores
        sizes, log_weights = np.bincount(self.clusters), self.log_weights + scores
        mutants = (self._settings.mutation_share * sizes).astype(np.int64)
        children = (self._settings.crossover_share * sizes).astype(np.int64)
        mutating = sample_within(self.clusters, log_weights, mutants, self.rng)
        mating = sample_within(self.clusters, log_weights, children, self.rng)
        offspring = np.hstack([self._mutated(mutating, log_weights), self._crossed(mating)])
        parents = np.append(mutating, mating)
        places = worst_within(self.clusters, log_weights, mutants + children)
        self.particles[:, places], self.clusters[places] = offspring, self.clusters[parents]
        self.log_weights[places] = self.log_weights[parents]
        scores[places] = self.sensor.log_likelihoods(offspring, beams)
        return scores

    def select(self, log_likelihoods: Floats, clustering: Clustering, beams: Beams) -> None:
        if effective_share(self.weights) >= self._settings.degeneracy_threshold:
            return
        injects = self.updating.recovery and (self._settings.inject_when_localized or not self._was_localized)
        injected = int(self._settings.random_share * self.next_size) if injects else 0
        survivors = self._survivors(self.next_size - injected)
        self.replace(np.hstack([self.particles.take(survivors, axis=1), self._random_poses(injected)]))

    def _survivors(self, count: int) -> Integers:
        if not self._settings.draw_survivors:
            return np.resize(np.argsort(-self.log_weights, kind="stable"), count)
        return self.draw(
            self._cluster_weights() if self._settings.resample_by_cluster else self.weights, count
        )

    def _cluster_weights(self) -> Floats:
        """Clusters compete by their best members, whatever their size, so equal ones do not drift apart."""
        weights, peaks = relative_weights(self.clusters, self.log_weights)
        shares = normalized(peaks) / np.bincount(self.clusters, weights)
        return weights * shares[self.clusters]

    def _random_poses(self, count: int) -> Particles:
        """Drawn in bulk, because each draw passes over the whole map."""
        if self._stock.shape[1] < count:
            self._stock = self.fields.random_poses(self.rng, max(count, _STOCK))
        poses, self._stock = self._stock[:, :count], self._stock[:, count:]
        return poses

    def _mutated(self, parents: Integers, log_weights: Floats) -> Particles:
        """Eq. 14: a uniform point of a disc whose radius goes as the inverse root of the weight."""
        widening = np.exp(
            np.minimum(0.5 * (log_weights.max() - log_weights[parents]), math.log(_WIDEST_MUTATION))
        )
        area, direction, turn = self.rng.random((3, len(parents)))
        x, y = np.sqrt(area) * np.cos(math.tau * direction), np.sqrt(area) * np.sin(math.tau * direction)
        offsets = np.array([x, y, (2 * turn - 1) / METRES_PER_RADIAN])
        return shifted(
            self.particles.take(parents, axis=1), self._settings.mutation_radius * widening * offsets
        )

    def _crossed(self, parents: Integers) -> Particles:
        """Section 2.3: the genes (x, y, yaw) before a random point are one parent's, the rest its mate's."""
        mates = parents[shuffled_within(self.clusters[parents], self.rng)]
        is_own = np.arange(3)[:, None] < self.rng.integers(1, 3, len(parents))
        return np.where(is_own, self.particles.take(parents, axis=1), self.particles.take(mates, axis=1))
