"""Planar trajectories, and their poses at any time."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import wrap_angles

SAME_TIME = 0.01
"""Seconds. Stamps this close count as equal, as in evo."""


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`times` in seconds, ascending, and N x 3 `poses`."""

    times: Floats
    poses: Floats

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[float, float, float, float]]) -> "Trajectory":
        """From (time, x, y, yaw) in any order."""
        table = np.fromiter(itertools.chain.from_iterable(rows), np.float64).reshape(-1, 4)
        table = table[np.argsort(table[:, 0], kind="stable")]
        return cls(table[:, 0], table[:, 1:])

    def at(self, times: Floats, max_gap: float = 0.0) -> Floats:
        """The poses at `times`, interpolated across gaps of up to `max_gap` seconds, or else NaN."""
        after = np.minimum(np.searchsorted(self.times, times), len(self.times) - 1)
        before = np.maximum(after - 1, 0)
        since, until = times - self.times[before], self.times[after] - times
        is_between = (since > 0) & (until > 0) & (since + until <= max_gap)
        share = np.where(is_between, since / np.maximum(since + until, 1e-9), abs(until) <= abs(since))
        step = self.poses[after] - self.poses[before]
        step[:, 2] = wrap_angles(step[:, 2])
        poses = self.poses[before] + share[:, None] * step
        poses[:, 2] = wrap_angles(poses[:, 2])
        poses[~is_between & (np.minimum(abs(since), abs(until)) > SAME_TIME)] = np.nan
        return poses
