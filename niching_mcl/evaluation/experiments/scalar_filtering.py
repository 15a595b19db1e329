"""The one-dimensional filtering problems of Bienvenüe et al., section 4.1, and their exact solution."""

import math
from dataclasses import dataclass

import numpy as np

from niching_mcl.core.arrays import Floats

STEPS = 100

_STATIONARY_VARIANCE = 5.26315  # of the autoregression
_HALF_WIDTHS = {"autoregressive": 14.0, "piecewise_linear": 40.0, "double_well": 2.0}
_GRID_POINTS = 2001


@dataclass(frozen=True)
class Problem:
    """A signal and its observation, whose noise is `sigma`. `q` scales the double well's noise."""

    dynamics: str
    q: float | None
    sigma: float
    symmetric: bool

    @property
    def noise(self) -> float:
        """The standard deviation of the signal's steps."""
        return 1.0 if self.q is None else math.sqrt(0.01 * self.q)

    @property
    def first_spread(self) -> float:
        """The standard deviation of the signal's start, about 0."""
        return math.sqrt(_STATIONARY_VARIANCE) if self.dynamics == "autoregressive" else 0.0

    def drift(self, x: Floats) -> Floats:
        """Eq. 9 to 11, without their noise."""
        if self.dynamics == "autoregressive":
            return 0.9 * x
        return x - (0.1 * np.sign(x) if self.dynamics == "piecewise_linear" else 0.04 * x * (x * x - 1))

    def step(self, x: Floats, rng: np.random.Generator) -> Floats:
        """The next state of each of `x`."""
        return self.drift(x) + rng.normal(0, self.noise, len(x))

    def observed(self, x: Floats) -> Floats:
        """Eq. 12 or 13."""
        return np.abs(x) if self.symmetric else np.where(x >= 0, 2 * x, -x / 2)

    def log_likelihoods(self, x: Floats, observation: float) -> Floats:
        """Up to a constant."""
        return -0.5 * ((observation - self.observed(x)) / self.sigma) ** 2

    def simulate(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A signal and its observations."""
        states: list[Floats] = [rng.normal(0, self.first_spread, 1)]
        for _ in range(STEPS):
            states.append(self.step(states[-1], rng))
        signal = np.concatenate(states[1:])
        return signal, self.observed(signal) + rng.normal(0, self.sigma, STEPS)

    def posteriors(self, observations: Floats) -> tuple[Floats, Floats]:
        """Bayes' recursion on a grid: the grid, and the mass at its points after each observation."""
        half = _GRID_POINTS // 2
        spacing = _HALF_WIDTHS[self.dynamics] / half
        grid = np.arange(-half, half + 1) * spacing
        reach = math.ceil(6 * self.noise / spacing)
        diffusion = np.exp(-0.5 * (np.arange(-reach, reach + 1) * spacing / self.noise) ** 2)
        excess, below = np.modf(np.clip(self.drift(grid) / spacing + half, 0, _GRID_POINTS - 2))
        targets = np.concatenate([below, below + 1]).astype(np.int64)

        mass, masses = np.exp(-0.5 * (grid / max(self.first_spread, 1e-9)) ** 2), []
        for observation in observations:
            drifted = np.bincount(targets, np.concatenate([mass * (1 - excess), mass * excess]), _GRID_POINTS)
            log_likelihoods = self.log_likelihoods(grid, observation)
            mass = np.convolve(drifted, diffusion, "same") * np.exp(np.maximum(log_likelihoods, -200))
            mass = np.maximum(mass / mass.sum(), 1e-100)  # denormal numbers are slow
            masses.append(mass)
        return grid, np.array(masses)
