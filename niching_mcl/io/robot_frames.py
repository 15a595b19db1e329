"""The robot's odometry and its lidars' mounts, followed through a bag."""

import logging
import math
from contextlib import suppress

from niching_mcl.core.errors import PoseError
from niching_mcl.io import transforms
from niching_mcl.io.bag.reader import Bag, Message, header_stamp
from niching_mcl.io.frame_tree import FrameTree
from niching_mcl.io.layout import Choices, Layout
from niching_mcl.io.survey import is_static, link_of, transform_of
from niching_mcl.io.transforms import Transform

_logger = logging.getLogger(__name__)

HISTORY = 30
"""Seconds by which a scan may be recorded after its odometry."""

_ANY_TIME = 1e9


class RobotFrames:
    """Everything below the odometry frame. What lies above, such as a recorded map → odom, never gets in."""

    def __init__(self, bag: Bag, layout: Layout, choices: Choices, start_time: int) -> None:
        self.topics = [*layout.tf_topics, *filter(None, [layout.odom_topic])]
        self.newest_stamp = -math.inf
        """Of the odometry."""
        self._layout, self._choices = layout, choices
        self._tree = FrameTree(HISTORY)
        # A topic may give the pose of a frame that has another parent in TF, so it gets a tree of its own.
        self._topic_tree = FrameTree(HISTORY)
        self._topic_child = layout.base_frame
        self._unmounted: set[str] = set()
        # Static transforms are often recorded after the first scans, or long before `start_time`.
        static = [topic for topic in layout.tf_topics if is_static(topic)]
        for message in bag.messages(static):
            self._add_transforms(message, only_new=message.time > start_time)

    def add(self, message: Message) -> None:
        """Take a message of one of `topics`. What is not finite is left out, and interpolated over."""
        if message.topic != self._layout.odom_topic:
            self._add_transforms(message)
            return
        stamp = message.time if self._choices.bag_time else header_stamp(message.content)
        pose = message.content.pose.pose
        self._topic_child = link_of(message.content)[1] or self._layout.base_frame
        with suppress(PoseError):
            transform = transforms.from_message(pose.position, pose.orientation)
            self._topic_tree.add(self._layout.odom_frame, self._topic_child, stamp, transform)
            self.newest_stamp = stamp

    def forget_motion(self) -> None:
        """The clock was reset."""
        self._tree.forget_motion()
        self._topic_tree.forget_motion()
        self.newest_stamp = -math.inf

    def odometry(self, stamp: int, tolerance: float) -> Transform:
        """The base frame in the odometry frame. Raises TransformError."""
        odom, base = self._layout.odom_frame, self._layout.base_frame
        if self._layout.odom_topic is None:
            return self._tree.lookup(odom, base, stamp, tolerance)
        child = self._topic_tree.lookup(odom, self._topic_child, stamp, tolerance)
        return transforms.compose(child, self._tree.lookup(self._topic_child, base, stamp, _ANY_TIME))

    def mount(self, lidar: str, stamp: int) -> Transform:
        """The lidar's frame in the base frame."""
        base = self._layout.base_frame
        if self._choices.lidar_mount is not None:
            return transforms.from_pose(self._choices.lidar_mount)
        # A stray link from the odometry frame straight to the lidar does not say where it is on the robot.
        if self._tree.connects(base, lidar) and self._tree.lineage(lidar)[1:2] != [self._layout.odom_frame]:
            return self._tree.lookup(base, lidar, stamp, _ANY_TIME)
        if lidar != base and lidar not in self._unmounted:
            self._unmounted.add(lidar)
            _logger.warning(
                f"no transform links {base} to the lidar's frame {lidar}: assuming that they are the same "
                "(--lidar-mount X Y YAW sets it)"
            )
        return transforms.IDENTITY

    def _add_transforms(self, message: Message, only_new: bool = False) -> None:
        layout, static = self._layout, is_static(message.topic)
        for stamped in message.content.transforms:
            parent, child = link_of(stamped)
            if parent == layout.map_frame or child == layout.odom_frame:
                continue
            if only_new and len(self._tree.lineage(child)) > 1:
                continue
            stamp = message.time if self._choices.bag_time else header_stamp(stamped)
            with suppress(PoseError):
                self._tree.add(parent, child, stamp, transform_of(stamped), static)
                is_odometry = parent == layout.odom_frame and not static and layout.odom_topic is None
                if is_odometry and child in self._tree.lineage(layout.base_frame):
                    self.newest_stamp = stamp
