"""Where the robot really was: from a TUM file, a topic of the bag, or the AMCL that ran during it."""

import logging
import math
import os
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from niching_mcl.core.errors import BagError, PoseError
from niching_mcl.core.poses import IDENTITY, Pose, compose_all
from niching_mcl.io.bag.reader import ODOMETRY, absolute
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.io.frames.transforms import header_stamp
from niching_mcl.io.recording.layout import nearest_topics, only
from niching_mcl.io.recording.scans import Recording
from niching_mcl.io.recording.survey import is_static, link_of, transform_of
from niching_mcl.io.trajectory import Trajectory
from niching_mcl.io.tum_file import read_tum

_logger = logging.getLogger(__name__)

RECORDED_AMCL = "amcl"

_POSE_TYPES = (ODOMETRY, "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped")
_ANOTHER_CLOCK = 86_400.0
"""Seconds. A reference that starts this long after the first scan is not of this recording."""

_Row = tuple[float, float, float, float]


def load_reference(source: str, recording: Recording, origin: Pose | None = None) -> Trajectory:
    """`source` is a file, a topic or `amcl`. `origin` is the pose of its frame in the map, if they differ."""
    topics = recording.bag.topics(*_POSE_TYPES)
    if source == RECORDED_AMCL:
        reference = _recorded_amcl(recording, topics)
    elif absolute(source) in topics and not os.path.isfile(source):  # noqa: PTH113 (this never raises)
        reference = Trajectory.from_rows(_topic_rows(recording, absolute(source), check_frame=origin is None))
    elif os.path.exists(os.path.expanduser(source)):  # noqa: PTH110, PTH111
        reference = read_tum(source)
    else:
        raise BagError(
            f"the reference {source} is neither a file, nor `{RECORDED_AMCL}`, "
            f"nor one of the bag's pose topics ({', '.join(topics) or 'it has none'})"
        )
    if not len(reference.times):
        raise BagError(f"the reference {source} has no usable pose")
    first_scan = next(recording.readings()).stamp / SECOND
    if reference.times[-1] < first_scan or reference.times[0] > first_scan + _ANOTHER_CLOCK:
        raise BagError(
            f"the reference {source} is on another clock: it runs from {reference.times[0]:.3f} to "
            f"{reference.times[-1]:.3f} s, and the scans start at {first_scan:.3f} s"
        )
    return Trajectory(reference.times, compose_all(origin or IDENTITY, reference.poses))


def _topic_rows(recording: Recording, topic: str, check_frame: bool) -> Iterator[_Row]:
    frame = map_frame = recording.layout.map_frame
    for message in recording.bag.messages([topic]):
        frame = message.content.header.frame_id.lstrip("/") or map_frame
        pose = getattr(message.content.pose, "pose", message.content.pose)
        yield from _row(recording.stamp(message), transforms.from_message(pose.position, pose.orientation))
    if check_frame and frame != map_frame:
        _logger.warning(
            f"the reference {topic} is in the frame {frame}: assuming that it is the same as {map_frame} "
            "(--reference-origin X Y YAW says where it lies)"
        )


def _recorded_amcl(recording: Recording, pose_topics: list[str]) -> Trajectory:
    """AMCL's poses if they were recorded; else its map → odom, applied to the odometry of each scan."""
    if topics := [topic for topic in pose_topics if topic.endswith("/amcl_pose")]:
        topic = only(nearest_topics(topics, recording.layout.scan_topics[0]), "AMCL topics", "--reference")
        return Trajectory.from_rows(_topic_rows(recording, topic, check_frame=False))
    corrections = Trajectory.from_rows(_correction_rows(recording))
    if not len(corrections.times):
        raise BagError("the bag has no recorded AMCL: neither amcl_pose nor a moving map → odom")
    odometry = Trajectory.from_rows((stamp / SECOND, *odom) for stamp, odom, _ in recording.readings())
    poses = compose_all(corrections.at(odometry.times, max_gap=math.inf), odometry.poses)
    is_known = ~np.isnan(poses[:, 0])
    return Trajectory(odometry.times[is_known], poses[is_known])


def _correction_rows(recording: Recording) -> Iterator[_Row]:
    layout = recording.layout
    for message in recording.bag.messages([topic for topic in layout.tf_topics if not is_static(topic)]):
        for stamped in message.content.transforms:
            if link_of(stamped) == (layout.map_frame, layout.odom_frame):
                stamp = message.time if recording.choices.bag_time else header_stamp(stamped)
                yield from _row(stamp, transform_of(stamped))


def _row(stamp: int, transform: transforms.Transform) -> Iterator[_Row]:
    """One row, or none if the transform is not finite."""
    with suppress(PoseError):
        yield stamp / SECOND, *transforms.to_pose(transforms.checked(transform))
