"""A drive along the localizer's `disambiguation_path`, which ends when the robot is localized."""

import logging
import math
import time
from collections.abc import Callable

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist
from nav_msgs.msg import Path
from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger

from niching_mcl.core.arrays import Floats
from niching_mcl.core.errors import NichingMclError
from niching_mcl.core.estimate import SYMMETRIC, State
from niching_mcl.core.poses import Pose
from niching_mcl.guidance.path_follower import STOP, PathFollower
from niching_mcl.io.cdr import decoding
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.ros.declarations import FrameParameters, RelocalizeParameters
from niching_mcl.ros.driving.velocities import VelocityOutput
from niching_mcl.ros.endpoints import LATCHED, RELIABLE, SENSOR_DATA, Endpoints
from niching_mcl.ros.localizer.inputs.frames import Frames
from niching_mcl.ros.localizer.inputs.polling import decoded
from niching_mcl.ros.localizer.inputs.scan_queue import PlacedScan, ScanQueue

log = logging.getLogger(__name__)

_WATCH_PERIOD = 0.05  # seconds
_PATH_LIFE = 4 * SECOND  # the localizer renews it at least once a second


class Drive:
    """Serves `~/start` and `~/stop`. It commands only during a run, which always ends with a stop."""

    def __init__(
        self,
        node: Node,
        endpoints: Endpoints,
        output: VelocityOutput,
        limits: RelocalizeParameters,
        names: FrameParameters,
    ) -> None:
        self.is_running = False
        self.is_localized = self.is_needed = False
        """What `localization_status` says. Neither holds while the localizer uses no scans."""
        self.is_held = False
        """While this is set the robot stands, and `max_time` does not run."""
        self._output, self._limits, self._names = output, limits, names
        self._run, self._frames = endpoints.group(), Frames(endpoints, names, self._advance)
        self._queue = ScanQueue(self._frames)
        self._watched = self._last_scan = self._elapsed = self._driven = 0.0
        self._stamp, self._path_stamp = -1, 0
        self._odometry: Pose | None = None
        self._path: Floats | None = None
        self._mapped: Floats = np.empty((0, 2))
        endpoints.subscription(DiagnosticStatus, "localization_status", self._on_status, LATCHED)
        _serve(node, "~/start", self.start)
        _serve(node, "~/stop", lambda: self.end("asked to stop"))

    def start(self) -> str:
        """Begin a run, and say what came of it."""
        if self.is_localized or self.is_running:
            return "already localized" if self.is_localized else "already driving"
        self.is_running, self._watched, self._elapsed, self._driven = True, time.monotonic(), 0.0, 0.0
        self._odometry = self._path = None
        self._mapped = np.empty((0, 2))
        limits = self._limits
        self._follower = PathFollower(limits.robot_radius, limits.max_speed, limits.max_turn_rate)
        self._run.subscription(LaserScan, limits.scan_topic, self._on_scan, SENSOR_DATA, raw=True)
        self._run.subscription(Path, "disambiguation_path", self._on_path, RELIABLE)
        self._run.subscription(LaserScan, "expected_scan", self._on_expected_scan, RELIABLE, raw=True)
        self._run.timer(_WATCH_PERIOD, self._watch)
        log.info("driving until the robot is localized")
        return "driving"

    def end(self, why: str) -> str:
        """End the run, if there is one."""
        if self.is_running:
            self.is_running = False
            self._output.stop()
            self._run.close()
            self._queue.clear()
            log.info("%s, after %.1f m", why, self._driven)
        return "stopped"

    def _on_status(self, status: DiagnosticStatus) -> None:
        is_fresh = status.level != DiagnosticStatus.STALE
        self.is_localized = is_fresh and status.message == State.LOCALIZED
        self.is_needed = is_fresh and not self.is_localized
        if self.is_localized:
            self.end("localized")
        elif any(item.value == SYMMETRIC for item in status.values):
            self.end(SYMMETRIC)

    def _on_path(self, path: Path) -> None:
        points = np.array([(each.pose.position.x, each.pose.position.y) for each in path.poses])
        is_usable = path.header.frame_id.lstrip("/") == self._names.odom_frame and np.isfinite(points).all()
        if not is_usable:
            log.warning("ignoring a path that is not finite, or not in the frame %s", self._names.odom_frame)
        self._path = points if is_usable and len(points) else None
        self._path_stamp = path.header.stamp.sec * SECOND + path.header.stamp.nanosec

    def _on_expected_scan(self, data: bytes) -> None:
        self._frames.refresh()
        for message in decoded(decoding.scan, [data], "expected_scan"):
            if odometry := self._frames.odometry_near(message.stamp):
                self._mapped = transforms.mounted_scan(message, transforms.IDENTITY, "").endpoints(odometry)

    def _on_scan(self, data: bytes) -> None:
        for message in decoded(decoding.scan, [data], self._limits.scan_topic):
            self._queue.add(message)
        self._advance()

    def _advance(self) -> None:
        self._frames.refresh()
        for placed in self._queue.take_ready():
            if self.is_running and placed.message.stamp != self._stamp:
                self._stamp, self._last_scan = placed.message.stamp, time.monotonic()
                try:
                    self._steer(placed)
                except NichingMclError as error:
                    self._output.stop()
                    self._queue.drop(str(error))

    def _steer(self, placed: PlacedScan) -> None:
        odometry = transforms.to_pose(placed.odometry)
        self._driven += math.dist(odometry[:2], (self._odometry or odometry)[:2])
        self._odometry = odometry
        if self._driven >= self._limits.max_distance:
            self.end("giving up at max_distance")
            return
        has_path = abs(self._stamp - self._path_stamp) < _PATH_LIFE and not self.is_held
        scan, trouble = transforms.mounted_scan(placed.message, placed.mount, ""), self._follower.trouble
        command = self._follower.command(odometry, scan, self._path if has_path else None, self._mapped)
        if command == STOP:
            self._output.stop()
        else:
            twist = Twist()
            twist.linear.x, twist.angular.z = map(float, command)
            self._output.send(twist)
        if self._follower.trouble not in ("", trouble):
            log.warning("not driving: %s", self._follower.trouble)

    def _watch(self) -> None:
        now = time.monotonic()
        self._elapsed += 0.0 if self.is_held else now - self._watched
        self._watched = now
        if self._elapsed >= self._limits.max_time:
            self.end("giving up at max_time")
        elif now - self._last_scan > self._limits.scan_timeout and self._output.is_moving:
            self._output.stop()
            log.warning("stopping: no new scan for %g s", self._limits.scan_timeout)


def _serve(node: Node, name: str, action: Callable[[], str]) -> None:
    node.create_service(Trigger, name, lambda *_: Trigger.Response(success=True, message=action()))
