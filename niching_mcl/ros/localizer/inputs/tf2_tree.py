"""tf2_ros behind the interface of FrameTree."""

import re

import tf2_ros
from geometry_msgs.msg import TransformStamped
from rclpy.duration import Duration
from rclpy.time import Time

from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND, TransformError, TransformTimeError
from niching_mcl.io.frames.transforms import Transform

_AUTHORITY = "niching_mcl"


class Tf2Tree:
    """Keeps `history` seconds of each moving frame in a tf2_ros.Buffer."""

    def __init__(self, history: float = 30.0) -> None:
        self._history = round(history * SECOND)
        self._buffer = tf2_ros.Buffer(Duration(nanoseconds=self._history))
        self._static: dict[str, tuple[str, Transform]] = {}
        self._newest: dict[str, int] = {}
        self._message = TransformStamped()  # filled in again each time: building one is slow

    def add(self, parent: str, child: str, stamp: int, transform: Transform, static: bool = False) -> None:
        """Record the pose of `child` in `parent`. If it is unusable, raise PoseError and change nothing."""
        parent, child = parent.lstrip("/"), child.lstrip("/")
        transform = transforms.checked(transform)
        if static:
            self._static[child] = parent, transform
            self._buffer.set_transform_static(self._filled(parent, child, stamp, transform), _AUTHORITY)
            return
        # tf2 would refuse everything that is older than its history, for good.
        if stamp < self._newest.get(child, stamp) - self._history:
            self.forget_motion()
        self._newest[child] = max(stamp, self._newest.get(child, stamp))
        self._static.pop(child, None)
        self._buffer.set_transform(self._filled(parent, child, stamp, transform), _AUTHORITY)

    def lookup(self, target: str, source: str, stamp: int | None = None) -> Transform:
        """The pose of `source` in `target` at `stamp`, or at the latest time. Raises TransformError."""
        target, source = target.lstrip("/"), source.lstrip("/")
        if target == source:
            return transforms.IDENTITY
        try:
            found = self._buffer.lookup_transform_core(target, source, Time(nanoseconds=max(stamp or 0, 0)))
        except tf2_ros.TransformException as error:
            # Only the text tells the time asked for, and then the nearest that there is.
            times = re.findall(r"time (\d+\.\d+)", str(error))
            if isinstance(error, tf2_ros.ExtrapolationException) and len(times) == 2:
                raise TransformTimeError(target, source, float(times[0]) - float(times[1])) from None
            raise TransformError(f"the frames {target} and {source} do not connect: {error}") from None
        return transforms.from_message(found.transform.translation, found.transform.rotation)

    def connects(self, first: str, second: str) -> bool:
        """Whether the frames are in one tree, at any time."""
        try:
            self.lookup(first, second)
        except TransformError as error:
            return isinstance(error, TransformTimeError)
        return True

    def forget_motion(self) -> None:
        """Drop all but the static transforms, as when time has jumped back."""
        self._buffer.clear()
        self._newest.clear()
        for child, (parent, transform) in self._static.items():  # only some releases keep them
            self._buffer.set_transform_static(self._filled(parent, child, 0, transform), _AUTHORITY)

    def _filled(self, parent: str, child: str, stamp: int, transform: Transform) -> TransformStamped:
        message = self._message
        header, position, rotation = message.header, message.transform.translation, message.transform.rotation
        header.frame_id, message.child_frame_id = parent, child
        header.stamp.sec, header.stamp.nanosec = divmod(stamp, SECOND)
        position.x, position.y, position.z, rotation.x, rotation.y, rotation.z, rotation.w = map(
            float, transform
        )
        return message
