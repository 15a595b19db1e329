"""The pose file."""

import logging
import time
from collections.abc import Callable

from niching_mcl.core.errors import OutputError
from niching_mcl.core.estimate import State
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.io.pose_file import SavedPose, map_checksum, write_pose
from niching_mcl.ros.declarations import StartParameters
from niching_mcl.ros.localizer.outputs.repeater import Repeater
from niching_mcl.ros.localizer.outputs.status import Result

log = logging.getLogger(__name__)


class PoseSaver:
    """Keeps the pose file up to date from a thread, because a slow disk must not delay a scan."""

    def __init__(self, parameters: StartParameters, frame: str, latest: Callable[[], Result | None]) -> None:
        self._path, self._frame, self._latest = parameters.pose_file, frame, latest
        self._saved = latest()
        self._grid: OccupancyGrid | None = None
        self._checksum = ""
        self._repeater = Repeater("pose saver", 1 / parameters.save_pose_rate, self._save)

    def stop(self) -> None:
        """Save one last time."""
        self._repeater.stop()
        self._repeater.call()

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
        saved = SavedPose(
            time.time(), self._frame, result.estimate.pose, self._checksum, result.estimate.floor
        )
        try:
            write_pose(self._path, saved)
        except OutputError as error:
            log.warning("%s", error)
