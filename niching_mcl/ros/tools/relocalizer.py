"""A node that, when asked, drives the localizer's `disambiguation_path` until the robot is localized."""

import logging
import math
import os
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger

from niching_mcl.core.arrays import Floats
from niching_mcl.core.errors import NichingMclError
from niching_mcl.core.estimate import SYMMETRIC, State
from niching_mcl.core.poses import Pose, compose_all, invert
from niching_mcl.io.cdr import decoding
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.ros.declarations import RELOCALIZE_DECLARATIONS, FrameParameters, RelocalizeParameters
from niching_mcl.ros.endpoints import LATCHED, RELIABLE, SENSOR_DATA, Endpoints
from niching_mcl.ros.localizer.inputs.frames import Frames
from niching_mcl.ros.localizer.inputs.scan_queue import PlacedScan, ScanQueue
from niching_mcl.ros.log_relay import LogRelay
from niching_mcl.ros.node_parameters import NodeParameters, given_at_start
from niching_mcl.upkeep.path_follower import STOP, PathFollower

log = logging.getLogger(__name__)

_WATCH_PERIOD = 0.05
_PATH_LIFE = 4 * SECOND  # the localizer renews it at least once a second


class RelocalizeNode(Node):
    """It publishes only during a run, which always ends with a stop if it has moved the robot."""

    def __init__(self) -> None:
        super().__init__("relocalize")
        LogRelay(self)
        given = {"enable_stamped_cmd_vel": os.environ.get("ROS_DISTRO") != "humble"} | given_at_start(self)
        fixed = frozenset(RELOCALIZE_DECLARATIONS)
        values = NodeParameters(self, RELOCALIZE_DECLARATIONS, given, lambda _: None, fixed).values
        self._limits = limits = RelocalizeParameters.from_values(values)
        self._names = FrameParameters(
            odom_frame=str(values["odom_frame_id"]), base_frame=str(values["base_frame_id"])
        )
        self._follower = PathFollower(limits.robot_radius, limits.max_speed, limits.max_turn_rate)
        endpoints = Endpoints(self)
        self._run, self._frames = endpoints.group(), Frames(endpoints, self._names, self._advance)
        self._queue = ScanQueue(self._frames)
        self._commands = endpoints.publisher(
            TwistStamped if limits.enable_stamped_cmd_vel else Twist, "cmd_vel", RELIABLE
        )
        self._is_running = self._is_moving = self._is_localized = False
        self._began = self._last_scan = self._driven = 0.0
        self._stamp, self._path_stamp = -1, 0
        self._odometry: Pose | None = None
        self._path: Floats | None = None
        endpoints.subscription(DiagnosticStatus, "localization_status", self._on_status, LATCHED)
        self.create_service(Trigger, "~/start", lambda _, reply: _answer(reply, self._start()))
        self.create_service(Trigger, "~/stop", lambda _, reply: _answer(reply, self._end("asked to stop")))
        if limits.autostart:
            self._start()

    def destroy_node(self) -> None:
        """Stop the robot first."""
        was_moving = self._is_moving
        self._end("shutting down")
        if was_moving:
            time.sleep(4 * _WATCH_PERIOD)  # for the message to leave
        super().destroy_node()

    def _start(self) -> str:
        if self._is_localized or self._is_running:
            return "already localized" if self._is_localized else "already driving"
        self._is_running, self._began, self._driven = True, time.monotonic(), 0.0
        self._odometry = self._path = None
        self._run.subscription(LaserScan, self._limits.scan_topic, self._on_scan, SENSOR_DATA, raw=True)
        self._run.subscription(Path, "disambiguation_path", self._on_path, RELIABLE)
        self._run.timer(_WATCH_PERIOD, self._watch)
        log.info("driving until the robot is localized")
        return "driving"

    def _end(self, why: str) -> str:
        if self._is_running:
            self._is_running = False
            self._send(STOP)
            self._run.close()
            self._queue.clear()
            log.info("%s, after %.1f m", why, self._driven)
        return "stopped"

    def _on_status(self, status: DiagnosticStatus) -> None:
        self._is_localized = status.message == State.LOCALIZED and status.level != DiagnosticStatus.STALE
        if self._is_localized:
            self._end("localized")
        elif any(item.value == SYMMETRIC for item in status.values):
            self._end(SYMMETRIC)

    def _on_path(self, path: Path) -> None:
        points = np.array([(each.pose.position.x, each.pose.position.y, 0.0) for each in path.poses])
        is_usable = path.header.frame_id.lstrip("/") == self._names.odom_frame and np.isfinite(points).all()
        if not is_usable:
            log.warning("ignoring a path that is not finite, or not in the frame %s", self._names.odom_frame)
        self._path = points if is_usable and len(points) else None
        self._path_stamp = path.header.stamp.sec * SECOND + path.header.stamp.nanosec

    def _on_scan(self, data: bytes) -> None:
        self._queue.add(decoding.scan(data))
        self._advance()

    def _advance(self) -> None:
        self._frames.refresh()
        for placed in self._queue.take_ready():
            if self._is_running and placed.message.stamp != self._stamp:
                self._stamp, self._last_scan = placed.message.stamp, time.monotonic()
                try:
                    self._steer(placed)
                except NichingMclError as error:
                    self._send(STOP)
                    self._queue.drop(str(error))

    def _steer(self, placed: PlacedScan) -> None:
        odometry = transforms.to_pose(placed.odometry)
        self._driven += math.dist(odometry[:2], (self._odometry or odometry)[:2])
        self._odometry, path = odometry, None
        if self._driven >= self._limits.max_distance:
            self._end("giving up at max_distance")
            return
        if self._path is not None and abs(self._stamp - self._path_stamp) < _PATH_LIFE:
            path = compose_all(invert(odometry), self._path)[:, :2]
        self._send(self._follower.command(path, transforms.mounted_scan(placed.message, placed.mount, "")))

    def _watch(self) -> None:
        now = time.monotonic()
        if now - self._began >= self._limits.max_time:
            self._end("giving up at max_time")
        elif now - self._last_scan > self._limits.scan_timeout and self._is_moving:
            log.warning("stopping: no new scan for %g s", self._limits.scan_timeout)
            self._send(STOP)

    def _send(self, command: tuple[float, float]) -> None:
        if command == STOP and not self._is_moving:
            return
        self._is_moving, twist = command != STOP, Twist()
        twist.linear.x, twist.angular.z = map(float, command)
        if self._limits.enable_stamped_cmd_vel:
            twist = TwistStamped(twist=twist)
            twist.header.stamp, twist.header.frame_id = (
                self.get_clock().now().to_msg(),
                self._names.base_frame,
            )
        self._commands.publish(twist)


def _answer(reply: Trigger.Response, message: str) -> Trigger.Response:
    reply.success, reply.message = True, message
    return reply
