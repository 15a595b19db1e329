"""A camera that looks ahead and reads tags."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from niching_mcl.core.poses import Pose, relative, wrap_angle
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.transforms import Transform

FRAME = "camera_optical_frame"
_HEIGHT = 0.3  # metres, of the camera and of the tags on walls
MOUNT: Transform = (0.0, 0.0, _HEIGHT, -0.5, 0.5, -0.5, 0.5)
"""In the base frame. An optical frame has z ahead, x to the right and y down."""
FIELD_OF_VIEW = math.radians(62)
"""Of a TurtleBot3's Raspberry Pi camera."""
REACH = 4.0
"""Metres, at which a tag of 0.16 m is about 20 pixels wide in VGA."""

_UPRIGHT: Transform = (0.0, 0.0, _HEIGHT, 0.5, 0.5, 0.5, 0.5)  # a tag whose z, its face, is along x; y is up
_STEEPEST = math.radians(65)  # from head-on
_WALL_DEPTH = 0.15  # metres along a ray by which a listed tag may lie inside its wall's cells
_NOISE_PER_METRE, _ANGLE_NOISE = 0.012, 0.04  # metres and radians
_FLIPPED = 0.15  # of the detections, whose face is mirrored about the line of sight


def detections(
    robot: Pose,
    landmarks: Mapping[str, tuple[float, ...]],
    clear_range: Callable[[Pose], float],
    rng: np.random.Generator,
    flipped: float = _FLIPPED,
) -> Iterator[tuple[str, tuple[float, ...]]]:
    """Of one picture, in the robot's frame. `clear_range` gives the metres to the wall ahead of a pose."""
    for name, place in landmarks.items():
        x, y, yaw = relative(robot, (place[0], place[1], sum(place[2:])))
        distance, bearing = math.hypot(x, y), math.atan2(y, x)
        slant = wrap_angle(yaw - bearing - math.pi) if len(place) == 3 else 0.0
        if distance > REACH or abs(bearing) > FIELD_OF_VIEW / 2 or abs(slant) > _STEEPEST:
            continue
        if clear_range((*robot[:2], robot[2] + bearing)) > distance - _WALL_DEPTH:
            yaw -= 2 * slant * (rng.random() < flipped)
            seen = rng.normal((x, y, yaw), [_NOISE_PER_METRE * distance] * 2 + [_ANGLE_NOISE])
            yield name, tuple(seen[: len(place)].tolist())


def tag_frame(seen: tuple[float, ...]) -> Transform:
    """A detection as apriltag_ros gives it, in the optical frame. One without a yaw lies on the floor."""
    tag = transforms.from_pose((seen[0], seen[1], sum(seen[2:])))
    upright = transforms.compose(tag, _UPRIGHT) if len(seen) == 3 else tag
    return transforms.compose(transforms.invert(MOUNT), upright)
