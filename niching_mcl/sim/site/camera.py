"""A camera that looks ahead and reports tags, with the axes that apriltag_ros gives them."""

import math
from collections.abc import Mapping

import numpy as np

from niching_mcl.core.poses import Pose, compose, relative, wrap_angle
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.transforms import Transform
from niching_mcl.sim.obstacles import Obstacles

FRAME = "camera_optical_frame"
_HEIGHT = 0.3  # metres, of the camera and of the tags on walls
MOUNT: Transform = (0.0, 0.0, _HEIGHT, -0.5, 0.5, -0.5, 0.5)
"""In the base frame. An optical frame has z ahead, x to the right and y down."""

_UPRIGHT: Transform = (0.0, 0.0, _HEIGHT, 0.5, 0.5, 0.5, 0.5)  # a tag whose z, its face, is along x; y is up
_HALF_VIEW = math.radians(35)  # of a usual webcam
_REACH = 4.0  # metres, at which a tag of 0.16 m is under 20 pixels wide in VGA
_STEEPEST = math.radians(75)  # from head-on
_WALL_DEPTH = 0.2  # metres along a ray by which a listed tag may lie inside its wall's cells
_NOISE_PER_METRE, _ANGLE_NOISE = 0.01, 0.03  # metres and radians
_FLIPPED = 0.1  # of the detections, whose face is mirrored about the line of sight


def tags_in_view(
    robot: Pose, landmarks: Mapping[str, tuple[float, ...]], opaque: Obstacles, rng: np.random.Generator
) -> dict[str, Transform]:
    """Each in the optical frame. A landmark without a yaw lies on the floor."""
    seen = {}
    for name, place in landmarks.items():
        x, y, yaw = relative(robot, (place[0], place[1], place[2] if len(place) == 3 else 0.0))
        distance, bearing = math.hypot(x, y), math.atan2(y, x)
        obliqueness = wrap_angle(yaw - bearing - math.pi) if len(place) == 3 else 0.0
        if distance > _REACH or abs(bearing) > _HALF_VIEW or abs(obliqueness) > _STEEPEST:
            continue
        if opaque.ranges(robot, np.array([bearing]), _REACH)[0] < distance - _WALL_DEPTH:
            continue
        if rng.random() < _FLIPPED:
            yaw -= 2 * obliqueness
        dx, dy, turn = rng.normal(0, [_NOISE_PER_METRE * distance] * 2 + [_ANGLE_NOISE]).tolist()
        tag = transforms.from_pose(compose((x, y, yaw), (dx, dy, turn)))
        if len(place) == 3:
            tag = transforms.compose(tag, _UPRIGHT)
        seen[name] = transforms.compose(transforms.invert(MOUNT), tag)
    return seen
