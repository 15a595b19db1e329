"""What the strategies share whose next population is made of copies: they can trace ghosts by descent."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from niching_mcl.core.arrays import Floats, Integers, Particles
from niching_mcl.core.clustering import Clustering
from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.particles.ghosts import add_slip, ghost_particles
from niching_mcl.core.view import Travel
from niching_mcl.strategies.base import Context
from niching_mcl.strategies.particle_strategy import ParticleStrategy
from niching_mcl.strategies.restarts import FirstPopulationParameters, RestartParameters

_GHOST_PENALTY = 50.0  # of log likelihood


@dataclass(frozen=True)
class GhostParameters(ParameterGroup):
    """The papers' strategies: ghosts"""

    reject_ghosts: bool = parameter(True, "Drop the modes whose motion disagrees with odometry.")


class Niching(ParticleStrategy):
    """Subclasses choose the survivors in `select`, and `keep` them."""

    parameter_groups: ClassVar[tuple[type[ParameterGroup], ...]] = (
        FirstPopulationParameters,
        RestartParameters,
        GhostParameters,
    )

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._rejects_ghosts = GhostParameters.from_values(context.values).reject_ghosts

    def start(self, particles: Particles, trusted: bool) -> None:
        super().start(particles, trusted)
        self._slips = np.zeros_like(particles) if self._rejects_ghosts else None

    def predict(self, travel: Travel) -> None:
        before = self.particles.copy()
        super().predict(travel)
        if self._slips is not None:
            add_slip(self._slips, before, self.particles, *travel.motion)

    def find_modes(self, log_likelihoods: Floats) -> Clustering:
        clustering = super().find_modes(log_likelihoods)
        if self._slips is None or len(clustering.modes.poses) == 1:
            return clustering
        ghosts = ghost_particles(self._slips, self.weights, log_likelihoods, clustering)
        if not ghosts.any():
            return clustering
        log_likelihoods[ghosts] -= _GHOST_PENALTY
        self.log_weights[ghosts] -= _GHOST_PENALTY
        return super().find_modes(log_likelihoods)

    def keep(self, survivors: Integers) -> None:
        """Make copies of these particles the population."""
        self.replace(self.particles.take(survivors, axis=1))
        if self._slips is not None:
            self._slips = self._slips.take(survivors, axis=1)

    def resample(self, weights: Floats) -> None:
        """Draw the next population in proportion to `weights`, unless there is but one niche to keep.

        Within a niche, weights that favour rare particles would only drive the cloud apart.
        """
        self.keep(self.draw(self.weights if self.is_settled else weights, self.next_size))
