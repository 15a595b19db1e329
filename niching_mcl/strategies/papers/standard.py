"""Plain Monte Carlo localization, as in AMCL: KLD sampling, and random particles when the fit worsens."""

import numpy as np

from niching_mcl.core.arrays import Floats, Particles
from niching_mcl.core.beams import Beams
from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import Clustering
from niching_mcl.core.estimate import State
from niching_mcl.core.particles.resampling import kld_population
from niching_mcl.core.view import View
from niching_mcl.integrity import constants
from niching_mcl.strategies.base import Context
from niching_mcl.strategies.particle_strategy import ParticleStrategy
from niching_mcl.strategies.restarts import Restarts


class Standard(ParticleStrategy):
    """No niching: every particle competes with every other (Kootstra and de Boer, section 4.1)."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.restarts = Restarts()  # AMCL has none

    def start(self, particles: Particles, trusted: bool) -> None:
        super().start(particles, trusted)
        self._slow_fit = self._fast_fit = 0.0
        self._has_followed_on = False

    def observe(self, view: View) -> Belief:
        self._has_followed_on &= view.travel.jump < constants.CARRIED
        belief = super().observe(view)
        self._has_followed_on |= view.is_matched and belief.state is State.LOCALIZED
        return belief

    @property
    def may_roam(self) -> bool:
        """Not while scans follow on from a `localized` one: no niche would keep that pose to return to."""
        return super().may_roam and not self._has_followed_on

    def select(self, log_likelihoods: Floats, clustering: Clustering, beams: Beams) -> None:
        random_share = self._random_share(log_likelihoods)
        injected = int(random_share * self.population.max_particles)
        count = kld_population(clustering.occupied_bins + injected, self.population)
        injected = int(random_share * count)
        chosen = self.draw(self.weights, count - injected)
        survivors = self.particles.take(chosen, axis=1)
        self.replace(
            np.hstack([survivors, self.fields.random_poses(self.rng, injected)]) if injected else survivors
        )

    def _random_share(self, log_likelihoods: Floats) -> float:
        """Augmented MCL: how far the recent fit has fallen below the long-term one."""
        slow_rate, fast_rate = self.population.recovery_alpha_slow, self.population.recovery_alpha_fast
        if not (self.updating.recovery and (slow_rate or fast_rate)):
            return 0.0
        # Per independent beam, the best likelihood depends on neither the population's size nor its spread.
        fit = float(np.exp(log_likelihoods.max() / self.sensor_parameters.independent_beams))
        self._slow_fit += (fit - self._slow_fit) * (slow_rate if self._slow_fit else 1)
        self._fast_fit += (fit - self._fast_fit) * (fast_rate if self._fast_fit else 1)
        return max(0.0, 1 - self._fast_fit / self._slow_fit) if self._slow_fit else 0.0
