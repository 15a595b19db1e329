"""Subscriptions that are read when their data is needed.

Waking rclpy's executor costs more than most updates of the filter, and TF, odometry and a simulated clock
would wake it hundreds of times a second. Their messages wait in the middleware's queues instead.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.subscription import Subscription
from rosgraph_msgs.msg import Clock

from niching_mcl.core.errors import MessageError

log = logging.getLogger(__name__)

_Message = TypeVar("_Message")


class Polled(ReentrantCallbackGroup):
    """A callback group whose messages wake the executor only while `wakes` is set."""

    wakes = False

    def can_execute(self, entity: Any) -> bool:
        return self.wakes


def queued(subscription: Subscription) -> Iterator[Any]:
    """Take the messages that wait, oldest first. A flood cannot keep this from ending."""
    with subscription.handle:
        for _ in range(max(subscription.qos_profile.depth, 1)):
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            yield taken[0]


def decoded(decode: Callable[[bytes], _Message], messages: Iterable[bytes], topic: str) -> Iterator[_Message]:
    """Those that can be read. Each of the others gets a warning."""
    for data in messages:
        try:
            yield decode(data)
        except MessageError as error:
            log.warning("ignoring a message on %s: %s", topic, error)


class PolledClock:
    """A node's clock, for which rclpy's own subscription to /clock is polled."""

    def __init__(self, node: Node) -> None:
        self._node, self._group = node, Polled()

    def now(self) -> int:
        """The time in nanoseconds."""
        for subscription in self._node.subscriptions:
            if subscription.msg_type is Clock:
                subscription.callback_group = self._group
                for message in queued(subscription):
                    subscription.callback(message)
        return self._node.get_clock().now().nanoseconds
