"""Fixes from `pose_fix` and tags from TF. Each waits for the first scan that is not older than itself."""

import logging
from collections import deque
from typing import NamedTuple

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy

from niching_mcl.core.arrays import Floats
from niching_mcl.core.errors import PoseError
from niching_mcl.core.poses import Pose
from niching_mcl.io.cdr.decoding import Link
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.fixes import fix_of
from niching_mcl.io.frames.frame_tree import SECOND, TransformError, TransformTimeError
from niching_mcl.io.frames.landmarks import detection_of
from niching_mcl.localizer import Localizer
from niching_mcl.ros.declarations import Settings
from niching_mcl.ros.endpoints import Endpoints
from niching_mcl.ros.localizer.inputs.frames import Frames
from niching_mcl.ros.localizer.inputs.initial_pose import floor_named

log = logging.getLogger(__name__)

# Best effort also matches a reliable publisher.
_FIX_QOS = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
_MAX_WAITING = 300  # messages: a second of ten tags from a camera at 30 Hz
_MAX_LEAD = 5 * SECOND  # of a stamp over the scan's. No lidar is that slow, so it is another clock.


class _Fix(NamedTuple):
    stamp: int
    pose: Pose
    covariance: Floats
    floor: str | None


class OutsideEvidence:
    """As in TF, a stamp of zero means the latest time."""

    def __init__(self, endpoints: Endpoints, settings: Settings, frames: Frames) -> None:
        self._frames = frames
        self._waiting: deque[_Fix | Link] = deque(maxlen=_MAX_WAITING)
        self._recent_tags: deque[Link] = deque(maxlen=_MAX_WAITING)
        self._topic = endpoints.subscription(
            PoseWithCovarianceStamped, "pose_fix", self._on_fix, _FIX_QOS
        ).topic_name
        self.change(settings)

    def change(self, settings: Settings) -> None:
        """Go on with other parameters."""
        self._settings = settings
        floors = settings.site.floors.values() if settings.site else ()
        self._frames.watch({name for floor in floors for name in floor.landmarks}, self._on_tag)

    def clear(self) -> None:
        """Forget what waits."""
        self._waiting.clear()
        self._recent_tags.clear()

    def apply(self, localizer: Localizer, scan_stamp: int) -> None:
        """Pass on all that is due at this scan."""
        for _ in range(len(self._waiting)):
            item = self._waiting.popleft()
            try:
                if not self._pass_on(localizer, item, item.stamp - scan_stamp if scan_stamp else 0):
                    self._waiting.append(item)
            except (PoseError, TransformError) as error:
                what = f"the landmark {item.child}" if isinstance(item, Link) else "a fix"
                log.warning("ignoring %s: %s", what, error)

    def _pass_on(self, localizer: Localizer, item: _Fix | Link, lead: int) -> bool:
        """False if it has to wait. Its stamp is `lead` after the scan's."""
        if lead > _MAX_LEAD:
            raise PoseError(f"it is stamped {lead / SECOND:.1f} s after the scans: check its clock")
        if lead > 0:
            return False
        stamp = item.stamp / SECOND or None
        if isinstance(item, _Fix):
            localizer.add_fix(item.pose, item.covariance, floor=item.floor, stamp=stamp, source=self._topic)
            return True
        try:
            camera = self._frames.mount(item.parent, item.stamp or None)
        except TransformTimeError as error:  # a camera on a joint, whose angle may still come
            if error.offset > 0 and -lead < self._settings.frames.transform_tolerance * SECOND:
                return False
            raise
        localizer.add_detection(
            item.child, detection_of(transforms.compose(camera, item.transform)), stamp=stamp
        )
        return True

    def _on_tag(self, link: Link) -> None:
        if link not in self._recent_tags:  # a relay or a bridge may repeat it
            self._recent_tags.append(link)
            self._waiting.append(link._replace(transform=transforms.checked(link.transform)))

    def _on_fix(self, message: PoseWithCovarianceStamped) -> None:
        try:
            self._waiting.append(_fix_in(message, self._settings))
        except PoseError as error:
            log.warning("ignoring a fix: %s", error)


def _fix_in(message: PoseWithCovarianceStamped, settings: Settings) -> _Fix:
    floor = floor_named(message.header.frame_id, settings)
    return _Fix(transforms.header_stamp(message), *fix_of(message.pose, floor is not None), floor)
