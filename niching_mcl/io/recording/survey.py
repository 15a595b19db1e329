"""A first look at a bag: which frames it has and how they link."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

from niching_mcl.core.errors import BagError, PoseError
from niching_mcl.io.bag.reader import ODOMETRY, Bag
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND, FrameTree

_SETTLING_TIME = 20 * SECOND
"""How long the survey goes on after the first scan and odometry, for publishers that start later."""


def is_static(tf_topic: str) -> bool:
    """Whether a TF topic's transforms hold for all time."""
    return tf_topic.endswith("static")


def link_of(message: Any) -> tuple[str, str]:
    """The parent and child frame of a TransformStamped or an Odometry message."""
    return message.header.frame_id.lstrip("/"), message.child_frame_id.lstrip("/")


class FrameSurvey:
    """The frames of a bag, without anything that hangs on the map: a recorded localization is not input."""

    def __init__(
        self, bag: Bag, scan_topics: Collection[str], tf_topics: Collection[str], map_frame: str
    ) -> None:
        self._map_frame = map_frame
        self.tree = FrameTree()
        self.moving_links: dict[tuple[str, str], None] = {}
        """An ordered set of (parent, child)."""
        self.odometry_links: dict[str, tuple[str, str]] = {}
        """By topic."""
        for message in bag.messages([topic for topic in tf_topics if is_static(topic)]):
            self._add(message.content, static=True)
        for topic in bag.topics(ODOMETRY):
            self.odometry_links[topic] = link_of(_first(bag, [topic]).content)
        first_scan = _first(bag, scan_topics)
        self.lidar_frame = first_scan.content.header.frame_id.lstrip("/")
        self._add_moving_links(bag, [topic for topic in tf_topics if not is_static(topic)], first_scan.time)

    def is_map(self, frame: str) -> bool:
        """Whether poses in this frame come from a localizer."""
        return frame == self._map_frame or frame.rpartition("/")[2] == "map"

    def moving_links_of_robot(self) -> list[tuple[str, str]]:
        """The moving links that carry the lidar; all of them if no transform says where the lidar is."""
        lineage = self.tree.lineage(self.lidar_frame)
        carrying = [link for link in self.moving_links if link[1] in lineage]
        return carrying or list(self.moving_links)

    def _add_moving_links(self, bag: Bag, topics: list[str], first_scan_time: int) -> None:
        end = None
        for message in bag.messages(topics):
            self._add(message.content, static=False)
            if end is None and any("odom" in parent.lower() for parent, _ in self.moving_links):
                end = max(message.time, first_scan_time) + _SETTLING_TIME
            if end is not None and message.time > end:
                return

    def _add(self, message: Any, static: bool) -> None:
        for stamped in message.transforms:
            parent, child = link_of(stamped)
            if not self.is_map(parent) and not self.is_map(child):
                with suppress(PoseError):
                    self.tree.add(parent, child, 0, transform_of(stamped), static=True)
                    if not static:
                        self.moving_links[parent, child] = None


def transform_of(stamped: Any) -> transforms.Transform:
    """The transform in a TransformStamped."""
    return transforms.from_message(stamped.transform.translation, stamped.transform.rotation)


def _first(bag: Bag, topics: Collection[str]) -> Any:
    for message in bag.messages(topics):
        return message
    raise BagError(f"no message on {', '.join(topics)} can be read")
