"""A tag's frame in TF as a detection on the floor plan.

apriltag_ros and ros_aruco_opencv both put a tag's z axis out of its printed face. apriltag_ros does so only
with its default method, `pnp`: `homography` turns the frame about the camera's axes, not the tag's.
"""

import math

from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.transforms import Transform

_FLAT = math.radians(30)  # of tilt. Below it, an error of the z axis is over twice as large in its yaw.


def detection_of(transform_in_base_frame: Transform) -> tuple[float, ...]:
    """(x, y, yaw), where yaw is the way that the tag faces; or (x, y) for one on the floor or the ceiling."""
    (face_x, x), (face_y, y) = transforms.matrix(transform_in_base_frame)[:2, 2:].tolist()
    if math.hypot(face_x, face_y) < math.sin(_FLAT):
        return x, y
    return x, y, math.atan2(face_y, face_x)
