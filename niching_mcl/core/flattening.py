"""A 3D point cloud as a planar scan: for each bearing, the nearest surface between two heights."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.compiled.fast_math import arctan2, cos_sin, f32, norm
from niching_mcl.core.compiled.jit import inline, kernel
from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.errors import ParameterError
from niching_mcl.core.poses import IDENTITY, Pose
from niching_mcl.core.scan import CLOUD_BEAMS, CLOUD_REACH, MAX_HEIGHT, MIN_HEIGHT, Scan

Column = NDArray[np.float32]
NO_COLUMN: Column = np.empty(0, np.float32)

_INCREMENT = math.tau / CLOUD_BEAMS
_DEPTH = 0.15  # metres in range that one surface takes up: about ±3.5 times the 2 cm of a 3D lidar's noise
_TILT = 0.02  # radians by which a mount may be off, or a robot may pitch as it brakes
_MANY = 8  # points on one bearing, among which one that stands alone is dust or a mixed pixel
_BLOCK = 1024  # points that are placed together, so that they stay in the processor's cache


@dataclass(frozen=True)
class CloudParameters(ParameterGroup):
    """Point clouds"""

    min_height: float = parameter(
        MIN_HEIGHT,
        "Metres above the base frame. Lower points are the floor.",
        -1,
        100,
        name="cloud_min_height",
    )
    max_height: float = parameter(
        MAX_HEIGHT,
        "Metres above the base frame. Higher points are the ceiling.",
        -1,
        100,
        name="cloud_max_height",
    )
    min_range: float = parameter(
        0.2,
        "Metres from the sensor, seen from above. Nearer points are the robot.",
        0.01,
        50,
        name="cloud_min_range",
    )

    def __post_init__(self) -> None:
        if self.min_height >= self.max_height:
            raise ParameterError(
                f"parameter cloud_min_height ({self.min_height:g}) must be below "
                f"cloud_max_height ({self.max_height:g})"
            )


class Cloud(NamedTuple):
    """Points in the sensor's frame, in any order. Each array is contiguous and writable."""

    points: NDArray[np.float32]
    """3 x N."""
    times: Column = NO_COLUMN
    """Seconds after the stamp."""
    intensities: Column = NO_COLUMN


def flattened(
    cloud: Cloud,
    mount: NDArray[np.float64],
    limits: tuple[float, float, float],
    velocity: Pose = IDENTITY,
    lidar: str = "",
    stamp: float | None = None,
) -> Scan:
    """The scan of one instant, `stamp`, from where the sensor then stood.

    `mount` is 3 x 4: the sensor's rotation and position in the base frame. `limits` are the lowest and the
    highest height, and the nearest range. `velocity` is the base's while the points were taken.
    """
    ranges, intensities = _flatten(
        *cloud, mount.astype(np.float32), np.array(limits, np.float32), np.array(velocity, np.float32)
    )
    origin = mount[0, 3], mount[1, 3], 0.0
    brightness = intensities if len(cloud.intensities) else None
    return Scan(ranges, -math.pi, _INCREMENT, limits[2], CLOUD_REACH, origin, lidar, 0.0, stamp, brightness)


@kernel
def _flatten(
    points: NDArray[np.float32],
    times: Column,
    intensities: Column,
    mount: NDArray[np.float32],
    limits: Column,
    velocity: Column,
) -> tuple[Column, Column]:
    """Each beam's mean range over its nearest surface, or NaN; and the highest intensity there.

    The nearest point alone would lie too near by the noise of the worst of a hundred.
    """
    count = points.shape[1]
    beams, keys = np.empty(count, np.uint16), np.empty(count, np.float32)
    for first in range(0, count, _BLOCK):
        _place(
            points,
            times,
            mount,
            limits,
            velocity,
            first,
            beams[first : first + _BLOCK],
            keys[first : first + _BLOCK],
        )
    fronts = _fronts(beams, keys)
    sums, members = np.zeros(CLOUD_BEAMS), np.zeros(CLOUD_BEAMS, np.int32)
    ranges, brightest = np.empty(CLOUD_BEAMS, np.float32), np.zeros(CLOUD_BEAMS, np.float32)
    for i in range(count):
        beam = beams[i]
        if beam < CLOUD_BEAMS and fronts[beam] <= keys[i] < fronts[beam] + f32(_DEPTH):
            sums[beam] += keys[i] - f32(CLOUD_REACH) * f32(keys[i] >= f32(CLOUD_REACH))
            members[beam] += 1
            if len(intensities) and intensities[i] > brightest[beam]:
                brightest[beam] = intensities[i]
    for beam in range(CLOUD_BEAMS):
        ranges[beam] = sums[beam] / members[beam] if members[beam] else math.nan
    return ranges, brightest


@inline
def _place(
    points: NDArray[np.float32],
    times: Column,
    mount: NDArray[np.float32],
    limits: Column,
    velocity: Column,
    first: int,
    beams: NDArray[np.uint16],
    keys: Column,
) -> None:
    """Fill in each point's beam, or CLOUD_BEAMS if it is left out; and its range as a key to sort by.

    A point that a little tilt could have lifted off the floor, or brought down from the ceiling, has
    CLOUD_REACH added. So it counts only on a bearing that has no other.
    """
    xs, ys, zs = points[0, first:], points[1, first:], points[2, first:]
    seconds = times[first:] if len(times) else np.zeros(len(beams), np.float32)
    xx, xy, xz, mount_x = mount[0, 0], mount[0, 1], mount[0, 2], mount[0, 3]
    yx, yy, yz, mount_y = mount[1, 0], mount[1, 1], mount[1, 2], mount[1, 3]
    zx, zy, zz, mount_z = mount[2, 0], mount[2, 1], mount[2, 2], mount[2, 3]
    low, high, nearest = limits[0], limits[1], limits[2]
    ahead, left, half_rate = velocity[0], velocity[1], velocity[2] / f32(2)
    for i in range(len(beams)):
        x, y = xx * xs[i] + xy * ys[i] + xz * zs[i], yx * xs[i] + yy * ys[i] + yz * zs[i]
        z = zx * xs[i] + zy * ys[i] + zz * zs[i] + mount_z
        is_outside = norm(x, y) > nearest  # before the motion is undone: drivers give a miss as (0, 0, 0)
        cos, sin = cos_sin(half_rate * seconds[i])  # half the turn, the straight way, and the other half
        x, y = x + mount_x, y + mount_y
        x, y = cos * x - sin * y + ahead * seconds[i], sin * x + cos * y + left * seconds[i]
        x, y = cos * x - sin * y - mount_x, sin * x + cos * y - mount_y
        distance = norm(x, y)
        is_kept = is_outside & (low <= z) & (z <= high) & (distance < f32(CLOUD_REACH))
        step = arctan2(y, x) * f32(1 / _INCREMENT) + f32(CLOUD_BEAMS / 2 + 0.5)
        step = step if step < f32(CLOUD_BEAMS) else f32(0)
        beams[i] = np.int32(step if is_kept else f32(CLOUD_BEAMS))
        is_doubtful = min(z - low, high - z) < f32(_TILT) * distance
        keys[i] = distance + f32(CLOUD_REACH) if is_doubtful else distance


@inline
def _fronts(beams: NDArray[np.uint16], keys: Column) -> Column:
    """The key at which each beam's nearest surface begins. Up to two lone points before it are passed."""
    least, counts = np.full((CLOUD_BEAMS, 3), np.inf, np.float32), np.zeros(CLOUD_BEAMS, np.int32)
    for i in range(len(beams)):
        beam, key = beams[i], keys[i]
        if beam < CLOUD_BEAMS:
            counts[beam] += key < f32(CLOUD_REACH)
            if key < least[beam, 2]:
                for rank in range(3):
                    least[beam, rank], key = min(least[beam, rank], key), max(least[beam, rank], key)
    fronts = np.empty(CLOUD_BEAMS, np.float32)
    for beam in range(CLOUD_BEAMS):
        rank = 0
        while rank < 2 and counts[beam] >= _MANY and least[beam, rank + 1] - least[beam, rank] >= _DEPTH:
            rank += 1
        fronts[beam] = least[beam, rank]
    return fronts
