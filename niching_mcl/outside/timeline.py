"""Where the robot was a moment ago, for messages that come late."""

import bisect
from collections import deque

from niching_mcl.core.poses import Pose, compose, relative, scaled

_SCANS = 1200  # half a minute of the fastest lidars
_SLACK = 1.0  # seconds before the first scan at which the robot is taken to have stood there


class Timeline:
    """Poses are in the front end's frame."""

    def __init__(self) -> None:
        self._scans: deque[tuple[float, Pose]] = deque(maxlen=_SCANS)

    def __bool__(self) -> bool:
        return bool(self._scans)

    def add(self, stamp: float, pose: Pose) -> None:
        """A scan's. If the clock has been set back, the past is forgotten."""
        if self._scans and stamp <= self._scans[-1][0]:
            if stamp > self._scans[-1][0] - _SLACK:  # another lidar's
                return
            self._scans.clear()
        self._scans.append((stamp, pose))

    def pose_at(self, stamp: float) -> Pose | None:
        """None if that is too long ago. The future is taken to be now."""
        after = bisect.bisect(self._scans, stamp, key=lambda scan: scan[0])
        if after in (0, len(self._scans)):
            time, pose = self._scans[max(after - 1, 0)]
            return pose if stamp > time - _SLACK else None
        (start, first), (end, second) = self._scans[after - 1], self._scans[after]
        return compose(first, scaled(relative(first, second), (stamp - start) / (end - start)))
