"""The poses that a run can start from: a user's message, and the file that an earlier run kept."""

import logging
import math
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped

from niching_mcl.core.errors import OutputError, PoseError
from niching_mcl.core.estimate import State
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import checked_covariance
from niching_mcl.io.cdr.encoding import PLANAR_AXES
from niching_mcl.io.frames import transforms
from niching_mcl.io.pose_file import SavedPose, map_checksum, read_pose, write_pose
from niching_mcl.ros.declarations import StartParameters
from niching_mcl.ros.localizer.repeater import Repeater
from niching_mcl.ros.localizer.tracker import GivenPose, Result

log = logging.getLogger(__name__)

_QUATERNION_TOLERANCE = 1e-4


def pose_in_message(message: PoseWithCovarianceStamped, global_frame: str) -> GivenPose:
    """The message's pose, or a PoseError."""
    frame, pose = message.header.frame_id.lstrip("/"), message.pose.pose
    if frame != global_frame:
        raise PoseError(f"its frame is {frame!r}, not {global_frame!r}")
    unchecked = transforms.from_message(pose.position, pose.orientation)
    transform = transforms.checked(unchecked)
    if abs(math.hypot(*unchecked[3:]) ** 2 - 1) >= _QUATERNION_TOLERANCE:
        raise PoseError("its orientation is not a unit quaternion")
    covariance = np.reshape(message.pose.covariance, (6, 6))
    if not np.isfinite(covariance).all():
        raise PoseError("its covariance is not finite")
    return GivenPose(transforms.to_pose(transform), checked_covariance(covariance[PLANAR_AXES]))


def pose_in_file(parameters: StartParameters, global_frame: str) -> GivenPose | None:
    """The saved pose if it is wanted and usable. If only wanted, a warning says why not."""
    if not parameters.initialize_at_saved_pose:
        return None
    path = _path(parameters)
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
    return GivenPose(saved.pose, None, map_checksum=saved.map_checksum)


class PoseSaver:
    """Keeps the pose file up to date from a thread, because a slow disk must not delay a scan."""

    def __init__(self, parameters: StartParameters, frame: str, latest: Callable[[], Result | None]) -> None:
        self._path, self._frame, self._latest = _path(parameters), frame, latest
        self._saved = latest()
        self._grid: OccupancyGrid | None = None
        self._checksum = ""
        self._repeater = Repeater(1 / parameters.save_pose_rate, self._save)

    def stop(self) -> None:
        """Save one last time."""
        self._repeater.stop()
        self._save()

    def _save(self) -> None:
        result = self._latest()
        # The next run trusts this pose, so a guess among look-alikes must not get into the file.
        if result is self._saved or not (
            result and result.estimate.pose and result.estimate.state is State.LOCALIZED
        ):
            return
        if result.grid is not self._grid:
            self._grid, self._checksum = result.grid, map_checksum(result.grid)
        self._saved = result
        try:
            write_pose(self._path, SavedPose(time.time(), self._frame, result.estimate.pose, self._checksum))
        except OutputError as error:
            log.warning("%s", error)


def _path(parameters: StartParameters) -> Path:
    return Path(os.path.expanduser(parameters.saved_pose_filepath))  # noqa: PTH111 (pathlib's may raise)
