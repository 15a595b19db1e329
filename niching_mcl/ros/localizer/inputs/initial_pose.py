"""The poses that a run can start from: a user's message, and the file that an earlier run kept."""

import logging
import math
import time
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped

from niching_mcl.core.arrays import Floats
from niching_mcl.core.errors import PoseError, quoted
from niching_mcl.core.poses import Pose, checked_covariance
from niching_mcl.core.site import Site
from niching_mcl.io.cdr.encoding import PLANAR_AXES
from niching_mcl.io.frames import transforms
from niching_mcl.io.pose_file import map_checksum, read_pose
from niching_mcl.ros.declarations import Settings, StartParameters

log = logging.getLogger(__name__)

_QUATERNION_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class GivenPose:
    """Where the robot is said to have been when its odometry read `odometry`, or else at the next scan."""

    pose: Pose
    covariance: Floats | None
    odometry: Pose | None = None
    map_checksum: str | None = None
    """If set, the pose holds on that map only."""
    floor: str | None = None

    def floor_on(self, site: Site) -> str | None:
        """None leaves it open. A saved pose may date from before its map was a floor. Raises PoseError."""
        if not self.map_checksum:
            return self.floor
        candidates = [self.floor] if self.floor and self.floor in site.floors else site.floors
        matches = [name for name in candidates if map_checksum(site.floors[name].grid) == self.map_checksum]
        if not matches:
            raise PoseError("the pose file is stale: it was saved on another map")
        return matches[0] if len(matches) == 1 else None


def floor_named(frame_id: str, settings: Settings) -> str | None:
    """The floor that a message's frame names, or None for the global frame. Any other is a PoseError."""
    frame, global_frame = frame_id.lstrip("/"), settings.frames.global_frame
    floors = list(filter(None, settings.site.floors)) if settings.site else []
    if frame == global_frame:
        return None
    if frame not in floors:
        others = f" or one of the floors {quoted(floors)}" if floors else ""
        raise PoseError(f"its frame is {frame!r}, not {global_frame!r}{others}")
    return frame


def pose_in_message(message: PoseWithCovarianceStamped, settings: Settings) -> GivenPose:
    """The message's pose, or a PoseError."""
    floor, pose = floor_named(message.header.frame_id, settings), message.pose.pose
    unchecked = transforms.from_message(pose.position, pose.orientation)
    transform = transforms.checked(unchecked)
    if abs(math.hypot(*unchecked[3:]) ** 2 - 1) >= _QUATERNION_TOLERANCE:
        raise PoseError("its orientation is not a unit quaternion")
    covariance = np.reshape(message.pose.covariance, (6, 6))
    if not np.isfinite(covariance).all():
        raise PoseError("its covariance is not finite")
    return GivenPose(transforms.to_pose(transform), checked_covariance(covariance[PLANAR_AXES]), floor=floor)


def pose_in_file(parameters: StartParameters, global_frame: str) -> GivenPose | None:
    """The saved pose if it is wanted and usable. If only wanted, a warning says why not."""
    if not parameters.initialize_at_saved_pose:
        return None
    path = parameters.pose_file
    try:
        saved = read_pose(path)
        age = time.time() - saved.timestamp
        if 0 < parameters.saved_pose_max_age < age:
            raise PoseError(f"the pose file {path} is stale: it is {age:,.0f} s old")
        if saved.frame != global_frame:
            raise PoseError(f"the pose file {path} is for the frame {saved.frame!r}, not {global_frame!r}")
    except PoseError as error:
        log.warning("not starting from the saved pose: %s", error)
        return None
    return GivenPose(saved.pose, None, map_checksum=saved.map_checksum, floor=saved.floor or None)
