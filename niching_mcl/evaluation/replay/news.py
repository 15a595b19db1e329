"""A bag's fixes and detections on their way to the localizer, and to those who show or survey them."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from niching_mcl.core.estimate import Estimate
from niching_mcl.core.poses import compose, relative
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.io.frames.landmarks import detection_of
from niching_mcl.io.recording.outside import Detection, Fix, News
from niching_mcl.io.recording.scans import Reading
from niching_mcl.localizer import Localizer
from niching_mcl.outside.timeline import Timeline


class Heard(NamedTuple):
    """What came since the scan before."""

    fixes: list[Fix]
    detections: list[Detection]
    tags: list[tuple[str, tuple[float, ...]]]
    """The detections as names and (x, y) or (x, y, yaw), from where the robot is at this scan."""


Listener: TypeAlias = Callable[[Reading, Estimate, Heard], object]
"""Called after each scan."""


class Messenger:
    """Tells one localizer the news."""

    def __init__(self, localizer: Localizer) -> None:
        self._localizer, self._odometry = localizer, Timeline()
        self._heard = Heard([], [], [])

    def tell(self, news: News) -> None:
        """Before the scan that follows it."""
        stamp = news.stamp / SECOND
        if isinstance(news, Fix):
            self._localizer.add_fix(
                news.pose, news.covariance, floor=news.floor, stamp=stamp, source=news.topic
            )
            self._heard.fixes.append(news)
        else:
            self._localizer.add_detection(news.name, detection_of(news.transform), stamp=stamp)
            self._heard.detections.append(news)

    def heard_by(self, reading: Reading) -> Heard:
        """After each scan."""
        heard, self._heard = self._heard, Heard([], [], [])
        self._odometry.add(reading.stamp / SECOND, reading.odom)
        for stamp, name, transform in heard.detections:
            if then := self._odometry.pose_at(stamp / SECOND):
                x, y, *yaw = seen = detection_of(transform)
                heard.tags.append(
                    (name, compose(relative(reading.odom, then), (x, y, sum(yaw)))[: len(seen)])
                )
        return heard
