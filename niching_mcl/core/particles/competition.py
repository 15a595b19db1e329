"""Competition between species for resources (Luo and Hong, sections 3.2 and 3.3)."""

import math
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats, Integers, Particles
from niching_mcl.core.compiled.jit import kernel


class Domains(NamedTuple):
    """Each species' living domain: the ellipse at two standard deviations of its positions."""

    centres: Floats
    """2 x species"""
    xx: Floats
    xy: Floats
    yy: Floats

    @classmethod
    def of(cls, particles: Particles, species: Integers, weights: Floats) -> "Domains":
        """Centred on the weighted mean, and as wide as the individuals are spread."""
        mass, wx, wy, count, x, y, xx, xy, yy = _sums(particles, species, weights, int(species.max()) + 1)
        x, y = x / count, y / count
        return cls(np.array([wx, wy]) / mass, xx / count - x * x, xy / count - x * y, yy / count - y * y)

    @property
    def areas(self) -> Floats:
        """Eq. 14, with the roots of the variances that its ellipse needs."""
        return 4 * math.pi * np.sqrt(np.maximum(self.xx * self.yy - self.xy**2, 0))

    def overlapping(self, least_area: float) -> tuple[Integers, Integers]:
        """The pairs whose domains meet, judged along the line between their centres."""
        dx, dy = self.centres[:, :, None] - self.centres[:, None]
        squared = dx * dx + dy * dy
        variances = self.xx * dx * dx + 2 * self.xy * dx * dy + self.yy * dy * dy
        radii = np.sqrt(np.maximum(4 * variances / np.maximum(squared, 1e-12), least_area / math.pi))
        first, second = np.nonzero(np.triu(squared < (radii + radii.T) ** 2, 1))
        return first, second

    def sample(self, species: Integers, rng: np.random.Generator) -> Floats:
        """2 x len(species): a uniform point of each one's domain."""
        disc = 2 * np.sqrt(rng.random(len(species))) * np.exp(1j * math.tau * rng.random(len(species)))
        width = np.sqrt(np.maximum(self.xx, 1e-12))[species]
        shear = self.xy[species] / width
        height = np.sqrt(np.maximum(self.yy[species] - shear**2, 0))
        return self.centres[:, species] + [width * disc.real, shear * disc.real + height * disc.imag]


def lotka_volterra(sizes: Floats, capacities: Floats, impacts: Floats, rate: float) -> Floats:
    """The sizes one step later, by eq. 9. `impacts[i, j]` is that of species j on species i.

    The step is exponential. Euler's would kill every species at once when resources fall sixfold, as they
    do when the first few scans shrink the living domains.
    """
    return sizes * np.exp(np.maximum(rate * (1 - impacts @ sizes / capacities), -50))


def compete(sizes: Floats, fitness: Floats, resources: float, rate: float) -> Floats:
    """`lotka_volterra` with the capacities of eq. 16 and the impacts of section 4.

    Eq. 16 gives the weaker species the larger capacity, and that is no misprint. A species outgrows another
    if its fitness times its capacity is larger. w exp(1 - w) rises with w but levels off towards 1, so poor
    species die and good ones coexist, as the paper describes.
    """
    return lotka_volterra(sizes, np.exp(1 - fitness) * resources, fitness / fitness[:, None], rate)


@kernel
def _sums(particles: Particles, species: Integers, weights: Floats, count: int) -> Floats:
    sums = np.zeros((9, count))
    for i in range(len(species)):
        x, y, weight = np.float64(particles[0, i]), np.float64(particles[1, i]), np.float64(weights[i])
        for row, term in enumerate((weight, weight * x, weight * y, 1.0, x, y, x * x, x * y, y * y)):
            sums[row, species[i]] += term
    return sums
