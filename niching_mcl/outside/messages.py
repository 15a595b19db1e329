"""A fix or a detection as it was given, checked."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.symmetric import Symmetric, load
from niching_mcl.core.errors import PoseError
from niching_mcl.core.poses import Pose, checked_covariance, checked_pose
from niching_mcl.outside.sighting import UNKNOWN


class Message(NamedTuple):
    pose: Pose
    covariance: Floats
    """UNKNOWN on an axis that it says nothing of."""
    stamp: float | None
    floor: int | None = None

    @classmethod
    def checked(
        cls, what: str, pose: Iterable[float], covariance: ArrayLike, stamp: float | None
    ) -> "Message":
        """From (x, y) or (x, y, yaw), or a PoseError that calls it `what`."""
        try:
            values, matrix = tuple(pose), np.array(covariance, np.float64)
            stamp = None if stamp is None else float(stamp)
        except (TypeError, ValueError, OverflowError):
            raise PoseError(f"the pose, covariance and stamp of {what} must be numbers") from None
        if len(values) not in (2, 3):
            raise PoseError(f"{what} must be (x, y) or (x, y, yaw), not {len(values)} numbers")
        if not math.isfinite(stamp or 0.0):
            raise PoseError(f"the stamp of {what} must be finite")
        side, whole = math.isqrt(matrix.size), np.diag([UNKNOWN] * 3)
        if matrix.size != side**2 or not len(values) <= side <= 3:
            raise PoseError(f"the covariance of {what} must be {len(values)} x {len(values)}, over its axes")
        whole[: len(values), : len(values)] = matrix.reshape(side, side)[: len(values), : len(values)]
        is_unknown = whole.diagonal() >= UNKNOWN
        whole[is_unknown, :] = whole[:, is_unknown] = 0
        whole = checked_covariance(whole) + np.diag(UNKNOWN * is_unknown)
        return cls(checked_pose((*values, 0.0)[:3], what), whole, stamp)

    @property
    def noise(self) -> Symmetric:
        xx, xy, xa, yy, ya, aa = map(float, load(self.covariance))
        return xx, xy, xa, yy, ya, aa

    @property
    def known_axes(self) -> tuple[bool, bool, bool]:
        x, y, yaw = (self.covariance.diagonal() < UNKNOWN / 2).tolist()
        return x, y, yaw
