"""Likelihood sharing with a kernel (Bienvenüe et al., section 3.2)."""

from dataclasses import dataclass

from niching_mcl.core.arrays import Floats, Particles
from niching_mcl.core.beams import Beams
from niching_mcl.core.clustering import Clustering
from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.particles.niche_counts import debs_bandwidth, niche_counts, silvermans_bandwidth
from niching_mcl.strategies.base import Context
from niching_mcl.strategies.niching import Niching


@dataclass(frozen=True)
class KernelParameters(ParameterGroup):
    """Strategy `kernel_sharing`"""

    sharing_kernel: str = parameter(
        "triangular", "How sharing falls with distance.", choices=("triangular", "gaussian")
    )
    bandwidth_rule: str = parameter(
        "deb", "How the kernel's width is chosen.", choices=("constant", "deb", "silverman")
    )
    sharing_bandwidth: float = parameter(1.0, "The kernel's width in metres (`constant` only).", 1e-6, 1e6)


def shared_fitness(particles: Particles, fitness: Floats, settings: KernelParameters) -> Floats:
    """Eq. 6: each fitness divided by its niche count."""
    if settings.bandwidth_rule == "deb":
        bandwidth = debs_bandwidth(particles, fitness)
    elif settings.bandwidth_rule == "silverman":
        bandwidth = silvermans_bandwidth(particles)
    else:
        bandwidth = settings.sharing_bandwidth
    return fitness / niche_counts(particles, bandwidth, gaussian=settings.sharing_kernel == "gaussian")


class KernelSharing(Niching):
    """Particles within a bandwidth of each other share their weight."""

    parameter_groups = (*Niching.parameter_groups, KernelParameters)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._settings = KernelParameters.from_values(context.values)

    def select(self, log_likelihoods: Floats, clustering: Clustering, beams: Beams) -> None:
        self.resample(shared_fitness(self.particles, self.weights, self._settings))
