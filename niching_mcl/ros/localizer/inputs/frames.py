"""Where the robot and its lidars are, from TF and the odometry topic."""

import contextlib
import logging
from collections.abc import Callable, Container, Iterable
from importlib.util import find_spec
from typing import Protocol

from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from tf2_msgs.msg import TFMessage

from niching_mcl.core.errors import PoseError
from niching_mcl.core.poses import Pose
from niching_mcl.io.cdr import decoding
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import FrameTree, TransformError
from niching_mcl.io.frames.transforms import Transform
from niching_mcl.ros.declarations import FrameParameters
from niching_mcl.ros.endpoints import TF_STATIC, Endpoints
from niching_mcl.ros.localizer.inputs.polling import Polled, decoded, queued

log = logging.getLogger(__name__)

# Deep enough for all that arrives between two scans. Best effort also matches a reliable publisher.
_TF_QOS = QoSProfile(depth=400)
_ODOMETRY_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class Tree(Protocol):
    """What the node needs of a frame tree. FrameTree documents the methods."""

    def add(
        self, parent: str, child: str, stamp: int, transform: Transform, static: bool = False
    ) -> None: ...
    def lookup(self, target: str, source: str, stamp: int | None = None) -> Transform: ...
    def connects(self, first: str, second: str) -> bool: ...
    def forget_motion(self) -> None: ...


def new_tree() -> Tree:
    """A tree in tf2_ros wherever that is installed, or else our own."""
    if find_spec("tf2_ros") is None:
        return FrameTree()
    from niching_mcl.ros.localizer.inputs.tf2_tree import Tf2Tree

    return Tf2Tree()


class Frames:
    """Listens to TF and odometry. `on_news` is called after each message that wakes the executor."""

    def __init__(
        self, endpoints: Endpoints, parameters: FrameParameters, on_news: Callable[[], None]
    ) -> None:
        self.parameters = parameters
        self._on_news = on_news
        self._tree, self._topic_tree = new_tree(), FrameTree()
        self._topic_child: str | None = None
        self._uses_topic = False
        self.watch((), lambda _: None)
        self._tf_group, self._odom_group = Polled(), Polled()
        self._tf = endpoints.subscription(
            TFMessage, "/tf", self._on_tf, _TF_QOS, raw=True, callback_group=self._tf_group
        )
        self._odom = endpoints.subscription(
            Odometry, "odom", self._on_odometry, _ODOMETRY_QOS, raw=True, callback_group=self._odom_group
        )
        endpoints.subscription(TFMessage, "/tf_static", self._on_static_tf, TF_STATIC, raw=True)

    @property
    def source(self) -> tuple[str, str, bool, bool]:
        """What defines the odometry. Readings from different sources cannot be compared."""
        is_topic = self._uses_topic and self._topic_child is not None
        return (
            self.parameters.odom_frame,
            self.parameters.base_frame,
            is_topic,
            self.parameters.odom_source == "lidar",
        )

    def watch(self, children: Container[str], on_link: Callable[[decoding.Link], None]) -> None:
        """From now on, also hand each usable transform of these frames on /tf to `on_link`."""
        self._watched, self._on_link = children, on_link

    def wake(self, wanted: bool) -> None:
        """Whether every message wakes the executor from now on, as it must while a scan waits."""
        self._tf_group.wakes = wanted
        self._odom_group.wakes = wanted and self._uses_topic

    def refresh(self) -> None:
        """Read what has arrived."""
        self._add_tf(queued(self._tf), static=False)
        names = self.parameters
        if names.odom_source == "auto":
            self._uses_topic = not self._tree.connects(names.odom_frame, names.base_frame)
        else:
            self._uses_topic = names.odom_source == "topic"
        if self._uses_topic:
            self._add_odometry(queued(self._odom))

    def odometry(self, stamp: int | None = None) -> Transform:
        """The base in the odometry frame at `stamp`, or at the latest time. Raises TransformError."""
        odom, base, child = self.parameters.odom_frame, self.parameters.base_frame, self._topic_child
        if self.parameters.odom_source == "lidar":
            return transforms.IDENTITY
        if self._uses_topic and child is not None:
            pose = self._topic_tree.lookup(odom, child, stamp)
            is_mounted = child != base and self._tree.connects(child, base)
            return transforms.compose(pose, self._tree.lookup(child, base)) if is_mounted else pose
        if self.parameters.odom_source == "topic":
            raise TransformError(f"no odometry has arrived on {self._odom.topic_name}")
        return self._tree.lookup(odom, base, stamp)

    def odometry_near(self, stamp: int | None) -> Pose | None:
        """The odometry at `stamp`, or else the latest, if there is any."""
        for when in (stamp, None):
            with contextlib.suppress(TransformError):
                return transforms.to_pose(self.odometry(when))
        return None

    def mount(self, sensor: str, stamp: int | None) -> Transform:
        """A sensor's frame in the base frame. Raises TransformError."""
        return self._tree.lookup(self.parameters.base_frame, sensor, stamp)

    def forget_motion(self) -> None:
        """Drop all but the static transforms."""
        self._tree.forget_motion()
        self._topic_tree.forget_motion()

    def _on_tf(self, data: bytes) -> None:
        self._add_tf([data], static=False)
        self._on_news()

    def _on_static_tf(self, data: bytes) -> None:
        self._add_tf([data], static=True)
        self._on_news()

    def _on_odometry(self, data: bytes) -> None:
        self._add_odometry([data])
        self._on_news()

    def _add_tf(self, messages: Iterable[bytes], static: bool) -> None:
        for links in decoded(decoding.tf, messages, "/tf_static" if static else "/tf"):
            for link in links:
                if link.child == self.parameters.odom_frame:  # that is map→odom: the output, never an input
                    continue
                if _add(self._tree, link, static) and not static and link.child in self._watched:
                    self._on_link(link)

    def _add_odometry(self, messages: Iterable[bytes]) -> None:
        for link in decoded(decoding.odometry, messages, "odom"):
            child = link.child or self.parameters.base_frame
            if _add(self._topic_tree, link._replace(parent=self.parameters.odom_frame, child=child), False):
                self._topic_child = child


def _add(tree: Tree, link: decoding.Link, static: bool) -> bool:
    try:
        tree.add(link.parent, link.child, link.stamp, link.transform, static)
    except PoseError as error:
        log.warning("ignoring the pose of %s in %s: %s", link.child, link.parent, error)
        return False
    return True
