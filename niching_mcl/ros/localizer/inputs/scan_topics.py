"""The lidars' topics, each of which carries either LaserScan or PointCloud2.

A node cannot subscribe to one topic with two types, so each subscription takes its publishers' type.
"""

import logging
from collections.abc import Callable, Iterable

from rclpy.node import Node
from rclpy.subscription import Subscription
from sensor_msgs.msg import LaserScan, PointCloud2

from niching_mcl.io.cdr import decoding
from niching_mcl.ros.endpoints import SENSOR_DATA, Endpoints
from niching_mcl.ros.localizer.inputs.polling import decoded, queued

log = logging.getLogger(__name__)

_TYPES = {"sensor_msgs/msg/LaserScan": LaserScan, "sensor_msgs/msg/PointCloud2": PointCloud2}
_RELEASE_TIME = 0.05  # seconds for the executor to let go of a subscription, which frees its topic's type

OnScans = Callable[[Iterable[decoding.SensorMessage]], None]


class ScanTopic:
    """Hands the messages that have arrived to `on_scans`, oldest first. Closing `endpoints` ends it."""

    _subscription: Subscription

    def __init__(self, node: Node, endpoints: Endpoints, topic: str, on_scans: OnScans) -> None:
        self.name = node.resolve_topic_name(topic)
        self._node, self._topic, self._on_scans = node, topic, on_scans
        self._endpoints, self._is_heard = endpoints.group(), False
        self._type = self._published_type(LaserScan)
        self._subscribe()

    def follow_publishers(self) -> None:
        """Call now and then. If nothing has come since the last call, it may be of the other type."""
        was_heard, self._is_heard = self._is_heard, False
        if not was_heard and (wanted := self._published_type(self._type)) is not self._type:
            log.info("%s carries %s", self.name, wanted.__name__)
            self._type = wanted
            self._endpoints.close()
            self._endpoints.timer(_RELEASE_TIME, self._subscribe)

    def close(self) -> None:
        """Stop listening."""
        self._endpoints.close()

    def _published_type(self, otherwise: type) -> type:
        names = {each.topic_type for each in self._node.get_publishers_info_by_topic(self.name)}
        types = [kind for name, kind in _TYPES.items() if name in names]
        if names and not types:
            log.warning("%s carries %s, which is neither LaserScan nor PointCloud2", self.name, min(names))
        return types[0] if types and otherwise not in types else otherwise

    def _subscribe(self) -> None:
        self._endpoints.close()
        self._subscription = self._endpoints.subscription(
            self._type, self._topic, self._on_message, SENSOR_DATA, raw=True
        )

    def _on_message(self, data: bytes) -> None:
        self._is_heard, subscription = True, self._subscription
        decode = decoding.cloud if subscription.msg_type is PointCloud2 else decoding.scan
        self._on_scans(decoded(decode, (data, *queued(subscription)), self.name))
