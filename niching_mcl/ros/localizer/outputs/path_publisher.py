"""`disambiguation_path`: planned in a thread of its own, and only while someone listens."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from nav_msgs.msg import Path

from niching_mcl.core.arrays import Floats
from niching_mcl.core.estimate import Estimate, State
from niching_mcl.core.poses import Pose, compose_all
from niching_mcl.io.cdr import encoding
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.localizer import Localizer
from niching_mcl.ros.endpoints import RELIABLE, Endpoints

_PERIOD = SECOND  # between plans while the filter does not update: people come and go


class PathPublisher:
    """An empty path says that no drive is needed, or that none would help."""

    def __init__(self, endpoints: Endpoints) -> None:
        self._publisher = endpoints.publisher(Path, "disambiguation_path", RELIABLE)
        self._thread = ThreadPoolExecutor(1, "path planner")
        endpoints.on_close(lambda: self._thread.shutdown(wait=False))
        self._plan: Future[Floats | None] | None = None
        self._stamp, self._odometry, self._is_clear = 0, (0.0, 0.0, 0.0), False

    def after_scan(self, stamp: int, frame: str, localizer: Localizer, estimate: Estimate) -> None:
        """Publish the last plan if it is ready, and begin the next if that is due."""
        if estimate.state is State.LOCALIZED:
            if not self._is_clear:
                self._publish(stamp, frame, None, localizer.odometry)
            self._plan, self._is_clear = None, True
            return
        self._is_clear = False
        if self._plan and self._plan.done():
            plan, self._plan = self._plan, None
            self._publish(self._stamp, frame, plan.result(), self._odometry)
        is_due = estimate.updated or not 0 <= stamp - self._stamp < _PERIOD
        if is_due and not self._plan and self._publisher.get_subscription_count():
            self._stamp, self._odometry = stamp, localizer.odometry
            self._plan = self._thread.submit(localizer.path_planner())

    def _publish(self, stamp: int, frame: str, path: Floats | None, odometry: Pose) -> None:
        poses: Floats = np.empty((0, 3))
        if path is not None:
            dx, dy = np.gradient(path, axis=0).T
            poses = compose_all(odometry, np.column_stack([path, np.arctan2(dy, dx)]))
        self._publisher.publish(encoding.path(stamp, frame, poses))
