"""Velocity topics, as Twist or TwistStamped. ROS joins neither to the other, and says nothing of it."""

import logging
import time
from collections.abc import Callable, Sequence
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from niching_mcl.ros.endpoints import NEWEST, RELIABLE, Endpoints

log = logging.getLogger(__name__)

_TYPES = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}
_ONLOOKERS = "_ros2cli", "rosbag2_recorder", "foxglove_bridge"  # nodes that take whichever type is sent
_GRAPH_PERIOD = 0.25  # seconds between looks at who is on a topic
_DISCOVERY = 5.0  # seconds after which a node that has not been found is taken not to exist
_DELIVERY = 0.2  # seconds that the last stop gets to leave the process


class VelocityOutput:
    """`cmd_vel`, in the type of its subscribers. `is_stamped` decides while there are none, or both kinds."""

    def __init__(self, node: Node, endpoints: Endpoints, is_stamped: bool, base_frame: str) -> None:
        self.is_moving = False
        """Whether the last command was not a stop."""
        self.was_heard = False
        """Whether any command has had a subscriber."""
        self._node, self._base_frame, self._endpoints = node, base_frame, endpoints.group()
        self._type = self._preferred = TwistStamped if is_stamped else Twist
        self._topic = "cmd_vel"
        self._publisher = self._endpoints.publisher(self._type, self._topic, RELIABLE)
        self._warning_due = time.monotonic() + _DISCOVERY
        endpoints.timer(_GRAPH_PERIOD, self._follow_subscribers)

    def send(self, command: Twist | TwistStamped) -> None:
        """A command of the right type goes out unchanged."""
        twist = command.twist if isinstance(command, TwistStamped) else command
        self.is_moving = twist != Twist()
        if self._type is TwistStamped and command is twist:
            command = TwistStamped(twist=twist)
            command.header.stamp = self._node.get_clock().now().to_msg()
            command.header.frame_id = self._base_frame
        self.was_heard = self.was_heard or self._publisher.get_subscription_count() > 0
        self._publisher.publish(command if self._type is TwistStamped else twist)

    def stop(self) -> None:
        """One stop and then silence, so that someone else can drive."""
        if self.is_moving:
            self.send(Twist())

    def stop_for_good(self) -> None:
        """Before the process ends: many bases keep their last command for ever."""
        if self.is_moving:
            self.stop()
            time.sleep(_DELIVERY)

    def move_to(self, topic: str) -> None:
        """Publish there from now on."""
        self._reopen(topic, self._type)

    def _reopen(self, topic: str, message_type: Any) -> None:
        self.stop()
        self._endpoints.close()  # first: a process can give a topic only one type
        self._topic, self._type = topic, message_type
        self._publisher = self._endpoints.publisher(message_type, topic, RELIABLE)

    def _follow_subscribers(self) -> None:
        topic = self._publisher.topic_name
        subscribers = self._node.get_subscriptions_info_by_topic(self._topic)  # which remaps the name itself
        wanted = _type_of(topic, subscribers, self._preferred)
        if wanted is None and (self.is_moving or time.monotonic() > self._warning_due):
            log.warning("nobody subscribes to %s, so the robot cannot move: is the base's driver up?", topic)
            self._warning_due = float("inf")
        elif wanted not in (None, self._type):
            self._reopen(self._topic, wanted)
            log.info("sending %s on %s, as its subscriber takes that", wanted.__name__, topic)


class VelocityInput:
    """Subscribes in the type of the topic's publishers. `is_stamped` decides if there are both kinds."""

    def __init__(
        self, node: Node, endpoints: Endpoints, topic: str, is_stamped: bool, callback: Callable[[Any], None]
    ) -> None:
        self._node, self._topic, self._callback, self._endpoints = node, topic, callback, endpoints.group()
        self._type: Any = None
        self._preferred = TwistStamped if is_stamped else Twist
        endpoints.timer(_GRAPH_PERIOD, self._follow_publishers)

    def _follow_publishers(self) -> None:
        topic = self._node.resolve_topic_name(self._topic)
        wanted = _type_of(topic, self._node.get_publishers_info_by_topic(topic), self._preferred)
        if wanted in (None, self._type):
            return
        if self._type:
            self._endpoints.close()  # the executor lets go of it, and frees the topic, by the next look
            self._type = None
        else:
            self._type = wanted
            self._endpoints.subscription(wanted, self._topic, self._callback, NEWEST)


def _type_of(topic: str, peers: Sequence[Any], preferred: type) -> Any:
    """The message type that `peers` use, or None if there are none."""
    types = {
        peer.node_name: _TYPES[peer.topic_type]
        for peer in peers
        if peer.topic_type in _TYPES and not peer.node_name.startswith(_ONLOOKERS)
    }
    if len(set(types.values())) < 2:
        return next(iter(types.values()), None)
    log.warning(
        "%s has both Twist and TwistStamped. Using %s, as enable_stamped_cmd_vel says, which leaves out %s",
        topic,
        preferred.__name__,
        ", ".join(sorted(name for name, kind in types.items() if kind is not preferred)),
    )
    return preferred
