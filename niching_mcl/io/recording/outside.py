"""The fixes and the tags' frames of a bag, each held back until the scan that follows it."""

import logging
from collections import deque
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple, TypeAlias

from niching_mcl.core.arrays import Floats
from niching_mcl.core.errors import PoseError, quoted
from niching_mcl.core.poses import Pose
from niching_mcl.io.bag.reader import Message
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.fixes import fix_of
from niching_mcl.io.frames.frame_tree import SECOND, TransformError
from niching_mcl.io.frames.transforms import Transform, header_stamp
from niching_mcl.io.recording.layout import Layout
from niching_mcl.io.recording.robot_frames import RobotFrames
from niching_mcl.io.recording.survey import is_static, link_of, transform_of

_logger = logging.getLogger(__name__)

_PATIENCE = SECOND
"""Of the recorder's clock. After it, a message whose stamp lies ahead of the scans waits no longer."""
_MAX_WAITING = 10_000


class Fix(NamedTuple):
    """Of the base, in the map frame. `stamp` is in nanoseconds."""

    stamp: int
    topic: str
    pose: Pose
    covariance: Floats
    floor: str | None


class Detection(NamedTuple):
    """A tag's frame in the base frame. `stamp` is in nanoseconds."""

    stamp: int
    name: str
    transform: Transform


News: TypeAlias = Fix | Detection


class Wanted(NamedTuple):
    """The names that mean something in a bag."""

    floors: Collection[str]
    is_tag: Callable[[str], bool]


class OutsideMessages:
    """What cannot be used is left out, with a warning."""

    def __init__(self, layout: Layout, frames: RobotFrames, wanted: Wanted, bag_time: bool) -> None:
        self._layout, self._frames, self._wanted, self._bag_time = layout, frames, wanted, bag_time
        self._waiting: deque[tuple[int, Message]] = deque(maxlen=_MAX_WAITING)
        self._warned: set[tuple[str, type]] = set()

    def add(self, message: Message) -> None:
        """Take a message of any topic. A static transform describes the building, and is no detection."""
        parts = [message.content] * (message.topic in self._layout.fix_topics)
        if message.topic in self._layout.tf_topics and not is_static(message.topic):
            parts = [each for each in message.content.transforms if self._wanted.is_tag(link_of(each)[1])]
        for part in parts:
            self._waiting.append(
                (message.time if self._bag_time else header_stamp(part), message._replace(content=part))
            )

    def before(self, scan_stamp: int, scan_time: int) -> Iterator[News]:
        """Those that are due at a scan with this stamp, recorded at this time. A stamp of 0 is the scan's."""
        for _ in range(len(self._waiting)):
            stamp, (time, topic, content) = entry = self._waiting.popleft()
            if time > scan_time + _PATIENCE or (stamp > scan_stamp and time > scan_time - _PATIENCE):
                self._waiting.append(entry)
                continue
            is_fix, stamp = topic in self._layout.fix_topics, min(stamp or scan_stamp, scan_stamp)
            try:
                yield self._fix(stamp, topic, content) if is_fix else self._detection(stamp, content)
            except (PoseError, TransformError) as error:
                what = f"fix on {topic}" if is_fix else f"detection of {quoted(link_of(content)[1])}"
                if (topic, type(error)) not in self._warned:
                    self._warned.add((topic, type(error)))
                    _logger.warning(f"leaving out each {what} like the first: {error}")

    def _fix(self, stamp: int, topic: str, content: Any) -> Fix:
        frame = content.header.frame_id.lstrip("/")
        floor = frame if frame and frame in self._wanted.floors else None
        if floor is None and frame not in ("", self._layout.map_frame):
            raise PoseError(f"its frame {quoted(frame)} is neither {self._layout.map_frame} nor a floor")
        return Fix(stamp, topic, *fix_of(content.pose, floor is not None), floor)

    def _detection(self, stamp: int, content: Any) -> Detection:
        """Not looked up by its name, since two tags of one picture may share that."""
        parent, name = link_of(content)
        seen = transforms.checked(transform_of(content))
        return Detection(stamp, name, transforms.compose(self._frames.in_base(parent, stamp), seen))
