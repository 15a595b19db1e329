"""`disambiguation_path` and `expected_scan`: made in a thread, and only while someone listens."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from nav_msgs.msg import Path
from sensor_msgs.msg import LaserScan

from niching_mcl.core.arrays import Floats
from niching_mcl.core.estimate import Estimate, Hypothesis, State
from niching_mcl.core.poses import Pose, compose_all
from niching_mcl.core.scan import Scan
from niching_mcl.core.site import Site
from niching_mcl.guidance.expected_scan import expected_scan
from niching_mcl.io.cdr import encoding
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.localizer import Localizer
from niching_mcl.ros.declarations import FrameParameters
from niching_mcl.ros.endpoints import RELIABLE, Endpoints

_PERIOD = SECOND  # between plans while the filter does not update: people come and go
_LIKELY = 0.9  # of the probability, which the floors that must agree on an obstacle hold between them


class PathPublisher:
    """An empty path says that no drive is needed, or that none would help."""

    def __init__(self, endpoints: Endpoints) -> None:
        self._publisher = endpoints.publisher(Path, "disambiguation_path", RELIABLE)
        self._expectations = endpoints.publisher(LaserScan, "expected_scan", RELIABLE)
        self._thread = ThreadPoolExecutor(1, "path planner")
        endpoints.on_close(lambda: self._thread.shutdown(wait=False))
        self._plan: Future[tuple[Floats | None, Scan]] | None = None
        self._stamp, self._odometry, self._is_clear = 0, (0.0, 0.0, 0.0), False

    def after_scan(
        self, stamp: int, frames: FrameParameters, localizer: Localizer, estimate: Estimate
    ) -> None:
        """Publish the last plan if it is ready, and begin the next if that is due."""
        if estimate.state is State.LOCALIZED:
            if not self._is_clear:
                self._publish(stamp, frames.odom_frame, None, localizer.odometry)
            self._plan, self._is_clear = None, True
            return
        self._is_clear = False
        if self._plan and self._plan.done():
            plan, self._plan = self._plan, None
            path, expected = plan.result()
            self._expectations.publish(encoding.scan(self._stamp, frames.base_frame, expected))
            self._publish(self._stamp, frames.odom_frame, path, self._odometry)
        is_due = estimate.updated or not 0 <= stamp - self._stamp < _PERIOD
        publishers = self._publisher, self._expectations
        if is_due and not self._plan and any(each.get_subscription_count() for each in publishers):
            self._stamp, self._odometry = stamp, localizer.odometry
            planner, site = localizer.path_planner(), localizer.site
            hypotheses = () if estimate.state is State.LOST else estimate.hypotheses
            self._plan = self._thread.submit(lambda: (planner(), expected_on_site(site, hypotheses)))

    def _publish(self, stamp: int, frame: str, path: Floats | None, odometry: Pose) -> None:
        poses: Floats = np.empty((0, 3))
        if path is not None:
            dx, dy = np.gradient(path, axis=0).T
            poses = compose_all(odometry, np.column_stack([path, np.arctan2(dy, dx)]))
        self._publisher.publish(encoding.path(stamp, frame, poses))


def expected_on_site(site: Site, hypotheses: Sequence[Hypothesis]) -> Scan:
    """The obstacles that are expected on every likely floor, each by its own map and hypotheses."""
    shares: defaultdict[str, float] = defaultdict(float)
    for each in hypotheses:
        shares[each.floor] += each.probability
    scans, covered = [], 0.0
    for name in sorted(shares, key=lambda name: -shares[name]) or site.floors:
        scans.append(
            expected_scan(site.floors[name].grid, [each for each in hypotheses if each.floor == name])
        )
        if (covered := covered + shares[name]) >= _LIKELY:
            break
    return dataclasses.replace(scans[0], ranges=np.stack([scan.ranges for scan in scans]).max(axis=0))
