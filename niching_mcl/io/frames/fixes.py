"""A ROS pose with its covariance as a fix on the floor plan."""

from typing import Any

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.errors import PoseError
from niching_mcl.core.poses import Pose, checked_covariance
from niching_mcl.io.cdr.encoding import PLANAR_AXES
from niching_mcl.io.frames import transforms
from niching_mcl.outside.sighting import UNKNOWN


def fix_of(message: Any, names_a_floor: bool) -> tuple[Pose, Floats]:
    """Of a PoseWithCovariance, or a PoseError. An axis with a variance of zero is not measured.

    navsat_transform leaves the heading and its variance at zero, which must not be read as certainty.
    """
    covariance = np.reshape(message.covariance, (6, 6))[PLANAR_AXES].clip(max=UNKNOWN)
    unset = np.flatnonzero(covariance.diagonal() == 0)
    if len(unset) == 3 and not names_a_floor:
        raise PoseError("its covariance is zero: give a variance for each axis that it measures")
    covariance[unset, unset] = UNKNOWN
    place = transforms.from_message(message.pose.position, message.pose.orientation)
    if not any(place[3:]):  # a sender without a heading may leave the quaternion empty
        place, covariance[2, 2] = (*place[:6], 1.0), UNKNOWN
    pose = transforms.to_pose(transforms.checked(place))
    checked_covariance(covariance)
    return pose, covariance
