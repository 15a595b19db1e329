"""The set of niches, as parallel arrays. The first niche is the leader."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Integers, Particles
from niching_mcl.core.clustering import Modes
from niching_mcl.core.clustering.suppression import distinct
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.symmetric import blend, dot, inverse, load, rotated, store, times
from niching_mcl.core.poses import compose_all
from niching_mcl.strategies.multi_hypothesis.history import WINDOW

_SAME_PLACE, _SAME_HEADING = 0.3, 0.25
_LOOSENING = np.array([2.0, 2.0, 0.5]) ** 2  # metres and radians per misfit
_MOST_SURPRISE = 0.2
_SAME = _SAME_PLACE**2, 0.0, 0.0, _SAME_PLACE**2, 0.0, _SAME_HEADING**2


class Niches(NamedTuple):
    poses: Floats
    covariances: Floats
    """Each in its niche's own frame."""
    misfits: Floats
    """K x WINDOW, in step with `History.record`."""
    priors: Floats
    """The debt before the oldest view."""
    challenges: Floats
    """K x 3: where a rival was when it first cast doubt on the leader, and the nats won far from there."""

    @classmethod
    def born_at(cls, poses: Floats, covariances: Floats, priors: Floats | float = 0.0) -> "Niches":
        """Until shown otherwise, they fit no earlier view."""
        count = len(poses)
        return cls(
            np.array(poses, np.float64, order="C"),
            np.broadcast_to(covariances, (count, 3, 3)).copy(),
            np.ones((count, WINDOW)),
            np.broadcast_to(priors, count).astype(np.float64),
            np.tile([math.nan, math.nan, 0.0], (count, 1)),
        )

    @property
    def size(self) -> int:
        return len(self.poses)

    def take(self, chosen: Integers) -> "Niches":
        return Niches(*(column[chosen] for column in self))

    def joined(self, others: "Niches") -> "Niches":
        return Niches(*map(np.concatenate, zip(self, others, strict=True)))

    def unmerged(self, order: Integers) -> Integers:
        """Those of `order` that have not met an earlier one."""
        return distinct(self.poses, order, _SAME_PLACE, _SAME_HEADING, len(order))

    def note(self, misfits: Floats) -> None:
        """Add the misfits in a new view."""
        self.misfits[:, :-1] = self.misfits[:, 1:]
        self.misfits[:, -1] = misfits

    def loosen(self, misfits: Floats, usual: float, weight: float) -> None:
        """A niche that fits unusually badly twice running may have slid: it gets room to come back."""
        surprises = (np.minimum(misfits, self.misfits[:, -1]) - usual).clip(0, _MOST_SURPRISE) * min(
            weight, 1.0
        )
        self.covariances.reshape(-1, 9)[:, ::4] += np.outer(surprises**2, _LOOSENING)

    def modes(self, probabilities: Floats, map_error: float) -> Modes:
        """In the grid frame, with an error that no number of scans averages out."""
        return Modes(self.poses.copy(), turned(self.covariances, self.poses, 1.0, map_error), probabilities)

    def particles(self, noise: NDArray[np.float32]) -> Particles:
        """Each niche's particles in turn, one for each column of `noise`."""
        shifts = np.linalg.cholesky(self.covariances + 1e-10 * np.eye(3)) @ noise
        particles = compose_all(self.poses[:, None], shifts.transpose(0, 2, 1))
        return particles.reshape(-1, 3).T.astype(np.float32, order="C")


NO_NICHES = Niches.born_at(np.empty((0, 3)), np.eye(3))


@kernel
def turned(covariances: Floats, poses: Floats, direction: float, widening: float) -> Floats:
    """Out of each pose's own frame, or with `direction` -1 into it; and `widening` metres wider."""
    result = np.empty(covariances.shape)
    for k in range(len(poses)):
        store(rotated(load(covariances[k]), direction * poses[k, 2]), result[k])
        result[k, 0, 0] += widening**2
        result[k, 1, 1] += widening**2
        result[k, 2, 2] += (widening / 3) ** 2  # as seen from a few metres
    return result


@kernel
def owners(poses: Floats, known: Floats, covariances: Floats) -> Integers:
    """For each of `poses`, the first known niche whose ellipsoid holds it, or -1."""
    first = np.full(len(poses), -1)
    for other in range(len(known) - 1, -1, -1):
        cos, sin = math.cos(known[other, 2]), math.sin(known[other, 2])
        information = inverse(blend(load(covariances[other]), 9.0, _SAME, 1.0))
        for k in range(len(poses)):
            dx, dy = poses[k, 0] - known[other, 0], poses[k, 1] - known[other, 1]
            turns = (poses[k, 2] - known[other, 2]) / math.tau
            offset = cos * dx + sin * dy, cos * dy - sin * dx, (turns - np.rint(turns)) * math.tau
            if dot(offset, times(information, offset)) <= 1:
                first[k] = other
    return first
