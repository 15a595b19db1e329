"""Publishers, subscriptions, services and timers that are made together and destroyed together."""

import copy
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.subscription import Subscription
from rclpy.timer import Timer

try:
    from rclpy.event_handler import PublisherEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks

RELIABLE = QoSProfile(depth=10)
NEWEST = QoSProfile(depth=1)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SENSOR_DATA = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
TF = QoSProfile(depth=100)
TF_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_OVERRIDABLE = QoSPolicyKind.DEPTH, QoSPolicyKind.DURABILITY, QoSPolicyKind.HISTORY, QoSPolicyKind.RELIABILITY


class Endpoints:
    """Creates a node's endpoints. With `overridable`, the `qos_overrides.*` parameters apply to them."""

    def __init__(self, node: Node, overridable: bool = False) -> None:
        self._node = node
        self._overrides = QoSOverridingOptions(_OVERRIDABLE if overridable else ())
        self._created = ExitStack()

    def publisher(self, message_type: type, topic: str, qos: QoSProfile) -> Publisher:
        """A publisher, which also takes serialized messages."""
        publisher = self._node.create_publisher(
            message_type,
            topic,
            copy.copy(qos),  # rclpy writes overrides into it
            qos_overriding_options=self._overrides,
            # Each handler slows every turn of the executor, and the subscriber reports a mismatch anyway.
            event_callbacks=PublisherEventCallbacks(use_default_callbacks=False),
        )
        self._created.callback(self._node.destroy_publisher, publisher)
        return publisher

    def subscription(
        self, message_type: type, topic: str, callback: Callable[[Any], None], qos: QoSProfile, **options: Any
    ) -> Subscription:
        """A subscription. `options` are those of rclpy, such as `raw`."""
        subscription = self._node.create_subscription(
            message_type, topic, callback, copy.copy(qos), qos_overriding_options=self._overrides, **options
        )
        self._created.callback(self._node.destroy_subscription, subscription)
        return subscription

    def service(self, service_type: type, name: str, action: Callable[[Any], None]) -> None:
        """A service that hands its request to `action` and replies with nothing."""

        def serve(request: Any, response: Any) -> Any:
            action(request)
            return response

        self._created.callback(
            self._node.destroy_service, self._node.create_service(service_type, name, serve)
        )

    def timer(self, period: float, callback: Callable[[], None]) -> Timer:
        """A timer in real time, which goes on when simulated time stands still."""
        timer = self._node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._created.callback(self._node.destroy_timer, timer)
        return timer

    def group(self) -> "Endpoints":
        """Endpoints that can be closed apart from these, and are closed with them."""
        group = copy.copy(self)
        group._created = self._created.enter_context(ExitStack())
        return group

    def on_close(self, action: Callable[[], None]) -> None:
        """Call `action` once all that is made later has been destroyed."""
        self._created.callback(action)

    def close(self) -> None:
        """Destroy everything made so far."""
        self._created.close()
