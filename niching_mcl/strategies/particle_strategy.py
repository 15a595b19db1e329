"""The loop that the papers' strategies share: move, weigh, describe, select."""

import math
from abc import abstractmethod

import numpy as np

from niching_mcl.core.arrays import Flags, Floats, Integers, Particles
from niching_mcl.core.beams import Beams, without
from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import Clustering, cluster
from niching_mcl.core.compiled.columns import thinned
from niching_mcl.core.estimate import State
from niching_mcl.core.matching.search import Region
from niching_mcl.core.models.beam_model import BeamModel
from niching_mcl.core.models.likelihood_field import LikelihoodField, mean_at_points
from niching_mcl.core.models.motion import diffuse, move
from niching_mcl.core.parameters import (
    MotionParameters,
    PopulationParameters,
    SensorParameters,
    UpdateParameters,
)
from niching_mcl.core.particles.noise import sample_gaussian
from niching_mcl.core.particles.resampling import (
    SAMPLERS,
    effective_share,
    normalized,
    stochastic_universal_sampling,
)
from niching_mcl.core.view import Travel, View
from niching_mcl.gaussians.calibration import Calibration
from niching_mcl.gaussians.gaussian_sum import GaussianSum
from niching_mcl.gaussians.tracker import Tracker
from niching_mcl.integrity.distortion import on_the_map
from niching_mcl.posterior.reliability import Reliability
from niching_mcl.strategies.base import Context, Strategy
from niching_mcl.strategies.restarts import FirstPopulationParameters, RestartParameters, Restarts

_LEAST_SHARED = 0.008  # metres of map error, so that the cloud never collapses
_NEWS = 0.4  # of a view while tracking: the rest are the last view's surfaces, with the same flaws
_PARTICLE = np.diag([0.1, 0.1, 0.05]) ** 2  # the poses that one stands for
_VOTERS, _QUORUM = 32, 0.1  # particles, and a share of them


class ParticleStrategy(Strategy):
    """One population of particles. Subclasses decide who survives, in `select`."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.motion = MotionParameters.from_values(context.values)
        self.population = PopulationParameters.from_values(context.values)
        self.updating = UpdateParameters.from_values(context.values)
        self.sensor_parameters = sensor = SensorParameters.from_values(context.values)
        model = BeamModel if sensor.model in ("beam", "gaussian") else LikelihoodField
        self.restarts = Restarts(
            FirstPopulationParameters.from_values(context.values).first_population,
            RestartParameters.from_values(context.values).restart_after,
        )
        self._tracker, self._calibration = (
            Tracker(self.fields),
            Calibration.first_guess(self.fields.grid.resolution),
        )
        self.sensor = model(self.fields, sensor, self.updating.threads)

    def start_at(self, pose: Floats, covariance: Floats) -> None:
        self.start(sample_gaussian(self.rng, pose, covariance, self.population.max_particles), trusted=True)

    def start_anywhere(self) -> None:
        count = self.restarts.first_size(self.population.max_particles)
        self.start(self.fields.random_poses(self.rng, count), trusted=False)

    def resume(self, belief: Belief, particles: Particles, weights: Floats) -> None:
        if belief.is_trusted and belief.state is not State.LOCALIZED:  # the rivals would outvote it
            self.start_at(belief.modes.poses[0], belief.modes.covariances[0])
            return
        chosen = stochastic_universal_sampling(weights, self.population.max_particles, self.rng)
        self.start(particles.take(chosen, axis=1), trusted=belief.state is State.LOCALIZED)

    def start(self, particles: Particles, trusted: bool) -> None:
        """Begin with these particles. Subclasses reset their own state here."""
        self.replace(particles)
        self._updates = self.restarts.lost_updates = 0
        self._reliability = Reliability(self.fields, trusted)

    def replace(self, particles: Particles) -> None:
        """Make `particles` the population, all of equal weight."""
        self.particles = particles
        self.weights = np.full(particles.shape[1], 1 / particles.shape[1], np.float32)
        self.log_weights: Floats = np.zeros(particles.shape[1], np.float32)

    def observe(self, view: View) -> Belief:
        if self.updating.recovery and self.restarts.is_due:
            self.start_anywhere()
        self.has_lidar_odometry |= view.is_matched
        self.predict(view.travel)
        for clue in view.clues:
            if clue.calls_for_search and not self._reliability.belief.is_trusted:
                self._restart_with(clue.places(self._sample))
        beams = view.beams
        if self._is_tracking:
            log_likelihoods = _NEWS * self.weigh(without(beams, self._unexplained(beams)))
        else:
            log_likelihoods = self.weigh(beams)
        for clue in view.clues:
            log_likelihoods += clue.weigh(GaussianSum.born_at(self.particles.T, _PARTICLE)).log_ratios
        self.log_weights += log_likelihoods
        clustering = self.find_modes(log_likelihoods)
        belief = self._reliability.judge(clustering.modes, view)
        if beams.returns:
            self.restarts.note(belief.state)
            self._updates += 1
            if self._updates % self.population.resample_interval == 0 and self._has_spread():
                self.select(log_likelihoods, clustering, beams)
        if view.is_matched and belief.state is State.LOCALIZED:
            pose = belief.modes.poses[0]
            self._calibration = self._tracker.calibrated(pose, view.surfels, self._calibration)
        return belief

    def predict(self, travel: Travel) -> None:
        """Move every particle."""
        if self.may_roam:
            move(self.particles, travel.motion, self.motion, self.rng)
        else:
            covariance = on_the_map(travel, max(self._calibration.shared, _LEAST_SHARED))
            diffuse(self.particles, travel.motion, covariance, self.rng)

    def weigh(self, beams: Beams) -> Floats:
        """The scan's log likelihood at each particle. A strategy may first move some to better places."""
        return self.sensor.log_likelihoods(self.particles, beams)

    def find_modes(self, log_likelihoods: Floats) -> Clustering:
        """Set `weights` from `log_weights`, which by now include the scan, and cluster the particles."""
        self.weights = normalized(self.log_weights)
        return cluster(self.particles, self.credences())

    def credences(self) -> Floats:
        """What each particle counts for in the estimate. They sum to 1."""
        return self.weights

    @abstractmethod
    def select(self, log_likelihoods: Floats, clustering: Clustering, beams: Beams) -> None:
        """Make the next population, and `replace` this one by it. `self.weights` include the latest scan."""

    def draw(self, weights: Floats, count: int) -> Integers:
        """`count` indices, in proportion to `weights`."""
        return SAMPLERS[self.population.sampler](weights, count, self.rng)

    @property
    def next_size(self) -> int:
        """Of the next population: `max_particles`, once a larger first one has shrunk to that."""
        return self.restarts.next_size(len(self.weights), self.population.max_particles)

    @property
    def may_roam(self) -> bool:
        """A search needs the motion model's wide noise; tracking must not have it."""
        return not self._is_tracking

    @property
    def is_settled(self) -> bool:
        """Lidar odometry carries the robot, and it is `localized`."""
        return self._is_tracking and self._reliability.belief.state is State.LOCALIZED

    @property
    def _is_tracking(self) -> bool:
        """The robot has been found, and lidar odometry carries it."""
        belief = self._reliability.belief
        return self.has_lidar_odometry and belief.is_trusted and belief.state is not State.LOST

    def _restart_with(self, places: Floats) -> None:
        """Half of the particles move there, since weighing cannot find a place that has none."""
        if len(places):
            half = len(self.weights) // 2
            kept = self.particles.take(
                stochastic_universal_sampling(self.weights, len(self.weights) - half, self.rng), axis=1
            )
            new = self.rng.choice(places, half) + self.rng.multivariate_normal(np.zeros(3), _PARTICLE, half)
            self.start(np.hstack([kept, new.T.astype(np.float32)]), trusted=False)

    def _sample(self, region: Region) -> Floats:
        """Poses in it. An axis that it says nothing of spans about the map."""
        widest = np.array([*self.fields.grid.size, math.tau]) / 3
        sigmas = np.minimum(np.sqrt(region.covariance.diagonal()), widest)
        return self.rng.normal(region.pose, sigmas, (len(self.weights), 3))

    def _unexplained(self, beams: Beams) -> Flags:
        """The returns that hardly any particle puts on the map. They would only drag the cloud."""
        fields, voters = self.fields, thinned(self.particles, _VOTERS)
        return mean_at_points(fields.near_obstacle, fields.scale, voters, beams.points) < _QUORUM

    def _has_spread(self) -> bool:
        """Abdul Galil's rule: resampling weights that are still even only adds drift."""
        threshold = self.population.resample_threshold
        return threshold >= 1 or effective_share(self.weights) < threshold
