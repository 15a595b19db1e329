"""The path of a scan: wait for its transforms, update the filter, and publish."""

import logging
import time
from collections.abc import Callable

from geometry_msgs.msg import PoseWithCovarianceStamped
from tf2_msgs.msg import TFMessage

from niching_mcl.core.errors import NichingMclError
from niching_mcl.core.poses import Pose
from niching_mcl.io.cdr import decoding, encoding
from niching_mcl.io.cdr.decoding import ScanMessage
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND, TransformError
from niching_mcl.ros.declarations import FrameParameters
from niching_mcl.ros.endpoints import LATCHED, TF, Endpoints
from niching_mcl.ros.localizer.filter_host import FilterHost
from niching_mcl.ros.localizer.frames import Frames
from niching_mcl.ros.localizer.scan_queue import PlacedScan, ScanQueue
from niching_mcl.ros.localizer.status import Status
from niching_mcl.ros.localizer.tracker import Tracker
from niching_mcl.ros.localizer.views import Views

log = logging.getLogger(__name__)


class Pipeline:
    """`name` is the node's full name, and `now` gives its time."""

    def __init__(
        self,
        endpoints: Endpoints,
        host: FilterHost,
        frames: FrameParameters,
        name: str,
        now: Callable[[], int],
    ) -> None:
        self.tracker = Tracker()
        self.frames = Frames(endpoints, frames, on_news=self.advance)
        self.status = Status(endpoints, name)
        self.blockage = ""
        """Why the latest scan went unused, if it did."""
        self._host = host
        self._queue = ScanQueue(self._place, self._drop)
        self._views = Views(endpoints, now)
        self._tf = endpoints.publisher(TFMessage, "/tf", TF)
        self._pose = endpoints.publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
        self._odometry_source = self.frames.source

    def add(self, data: bytes) -> None:
        """Queue a serialized scan."""
        scan = decoding.scan(data)
        if jump := self._queue.jump_back(scan):
            log.warning("time jumped back by %.1f s; keeping the pose and forgetting old transforms", jump)
            self.frames.refresh()  # first, because what waits there may date from before the jump
            self.frames.forget_motion()
            self.tracker.reset_odometry()
            self._queue.clear()
        self._queue.add(scan)

    def advance(self) -> None:
        """Use the scans whose transforms have arrived."""
        start = time.perf_counter()
        self._refresh_frames()
        for placed in self._queue.take_ready(self.frames.parameters.transform_tolerance):
            try:
                self._use(placed, start)
            except NichingMclError as error:
                self._drop(str(error))
            except Exception:  # one scan is a smaller loss than the robot's localizer
                log.exception("the filter failed on a scan")
        self.frames.wake(len(self._queue) > 0)

    def pause(self) -> None:
        """Forget the scans that wait."""
        self._queue.clear()

    def odometry_near(self, stamp: int | None) -> Pose | None:
        """The odometry at `stamp`, or else the latest, if there is any."""
        self._refresh_frames()
        for when in (stamp, None):
            try:
                return transforms.to_pose(self.frames.odometry(when))
            except TransformError:
                continue
        return None

    def _refresh_frames(self) -> None:
        self.frames.refresh()
        if self.frames.source != self._odometry_source:
            self._odometry_source = self.frames.source
            self.tracker.reset_odometry()

    def _place(self, scan: ScanMessage) -> PlacedScan:
        stamp = scan.stamp or None  # as in tf2, zero means the latest
        return PlacedScan(scan, self.frames.odometry(stamp), self.frames.mount(scan.frame, stamp))

    def _drop(self, reason: str) -> None:
        self.blockage = reason
        log.warning("dropping a scan: %s", reason)

    def _use(self, placed: PlacedScan, start: float) -> None:
        names, stamp = self.frames.parameters, placed.message.stamp
        with self._host.borrow() as localizer:
            is_new = localizer is not None and self.tracker.step(localizer, placed)
            correction, result, self.blockage = self.tracker.correction, self.tracker.result, ""
            if correction and names.tf_broadcast:
                valid_until = stamp + round(names.transform_tolerance * SECOND)
                self._tf.publish(encoding.tf(valid_until, names.global_frame, names.odom_frame, correction))
            if localizer is None or result is None:
                return
            latency, estimate = time.perf_counter() - start, result.estimate
            if is_new and estimate.pose:
                pose = encoding.pose_with_covariance(
                    stamp, names.global_frame, estimate.pose, estimate.covariance
                )
                self._pose.publish(pose)
            self._views.publish(names.global_frame, localizer, estimate)
            self.status.after_scan(result, latency)
