"""A bag as the localizer's input: each scan with the odometry at its stamp."""

import functools
import logging
import math
import os
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from niching_mcl.core.errors import BagError, NichingMclError, PoseError, ScanError
from niching_mcl.core.flattening import CloudParameters
from niching_mcl.core.poses import IDENTITY, Pose
from niching_mcl.core.scan import Scan
from niching_mcl.io.bag.reader import CLOUD, Bag, Message, open_bag
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND, TransformError
from niching_mcl.io.frames.point_cloud import cloud_scan
from niching_mcl.io.frames.transforms import header_stamp
from niching_mcl.io.recording.layout import Choices, find_layout
from niching_mcl.io.recording.outside import News, OutsideMessages, Wanted
from niching_mcl.io.recording.robot_frames import HISTORY, RobotFrames

_logger = logging.getLogger(__name__)

_PATIENCE = 10 * SECOND
"""How long a scan waits for odometry that was recorded after it."""
_MAX_WAITING = 2_000
_CLOUD_SWEEP = SECOND // 5
"""Of a 3D lidar at its slowest usual rate, 5 Hz."""
_TOLERANCE = 1.0
"""Seconds. A scan this near the first or last odometry takes that."""
_TIME_JUMP = 2 * SECOND
"""A scan this much older than the one before means that the clock was reset."""


class Reading(NamedTuple):
    """One scan. `stamp` is in nanoseconds, and `odom` is the base frame's pose in the odometry frame.

    That is the origin throughout if the layout has no odometry.
    """

    stamp: int
    odom: Pose
    scan: Scan


class Recording:
    """A bag whose topics and frames are known."""

    def __init__(self, bag: Bag, choices: Choices) -> None:
        self.bag = bag
        self.choices = choices
        self.layout = find_layout(bag, choices)
        self._cloud_limits = CloudParameters.from_values(choices.parameters)
        self.scan_count = sum(bag.counts[topic] for topic in self.layout.scan_topics)
        self.skipped_scans = 0
        """In the last pass."""

    def readings(self, start: float = 0.0, duration: float = math.inf) -> Iterator[Reading]:
        """Stream the scans recorded from `start` seconds into the bag, for `duration` seconds."""
        return (event for event in self.events(start, duration) if isinstance(event, Reading))

    def events(
        self, start: float = 0.0, duration: float = math.inf, wanted: Wanted | None = None
    ) -> Iterator[Reading | News]:
        """The readings; with `wanted`, each after the fixes and detections that came before it."""
        first_time = self.bag.start_time + round(start * SECOND)
        frames = RobotFrames(self.bag, self.layout, self.choices, first_time)
        outside = wanted and OutsideMessages(self.layout, frames, wanted, self.choices.bag_time)
        skipped: Counter[type] = Counter()
        first_errors: dict[type, NichingMclError] = {}
        count = unstamped = 0
        for message in self._ready_scans(frames, outside, first_time, first_time + duration * SECOND):
            try:
                reading = self._reading(message, frames)
            except (TransformError, ScanError, PoseError) as error:
                skipped[type(error)] += 1
                first_errors.setdefault(type(error), error)
                continue
            count += 1
            unstamped += reading.stamp == 0
            yield from outside.before(reading.stamp, message.time) if outside else ()
            yield reading
        self.skipped_scans = skipped.total()
        reasons = "; ".join(
            f"{skipped[kind]} like the first: {error}" for kind, error in first_errors.items()
        )
        if not count:
            raise BagError(self._why_empty(reasons, start))
        if unstamped > 1:
            _logger.warning(
                f"{unstamped} scans have the stamp 0: --bag-time uses the recorder's clock instead"
            )
        if skipped:
            _logger.warning(
                f"{self.skipped_scans} of {count + self.skipped_scans} scans were left out ({reasons})"
            )

    def stamp(self, message: Message) -> int:
        """The time that a stamped message counts for."""
        return message.time if self.choices.bag_time else header_stamp(message.content)

    def _ready_scans(
        self, frames: RobotFrames, outside: OutsideMessages | None, first_time: int, last_time: float
    ) -> Iterator[Message]:
        """Feed `frames`, and yield each scan once its odometry is there or cannot be expected any more."""
        waiting: deque[Message] = deque()
        last_stamps: dict[str, int] = {}
        topics = {*self.layout.scan_topics, *frames.topics, *(self.layout.fix_topics if outside else ())}
        for message in self.bag.messages(topics, since=first_time - HISTORY * SECOND):
            if message.time > last_time and not waiting:
                return
            if outside and message.time >= first_time:
                outside.add(message)
            if message.topic in frames.topics:
                frames.add(message)
            elif message.topic in self.layout.scan_topics and first_time <= message.time <= last_time:
                if self.stamp(message) < last_stamps.get(message.topic, 0) - _TIME_JUMP:
                    yield from (waiting.popleft() for _ in range(len(waiting)))
                    frames.forget_motion()
                    last_stamps.clear()
                last_stamps[message.topic] = self.stamp(message)
                waiting.append(message)
            while waiting and (
                frames.is_ready(_lidar(waiting[0]), self._last_needed(waiting[0]))
                or message.time - waiting[0].time > _PATIENCE
                or len(waiting) > _MAX_WAITING
            ):
                yield waiting.popleft()
        yield from waiting

    def _last_needed(self, message: Message) -> int:
        """The stamp up to which a scan needs odometry."""
        return self.stamp(message) + (_CLOUD_SWEEP if self.bag.types[message.topic] == CLOUD else 0)

    def _reading(self, message: Message, frames: RobotFrames) -> Reading:
        stamp, lidar = self.stamp(message), _lidar(message)
        odom = (
            transforms.to_pose(frames.odometry(stamp, _TOLERANCE)) if self.layout.has_odometry else IDENTITY
        )
        mount = frames.mount(lidar, stamp)
        if self.bag.types[message.topic] != CLOUD:
            return Reading(stamp, odom, transforms.mounted_scan(message.content, mount, lidar, stamp))
        odometry_at = functools.partial(frames.odometry, tolerance=0.0) if self.layout.has_odometry else None
        return Reading(
            stamp, odom, cloud_scan(message.content, mount, lidar, self._cloud_limits, odometry_at, stamp)
        )

    def _why_empty(self, reasons: str, start: float) -> str:
        if not reasons:
            return f"the bag has no scan in the part asked for, which starts {start:g} s into it"
        hint = "" if self.choices.bag_time else "; if the clocks differ, --bag-time uses the recorder's"
        return f"no scan can be used ({reasons}){hint}"


def _lidar(scan: Message) -> str:
    return str(scan.content.header.frame_id.lstrip("/"))


@contextmanager
def open_recording(path: str | os.PathLike[str], choices: Choices | None = None) -> Iterator[Recording]:
    """Open a bag and find its scans and odometry. Raises BagError."""
    with open_bag(path) as bag:
        yield Recording(bag, choices or Choices())
