"""The robot's odometry and its lidars' mounts, followed through a bag."""

import logging
import math
from contextlib import suppress

from niching_mcl.core.errors import PoseError
from niching_mcl.io.bag.reader import Bag, Message
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import FrameTree
from niching_mcl.io.frames.transforms import Transform, header_stamp
from niching_mcl.io.recording.layout import Choices, Layout
from niching_mcl.io.recording.survey import is_static, link_of, transform_of

_logger = logging.getLogger(__name__)

HISTORY = 30
"""Seconds by which a scan may be recorded after its odometry."""

_ANY_TIME = 1e9


class RobotFrames:
    """Everything below the odometry frame. What lies above, such as a recorded map → odom, never gets in."""

    def __init__(self, bag: Bag, layout: Layout, choices: Choices, start_time: int) -> None:
        self.topics = [*layout.tf_topics, *filter(None, [layout.odom_topic])]
        self._newest_stamp = -math.inf
        self._layout, self._choices = layout, choices
        self._tree = FrameTree(HISTORY)
        # A topic may give the pose of a frame that has another parent in TF, so it gets a tree of its own.
        self._topic_tree = FrameTree(HISTORY)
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
        with suppress(PoseError):
            transform = transforms.from_message(pose.position, pose.orientation)
            self._topic_tree.add(self._layout.odom_frame, self._layout.odom_child_frame, stamp, transform)
            self._newest_stamp = stamp

    def forget_motion(self) -> None:
        """The clock was reset."""
        self._tree.forget_motion()
        self._topic_tree.forget_motion()
        self._newest_stamp = -math.inf

    def odometry(self, stamp: int, tolerance: float) -> Transform:
        """The base frame in the odometry frame. Raises TransformError."""
        odom, child, base = self._layout.odom_frame, self._layout.odom_child_frame, self._layout.base_frame
        if self._layout.odom_topic is None:
            return self._tree.lookup(odom, base, stamp, tolerance)
        child_pose = self._topic_tree.lookup(odom, child, stamp, tolerance)
        return transforms.compose(child_pose, self._tree.lookup(child, base, stamp, _ANY_TIME))

    def is_ready(self, lidar: str, stamp: int) -> bool:
        """Whether a scan has its odometry and its mount, which ROS 1 repeats on /tf, at times slowly."""
        if not self._layout.has_odometry:
            return True
        return self._newest_stamp >= stamp and (
            self._choices.lidar_mount is not None or self._is_mounted(lidar)
        )

    def mount(self, lidar: str, stamp: int) -> Transform:
        """The lidar's frame in the base frame."""
        base = self._layout.base_frame
        if self._choices.lidar_mount is not None:
            return transforms.from_pose(self._choices.lidar_mount)
        if self._is_mounted(lidar):
            return self._tree.lookup(base, lidar, stamp, _ANY_TIME)
        if lidar not in self._unmounted:
            self._unmounted.add(lidar)
            _logger.warning(
                f"no transform links {base} to the lidar's frame {lidar}: assuming that they are the same "
                "(--lidar-mount X Y YAW sets it)"
            )
        return transforms.IDENTITY

    def in_base(self, frame: str, stamp: int) -> Transform:
        """A frame of the robot, such as a camera's, or the odometry frame. Raises TransformError."""
        if frame == self._layout.odom_frame and self._layout.has_odometry:
            return transforms.invert(self.odometry(stamp, _ANY_TIME))
        return self._tree.lookup(self._layout.base_frame, frame, stamp, _ANY_TIME)

    def _is_mounted(self, lidar: str) -> bool:
        base = self._layout.base_frame
        # A stray link from the odometry frame straight to the lidar does not say where it is on the robot.
        is_stray = self._tree.lineage(lidar)[1:2] == [self._layout.odom_frame]
        return lidar == base or (self._tree.connects(base, lidar) and not is_stray)

    def _add_transforms(self, message: Message, only_new: bool = False) -> None:
        layout, static = self._layout, is_static(message.topic)
        for stamped in message.content.transforms:
            parent, child = link_of(stamped)
            is_from_odometry = parent == layout.odom_frame and not static and layout.odom_topic is None
            # Simulators and other localizers give the robot a second parent.
            is_rival = child == layout.odom_child_frame and layout.odom_topic is None and not is_from_odometry
            if is_rival or parent == layout.map_frame or child == layout.odom_frame:
                continue
            if only_new and len(self._tree.lineage(child)) > 1:
                continue
            stamp = message.time if self._choices.bag_time else header_stamp(stamped)
            with suppress(PoseError):
                self._tree.add(parent, child, stamp, transform_of(stamped), static)
                if is_from_odometry and child in self._tree.lineage(layout.base_frame):
                    self._newest_stamp = stamp
