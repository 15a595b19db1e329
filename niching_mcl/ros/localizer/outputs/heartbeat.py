"""The node's side of the bond with Nav2's lifecycle manager.

Like Nav2's own nodes, it outlives a dead manager, so it has no need to listen.
"""

import time
import uuid

from bond.msg import Status
from rclpy.qos import QoSProfile

from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.ros.endpoints import Endpoints
from niching_mcl.ros.localizer.outputs.repeater import Repeater

_TIMEOUT = 4.0


class Heartbeat:
    """Made at configure, so that the manager has discovered the topic by the time it waits for a beat."""

    def __init__(self, endpoints: Endpoints, node_name: str) -> None:
        self._publisher = endpoints.publisher(Status, "bond", QoSProfile(depth=5))
        self._status = Status(id=node_name, heartbeat_timeout=_TIMEOUT)
        self._repeater: Repeater | None = None

    def start(self) -> None:
        """Begin a new bond. It beats once it has a period."""
        self._status.instance_id = str(uuid.uuid4())
        self._status.active = True

    def set_period(self, period: float) -> None:
        """Beat every `period` seconds, or not at all if that is not positive."""
        if self._repeater:
            self._repeater.stop()
        self._status.heartbeat_period = period
        self._repeater = Repeater("heartbeat", period, self._beat) if period > 0 else None

    def stop(self) -> None:
        """Break the bond."""
        if self._repeater:
            self._repeater.stop()
            self._status.active = False
            self._repeater.call()
            self._repeater = None

    def _beat(self) -> None:
        stamp = self._status.header.stamp
        stamp.sec, stamp.nanosec = divmod(time.monotonic_ns(), SECOND)
        self._publisher.publish(self._status)
