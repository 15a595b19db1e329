"""All that the localizer node has between configure and cleanup: its inputs, and what it does with them."""

import dataclasses
import logging
import time
from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav2_msgs.srv import SetInitialPose
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Empty

from niching_mcl.core.errors import MapError, PoseError
from niching_mcl.io.cdr import decoding
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.ros.declarations import Settings
from niching_mcl.ros.endpoints import LATCHED, RELIABLE, SENSOR_DATA, Endpoints
from niching_mcl.ros.localizer.filter_host import FilterHost
from niching_mcl.ros.localizer.heartbeat import Heartbeat
from niching_mcl.ros.localizer.initial_pose import PoseSaver, pose_in_file, pose_in_message
from niching_mcl.ros.localizer.pipeline import Pipeline
from niching_mcl.ros.localizer.polling import PolledClock, queued
from niching_mcl.ros.localizer.tracker import GivenPose

log = logging.getLogger(__name__)

_REPORT_PERIOD = 1.0
_SILENCE = 3.0  # seconds without a scan that are worth a warning


class Localization:
    """`stored` is a pose from before the last cleanup."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        stored: GivenPose | None,
        recent_warnings: Callable[[], list[str]],
    ) -> None:
        self._settings, self._stored, self._recent_warnings = settings, stored, recent_warnings
        self._is_active, self._last_scan = False, 0.0
        self._saver: PoseSaver | None = None
        self._clock = PolledClock(node)
        self._host = FilterHost(settings.filter)
        self._host.first_map_only = settings.topics.first_map_only
        overridable = settings.topics.allow_parameter_qos_overrides
        self._endpoints, self._scan_endpoint, self._map_endpoint = (
            Endpoints(node, overridable) for _ in range(3)
        )
        try:
            self._open(node)
        except Exception:
            self.close()
            raise

    def activate(self) -> None:
        """Apply the initial pose, and start the output and the bond."""
        start, tracker = self._settings.start, self._pipeline.tracker
        given, self._stored = self._stored, None
        if start.set_initial_pose:
            given = GivenPose((start.x, start.y, start.yaw), np.zeros((3, 3)))
        elif tracker.correction is None:  # after a mere pause, the filter knows better than the file
            given = pose_in_file(start, self._settings.frames.global_frame) or given
        if given:
            tracker.start_at(given)
        tracker.request_update()
        self._is_active, self._last_scan = True, time.monotonic()
        self._heartbeat.start()
        self._heartbeat.set_period(self._settings.lifecycle.bond_heartbeat_period)
        self._restart_saver()

    def deactivate(self) -> None:
        """Fall silent and break the bond. The map and the particles stay."""
        self._is_active = False
        self._pipeline.pause()
        # Latched, the last status would go on saying that all is well.
        self._pipeline.status.report(self._clock.now(), self._pipeline.tracker.result, "inactive", [])
        self._heartbeat.stop()
        self._restart_saver()

    def known_pose(self) -> GivenPose | None:
        """The pose to carry over a cleanup."""
        return self._stored or self._pipeline.tracker.known_pose()

    def change(self, settings: Settings) -> None:
        """Go on with other parameters."""
        old, self._settings = self._settings, settings
        self._host.set_parameters(settings.filter)
        self._host.first_map_only = settings.topics.first_map_only
        self._pipeline.frames.parameters = settings.frames
        self._pipeline.tracker.publish_when_ambiguous = settings.topics.publish_when_ambiguous
        if settings.topics.scan_topic != old.topics.scan_topic:
            self._subscribe_to_scans()
        if settings.topics.map_topic != old.topics.map_topic:
            self._subscribe_to_maps()
        if self._is_active and settings.lifecycle != old.lifecycle:
            self._heartbeat.set_period(settings.lifecycle.bond_heartbeat_period)
        if (settings.start, settings.frames) != (old.start, old.frames):
            self._restart_saver()

    def close(self) -> None:
        """Free everything."""
        if self._is_active:
            self.deactivate()
        for part in (self._scan_endpoint, self._map_endpoint, self._endpoints, self._host):
            part.close()

    def _open(self, node: Node) -> None:
        endpoints, name = self._endpoints, node.get_fully_qualified_name()
        self._heartbeat = Heartbeat(endpoints, node.get_name())
        self._pipeline = Pipeline(endpoints, self._host, self._settings.frames, name, self._clock.now)
        tracker = self._pipeline.tracker
        tracker.publish_when_ambiguous = self._settings.topics.publish_when_ambiguous
        self._subscribe_to_scans()
        self._subscribe_to_maps()
        # Best effort also hears a reliable publisher, but it may lose the one pose that a user sends.
        endpoints.subscription(PoseWithCovarianceStamped, "initialpose", self._on_pose, RELIABLE)
        endpoints.service(SetInitialPose, "set_initial_pose", lambda request: self._on_pose(request.pose))
        endpoints.service(Empty, "reinitialize_global_localization", lambda _: self._search())
        endpoints.service(Empty, "request_nomotion_update", lambda _: tracker.request_update())
        endpoints.timer(_REPORT_PERIOD, self._report)
        self._clock.now()

    def _subscribe_to_scans(self) -> None:
        self._scan_endpoint.close()
        topic = self._settings.topics.scan_topic
        self._scans = self._scan_endpoint.subscription(LaserScan, topic, self._on_scan, SENSOR_DATA, raw=True)

    def _subscribe_to_maps(self) -> None:
        self._map_endpoint.close()
        topic = self._settings.topics.map_topic
        self._maps = self._map_endpoint.subscription(OccupancyGrid, topic, self._on_map, LATCHED, raw=True)

    def _restart_saver(self) -> None:
        if self._saver:
            self._saver.stop()
        start, frame, tracker = (
            self._settings.start,
            self._settings.frames.global_frame,
            self._pipeline.tracker,
        )
        is_wanted = self._is_active and start.save_pose_rate > 0
        self._saver = PoseSaver(start, frame, lambda: tracker.result) if is_wanted else None

    def _on_scan(self, data: bytes) -> None:
        self._last_scan = time.monotonic()
        if self._is_active and self._host.has_map:
            for scan in (data, *queued(self._scans)):
                self._pipeline.add(scan)
            self._pipeline.advance()

    def _on_map(self, data: bytes) -> None:
        if self._host.first_map_only and self._host.has_map:
            return
        try:
            frame, grid = decoding.occupancy_grid(data)
        except MapError as error:
            log.warning("ignoring the new map: %s", error)
            return
        if frame != self._settings.frames.global_frame:
            log.warning("the map's frame is %r, not %r", frame, self._settings.frames.global_frame)
        self._host.set_map(grid)

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        try:
            given = pose_in_message(message, self._settings.frames.global_frame)
        except PoseError as error:
            log.warning("ignoring the initial pose: %s", error)
            return
        log.info("initial pose: x %.3f m, y %.3f m, yaw %.3f rad", *given.pose)
        stamp = message.header.stamp
        odometry = self._pipeline.odometry_near(stamp.sec * SECOND + stamp.nanosec or None)
        given = dataclasses.replace(given, odometry=odometry)
        if self._is_active:
            self._pipeline.tracker.start_at(given)
        else:
            self._stored = given

    def _search(self) -> None:
        log.info("searching the whole map%s", "" if self._host.has_map else " as soon as there is one")
        self._stored = None
        self._pipeline.tracker.search()

    def _report(self) -> None:
        self._pipeline.advance()
        now, tracker = self._clock.now(), self._pipeline.tracker
        if not self._is_active:
            return
        missing = awaited = self._missing_input()
        if not missing and tracker.result and tracker.correction is None:
            awaited = "no pose yet: waiting until the scans single out one place, or for an initial pose"
        if awaited:
            log.warning("%s", awaited)
        missing = missing or self._pipeline.blockage
        notes = [
            ("waiting_for", missing or awaited),
            *(("warning", text) for text in self._recent_warnings()),
        ]
        self._pipeline.status.report(now, tracker.result, missing, notes)

    def _missing_input(self) -> str:
        if not self._host.has_map:
            return f"no map yet from {self._maps.topic_name}"
        silence = time.monotonic() - self._last_scan
        return f"no scan on {self._scans.topic_name} for {silence:.0f} s" if silence > _SILENCE else ""
