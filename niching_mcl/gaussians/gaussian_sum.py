"""The hypotheses, as parallel arrays."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Floats, Integers, Particles
from niching_mcl.core.clustering import Modes
from niching_mcl.core.clustering.suppression import distinct
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.compiled.symmetric import ZERO, load, outer, rotated, store, weighted_sum
from niching_mcl.core.maps.atlas import turned
from niching_mcl.core.poses import compose_all, wrap_angle
from niching_mcl.integrity import constants
from niching_mcl.integrity.classes import APPEARED, UNCHARTED, VANISHED
from niching_mcl.integrity.evidence import Weighing
from niching_mcl.integrity.verdict import RIGHT_ANGLE, RIGHT_DISTANCE

SAME_PLACE = 0.3, 0.25
"""Metres and radians within which two hypotheses are one."""
PATCHES, FLAWS, GAIN = range(3)
"""The columns of `GaussianSum.records`."""


class GaussianSum(NamedTuple):
    """The first is the leader. With the mass of "elsewhere", the weights sum to 1."""

    poses: Floats
    covariances: Floats
    """Each in its pose's own frame."""
    log_weights: Floats
    regimes: Floats
    """K x 5: how well the map agrees with the building if the robot is there."""
    records: Floats
    """K x 3, over the recent patches: their number, those that the map lacks there, and their log ratio."""
    log_priors: Floats
    """The part of each log weight that it had before any of those patches."""
    is_trusted: Flags
    """It was given or has been localized. The others were picked for their fit, so that proves less."""

    @classmethod
    def born_at(cls, poses: Floats, covariances: Floats, log_weights: Floats | float = 0.0) -> "GaussianSum":
        count = len(poses)
        return cls(
            np.array(poses, np.float64, order="C"),
            np.full((count, 3, 3), covariances),
            np.full(count, log_weights, np.float64),
            np.full((count, len(constants.REGIME_SHARES)), constants.REGIME_SHARES),
            np.zeros((count, 3)),
            np.zeros(count),
            np.zeros(count, np.bool_),
        )

    @classmethod
    def of(cls, modes: Modes) -> "GaussianSum":
        """From modes in the grid frame."""
        covariances = turned(modes.covariances, -modes.poses[:, 2])
        return cls.born_at(modes.poses, covariances, np.log(np.maximum(modes.probabilities, 1e-30)))

    @property
    def size(self) -> int:
        return len(self.poses)

    @property
    def probabilities(self) -> Floats:
        """Given that one of them is right."""
        return self.modes(0.0).probabilities

    @property
    def spread(self) -> float:
        """The variance of the leader's position, in square metres."""
        return self.covariances.item(0, 0, 0) + self.covariances.item(0, 1, 1) if len(self.poses) else 0.0

    @property
    def dissolved(self) -> float:
        """From 0 to 1: how far the leader has spread beyond what scan matching can gather in again."""
        return min(self.spread / constants.DISSOLVING_VARIANCE, 1.0) ** 4

    def temper(self, log_ratios: Floats) -> None:
        """In place. A ratio at a mean holds less for a wide Gaussian."""
        _temper(log_ratios, self.covariances)

    def remember(self, patches: float, weighing: Weighing) -> None:
        """Add so many new patches to the records, in which the earlier ones fade."""
        _remember(self.records, patches, *weighing)

    def with_outside(self, log_ratios: Floats) -> Weighing:
        """Evidence that the map's flaws have no part in. It counts as prior, which is not calibrated."""
        self.log_priors[:] += log_ratios
        return Weighing(log_ratios)

    def start_afresh(self) -> None:
        """The robot may have been carried off. What was seen before says nothing of where it is now."""
        self.records[:], self.log_priors[:] = 0.0, self.log_weights

    def take(self, chosen: Integers) -> "GaussianSum":
        columns: list[Any] = [column.take(chosen, axis=0) for column in self]
        return GaussianSum(*columns)

    def part(self, start: int, stop: int) -> "GaussianSum":
        """Not a copy: changing it changes these."""
        columns: list[Any] = [column[start:stop] for column in self]
        return GaussianSum(*columns)

    def joined(self, *others: "GaussianSum") -> "GaussianSum":
        columns: list[Any] = list(map(np.concatenate, zip(self, *others, strict=True)))
        return GaussianSum(*columns)

    def unmerged(self, order: Integers) -> Integers:
        """Those of `order` that have not met an earlier one."""
        return distinct(self.poses, order, *SAME_PLACE, len(order))

    def modes(self, map_error: float) -> Modes:
        """In the grid frame, with an error that no number of scans averages out."""
        modes = Modes(self.poses.copy(), self.covariances.copy(), self.log_weights.copy())
        _as_modes(*modes, map_error)
        return modes

    def particles(self, draws: NDArray[np.float32]) -> Particles:
        """Each one's particles in turn, one for each column of `draws`."""
        shifts = np.linalg.cholesky(self.covariances + 1e-10 * np.eye(3)) @ draws
        particles = compose_all(self.poses[:, None], shifts.transpose(0, 2, 1))
        return particles.reshape(-1, 3).T.astype(np.float32, order="C")


NO_HYPOTHESES = GaussianSum.born_at(np.empty((0, 3)), np.eye(3))


def as_places(modes: Modes) -> Modes:
    """With those that would both be right taken as one, at the first one's pose."""
    return Modes(*_join_neighbours(*modes))


@kernel
def _join_neighbours(
    poses: Floats, covariances: Floats, probabilities: Floats
) -> tuple[Floats, Floats, Floats]:
    places, moments, masses = np.empty(poses.shape), np.empty(covariances.shape), np.empty(len(poses))
    count = 0
    for k in range(len(poses)):
        places[count, 0], places[count, 1], places[count, 2] = poses[k, 0], poses[k, 1], poses[k, 2]
        masses[count] = 0
        store(ZERO, moments[count])
        for place in range(count + 1):
            x, y = poses[k, 0] - places[place, 0], poses[k, 1] - places[place, 1]
            if (
                x * x + y * y < RIGHT_DISTANCE**2
                and abs(wrap_angle(poses[k, 2] - places[place, 2])) < RIGHT_ANGLE
            ):
                break
        own = weighted_sum(
            load(covariances[k]), 1.0, outer((x, y, wrap_angle(poses[k, 2] - places[place, 2]))), 1.0
        )
        count = max(count, place + 1)
        masses[place] += probabilities[k] + 1e-300
        share = (probabilities[k] + 1e-300) / masses[place]
        store(weighted_sum(load(moments[place]), 1 - share, own, share), moments[place])
    return places[:count], moments[:count], masses[:count]


@kernel
def _temper(ratios: Floats, covariances: Floats) -> None:
    for k in range(len(ratios)):
        xx, xy, yy = covariances[k, 0, 0], covariances[k, 0, 1], covariances[k, 1, 1]
        narrowest = (xx + yy) / 2 - math.sqrt((xx - yy) ** 2 / 4 + xy**2)
        ratios[k] /= 1 + (narrowest / SAME_PLACE[0] ** 2) ** 2


@kernel
def _remember(records: Floats, patches: float, log_ratios: Floats, counts: NDArray[np.float32]) -> None:
    kept = math.exp(-patches / constants.MEMORY)
    for k in range(len(records)):
        flaws = counts[k, APPEARED] + counts[k, VANISHED] + counts[k, UNCHARTED]
        records[k, PATCHES] = kept * records[k, PATCHES] + patches
        records[k, FLAWS] = kept * records[k, FLAWS] + flaws
        records[k, GAIN] = kept * records[k, GAIN] + log_ratios[k]


@kernel
def _as_modes(poses: Floats, covariances: Floats, weights: Floats, widening: float) -> None:
    """In place: out of each pose's own frame, `widening` metres wider, and from logarithms to shares."""
    error = widening**2, 0.0, 0.0, widening**2, 0.0, (widening / 3) ** 2  # as seen from a few metres
    total = log_sum(weights, -math.inf)
    for k in range(len(poses)):
        store(weighted_sum(rotated(load(covariances[k]), poses[k, 2]), 1.0, error, 1.0), covariances[k])
        weights[k] = math.exp(weights[k] - total)


@inline
def log_sum(logs: Floats, other: float) -> float:
    """The logarithm of the sum of the masses that have these logarithms."""
    top = other
    for k in range(len(logs)):
        top = max(top, logs[k])
    total = math.exp(other - top)
    for k in range(len(logs)):
        total += math.exp(logs[k] - top)
    return top + math.log(total)
