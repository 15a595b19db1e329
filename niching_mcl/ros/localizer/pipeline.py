"""A scan's way from its subscription to map→odom. All of it runs in the executor's thread."""

import logging
import math
import time
from collections.abc import Iterable

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from niching_mcl.core.errors import NichingMclError, PoseError
from niching_mcl.core.estimate import Estimate, State
from niching_mcl.core.poses import Pose
from niching_mcl.core.scan import Scan
from niching_mcl.io.cdr.decoding import SensorMessage
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.point_cloud import CloudMessage, cloud_scan
from niching_mcl.localizer import Localizer
from niching_mcl.ros.declarations import Settings
from niching_mcl.ros.endpoints import LATCHED, Endpoints
from niching_mcl.ros.localizer.filter_loader import FilterLoader
from niching_mcl.ros.localizer.inputs.frames import Frames
from niching_mcl.ros.localizer.inputs.initial_pose import GivenPose
from niching_mcl.ros.localizer.inputs.outside_evidence import OutsideEvidence
from niching_mcl.ros.localizer.inputs.polling import PolledClock
from niching_mcl.ros.localizer.inputs.pose_requests import PoseRequests
from niching_mcl.ros.localizer.inputs.scan_queue import PlacedScan, ScanQueue
from niching_mcl.ros.localizer.inputs.scan_topics import ScanTopic
from niching_mcl.ros.localizer.outputs.displays import Displays
from niching_mcl.ros.localizer.outputs.localized_flag import LocalizedFlag
from niching_mcl.ros.localizer.outputs.map_changes import MapChanges
from niching_mcl.ros.localizer.outputs.path_publisher import PathPublisher
from niching_mcl.ros.localizer.outputs.pose_publisher import PosePublisher
from niching_mcl.ros.localizer.outputs.state_log import StateLog
from niching_mcl.ros.localizer.outputs.status import Result, StatusPublisher
from niching_mcl.ros.localizer.site.served_floor import ServedFloor
from niching_mcl.ros.log_relay import LogRelay

log = logging.getLogger(__name__)

_REPORT_PERIOD = 1.0
_SILENCE = 3.0  # seconds without a scan that are worth a warning
_NO_POSE = (
    "no pose yet, so Nav2 waits for map→odom: drive the robot until the scans single out one place, "
    "or give it an initial pose"
)


class ScanPipeline:
    """Lives from configure to cleanup. Closing `endpoints` ends it."""

    def __init__(self, node: Node, endpoints: Endpoints, settings: Settings, relay: LogRelay) -> None:
        self.result: Result | None = None
        self._node = node
        self._settings, self._clock = settings, PolledClock(node)
        self._loader = FilterLoader(settings)
        endpoints.on_close(self._loader.close)
        self._frames = Frames(endpoints, settings.frames, on_news=self._advance)
        self._queue = ScanQueue(self._frames)
        self._served: ServedFloor | None = None
        self.requests = PoseRequests(endpoints, settings, self._odometry_near, self._served_floor)
        self._evidence = OutsideEvidence(endpoints, settings, self._frames)
        self._pose = PosePublisher(endpoints, settings)
        self._displays = Displays(endpoints, self._clock.now)
        self._path = PathPublisher(endpoints)
        self._changes: MapChanges | None = None
        self._changes_endpoints = endpoints.group()
        self._status = StatusPublisher(endpoints, node.get_fully_qualified_name(), relay)
        self._flag, self._state_log = LocalizedFlag(endpoints), StateLog()
        self._endpoints, self._map_endpoints = endpoints, endpoints.group()
        self._scans: list[ScanTopic] = []
        self._subscribe_to_scans()
        self._connect_maps()
        self._odometry_source, self._has_new_odometry, self._last_scan = self._frames.source, False, 0.0
        endpoints.timer(_REPORT_PERIOD, self.report)
        self._clock.now()

    # A scan's way, in order

    def _on_scans(self, scans: Iterable[SensorMessage]) -> None:
        self._last_scan = time.monotonic()
        if not (self.requests.is_active and self._loader.has_map):
            return
        for scan in scans:
            if jump := self._queue.jump_back(scan):
                log.warning(
                    "time jumped back by %.1f s; keeping the pose and forgetting old transforms", jump
                )
                self._frames.refresh()  # first, because what waits there may date from before the jump
                self._frames.forget_motion()
                self._forget_odometry()
                self._queue.clear()
                self._evidence.clear()
            self._queue.add(scan)
        self._advance()

    def _advance(self) -> None:
        """Answer the scans whose transforms have arrived."""
        start = time.perf_counter()
        self._refresh_frames()
        for placed in self._queue.take_ready():
            try:
                with self._loader.borrow() as localizer:
                    self._answer(localizer, placed, start)
            except NichingMclError as error:
                self._queue.drop(str(error))
            except Exception:  # one scan is a smaller loss than the robot's localizer
                log.exception("the filter failed on a scan")

    def _answer(self, localizer: Localizer | None, placed: PlacedScan, start: float) -> None:
        stamp, odometry = placed.message.stamp, transforms.to_pose(placed.odometry)
        self._queue.blockage = ""
        if localizer is None:  # it is busy with a new map
            self._pose.repeat(stamp)
            return
        if self._has_new_odometry:
            localizer.reset_odometry()
            self._has_new_odometry = False
        if self.requests.wants_update:
            self._pose.renew()
        if self.requests.apply(localizer, odometry):
            self._pose.start()
        self._evidence.apply(localizer, stamp)
        self.result = result = self._update(localizer, odometry, placed)
        self._serve(localizer.floor)
        has_wheels = self._settings.frames.odom_source != "lidar"
        link = placed.odometry if has_wheels else transforms.from_pose(localizer.odometry)
        self._pose.publish(stamp, result.estimate, link)
        latency = time.perf_counter() - start
        self._flag.after_scan(stamp, result.estimate.state is State.LOCALIZED)
        self._state_log.note(result.estimate, time.monotonic())
        self._displays.publish(self._settings.frames.global_frame, localizer, result.estimate)
        self._status.after_scan(result, latency)
        self._path.after_scan(stamp, self._settings.frames, localizer, result.estimate)
        self._track_changes(localizer, result.estimate)

    def _scan_of(self, placed: PlacedScan) -> Scan:
        message, _, mount = placed
        if isinstance(message, CloudMessage):
            odometry_at = self._frames.odometry if message.stamp else None
            return cloud_scan(message, mount, message.frame, self._settings.clouds, odometry_at)
        return transforms.mounted_scan(message, mount, message.frame)

    def _update(self, localizer: Localizer, odometry: Pose, placed: PlacedScan) -> Result:
        scan = self._scan_of(placed)
        start = time.perf_counter()
        estimate = localizer.update(None if self._settings.frames.odom_source == "lidar" else odometry, scan)
        seconds = time.perf_counter() - start
        if estimate.pose and not math.isfinite(sum(estimate.pose) + estimate.covariance.sum()):
            raise PoseError("the estimate is not finite")
        if (last := self.result) and not estimate.updated:
            count, seconds = last.particle_count, last.update_seconds
        else:
            count = len(localizer.weights)
        return Result(estimate, odometry, localizer.grid, count, seconds, localizer.robot_faults)

    def _serve(self, floor: str | None) -> None:
        """A new floor's map goes out together with a pose on it."""
        frame = self._settings.frames.global_frame
        if self._served and floor is not None and self._served.serve(floor, frame):
            self._pose.renew()

    def _track_changes(self, localizer: Localizer, estimate: Estimate) -> None:
        is_wanted = self._settings.topics.track_map_changes
        changes = self._changes
        if changes and not (
            is_wanted and changes.grid is localizer.grid and changes.floor == localizer.floor
        ):
            self._changes = None
            self._changes_endpoints.close()
        if is_wanted:
            self._changes = self._changes or MapChanges(
                self._changes_endpoints, localizer.grid, localizer.floor
            )
            self._changes.after_scan(localizer, estimate)

    # What the node calls

    def activate(self) -> None:
        """Apply the initial pose, and start the output."""
        self.requests.activate(has_pose=self._pose.correction is not None)
        self._refresh_frames()  # first, because tags that were seen while inactive wait there
        self._evidence.clear()
        self._serve(self._served_floor())
        self._last_scan = time.monotonic()

    def deactivate(self) -> None:
        """Fall silent. The map and the particles stay."""
        self.requests.is_active = False
        self._queue.clear()
        self._flag.withdraw()
        # Latched, the last status would go on saying that all is well.
        self._status.report(self._clock.now(), self.result, "inactive")

    def change(self, settings: Settings) -> None:
        """Go on with other parameters."""
        old, old_site = self._settings.topics, self._settings.site
        self._settings = self.requests.settings = self._pose.settings = settings
        self._frames.parameters = settings.frames
        self._loader.change(settings)
        self._evidence.change(settings)
        if settings.topics.all_scan_topics != old.all_scan_topics:
            self._subscribe_to_scans()
        if settings.topics.map_topic != old.map_topic or settings.site is not old_site:
            self._connect_maps()

    def known_pose(self) -> GivenPose | None:
        """The pose that was last given or published, to carry over a cleanup."""
        if self.requests.held or self.requests.starts:
            return self.requests.held or self.requests.starts[-1]
        if self._pose.correction and self.result and self.result.estimate.pose:
            odometry = None if self._has_new_odometry else self.result.odometry
            estimate = self.result.estimate
            floor = estimate.floor if estimate.state is State.LOCALIZED else ""  # a guess must stay one
            return GivenPose(self.result.estimate.pose, estimate.covariance, odometry, floor=floor or None)
        return None

    def report(self) -> None:
        """Publish the status, and log what the node is waiting for."""
        self._advance()
        for topic in self._scans:
            topic.follow_publishers()
        self._state_log.flush(time.monotonic())
        now, silence = self._clock.now(), time.monotonic() - self._last_scan
        if not self.requests.is_active:
            return
        missing = f"no scan on {self._scans[0].name} for {silence:.0f} s" if silence > _SILENCE else ""
        if not self._loader.has_map:
            missing = f"no map yet from {self._settings.topics.site or self._map_topic}"
        if self._served and self._node.count_publishers(self._map_topic) > 1:
            log.warning("another node publishes %s too: with a site, run no map server", self._map_topic)
        awaited = missing or (_NO_POSE if self.result and self._pose.correction is None else "")
        if awaited:
            log.warning("%s", awaited)
        disagreement = self._changes.disagreement if self._changes else None
        self._status.report(now, self.result, missing or self._queue.blockage, awaited, disagreement)
        if self._changes:
            self._changes.publish(self._settings.frames.global_frame)

    def _subscribe_to_scans(self) -> None:
        """A topic that stays keeps its subscription, whose type could not be changed at once."""
        old = {topic.name: topic for topic in self._scans}
        topics = {
            self._node.resolve_topic_name(topic): topic for topic in self._settings.topics.all_scan_topics
        }
        self._scans = [
            old.pop(name) if name in old else ScanTopic(self._node, self._endpoints, topic, self._on_scans)
            for name, topic in topics.items()
        ]
        for unwanted in old.values():
            unwanted.close()

    def _connect_maps(self) -> None:
        """The map's topic is an input, or on a site an output."""
        self._map_endpoints.close()
        topic, site = self._settings.topics.map_topic, self._settings.site
        self._map_topic = self._node.resolve_topic_name(topic)
        if site is None:
            self._served = None
            self._map_endpoints.subscription(OccupancyGrid, topic, self._loader.on_map, LATCHED, raw=True)
            return
        self._served = ServedFloor(self._map_endpoints, site, topic, self._served_floor())
        self._loader.use(site)
        if self.requests.is_active:
            self._serve(self._served.name)

    def _served_floor(self) -> str | None:
        return self._served.name if self._served else None

    def _odometry_near(self, stamp: int | None) -> Pose | None:
        self._refresh_frames()
        return self._frames.odometry_near(stamp)

    def _refresh_frames(self) -> None:
        self._frames.refresh()
        if self._frames.source != self._odometry_source:
            self._odometry_source = self._frames.source
            self._forget_odometry()

    def _forget_odometry(self) -> None:
        self._has_new_odometry = True
        self.requests.forget_odometry()
