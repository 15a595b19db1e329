"""Moving a sweep's returns to where they would lie had the robot stood still at its middle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Points
from niching_mcl.core.compiled.columns import new_rows
from niching_mcl.core.compiled.fast_math import arctan2, cos_sin, f32, wrap
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.poses import IDENTITY, Pose
from niching_mcl.core.surfels import Surfels


class Sweep(NamedTuple):
    """How a lidar turns during one scan."""

    middle: float
    """The bearing in the robot's frame of the middle one of the listed beams."""
    span: float
    """Radians from the first listed beam to the last. Negative if they are listed clockwise."""
    seconds: float
    """That it takes. Negative if the beams are listed backwards in time, and 0 if all are of one instant."""
    seam: float = 0.0
    """The share of the list after which one sweep ends and the next begins."""

    def times(self, points: Points, origin: tuple[float, float]) -> NDArray[np.float32]:
        """The seconds from the middle of the sweep to each of the points, for a lidar at `origin`."""
        return _beam_times(points, origin, *self)


class Skew(NamedTuple):
    """Of a scan's surfels: each was taken `times` seconds from the middle of a sweep at about `velocity`."""

    times: NDArray[np.float32]
    velocity: Vector
    turn_rate_sigma: float
    """Radians a second by which the turn rate may be off."""

    def turning_faster(self, turn_rate_error: float) -> "Skew":
        """With a turn rate that is so much higher."""
        ahead, left, turn_rate = self.velocity
        return Skew(self.times, (ahead, left, turn_rate + turn_rate_error), self.turn_rate_sigma)

    def removed_from(self, surfels: Surfels, middle: Pose = IDENTITY) -> Surfels:
        """As they would be seen in one instant, from a frame in which the sweep's middle is at that pose."""
        return deskewed(surfels, self.times, self.velocity, middle) if self.turn_rate_sigma else surfels


NO_SKEW = Skew(np.empty(0, np.float32), (0.0, 0.0, 0.0), 0.0)
"""Of a scan that was taken in an instant, or that has been de-skewed."""


@kernel
def deskewed(
    points: NDArray[np.float32], times: NDArray[np.float32], velocity: Vector, middle: Pose
) -> NDArray[np.float32]:
    """Points or surfels, each taken at its time from a robot that passes `middle` at a steady `velocity`."""
    moved = new_rows(len(points), points.shape[1])
    then_cos, then_sin = cos_sin(f32(middle[2]))
    for row in range(0, len(points), 2):
        share = f32(row == 0)  # normals only turn
        ahead, left = share * f32(velocity[0]), share * f32(velocity[1])
        xs, ys, new_xs, new_ys = points[row], points[row + 1], moved[row], moved[row + 1]
        for i in range(len(xs)):  # half the turn, the straight way, and the other half
            cos, sin = cos_sin(f32(velocity[2] / 2) * times[i])
            x = cos * xs[i] - sin * ys[i] + ahead * times[i]
            y = sin * xs[i] + cos * ys[i] + left * times[i]
            x, y = cos * x - sin * y, sin * x + cos * y
            new_xs[i] = share * f32(middle[0]) + then_cos * x - then_sin * y
            new_ys[i] = share * f32(middle[1]) + then_sin * x + then_cos * y
    return moved


@kernel
def _beam_times(
    points: Points, origin: tuple[float, float], middle: float, span: float, seconds: float, seam: float
) -> NDArray[np.float32]:
    times = new_rows(1, points.shape[1])[0]
    for i in range(points.shape[1]):
        bearing = arctan2(points[1, i] - f32(origin[1]), points[0, i] - f32(origin[0]))
        share = wrap(bearing - f32(middle)) * f32(1 / span) - f32(seam)
        times[i] = (share + f32((share < f32(-0.5)) & (seam > 0))) * f32(seconds)
    return times
