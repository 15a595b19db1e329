"""Plays a recording's scans and odometry to the localizer node."""

import logging
from collections.abc import Iterator

from rclpy.node import Node

from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.io.recording.scans import Reading
from niching_mcl.ros.endpoints import Endpoints
from niching_mcl.ros.log_relay import LogRelay
from niching_mcl.ros.tools.robot_topics import RobotTopics

log = logging.getLogger(__name__)

_LONGEST_PAUSE = 2.0  # recorded seconds; also bridges a clock that jumps ahead
_WAITING_PERIOD = 0.2
_LAST_PAUSE = 1.0  # for the localizer's last answers to get out


class PlayerNode(Node):
    """Plays `rate` recorded seconds a second. Whatever the bag's names, it uses the localizer's defaults."""

    def __init__(self, readings: Iterator[Reading], grid: OccupancyGrid, rate: float) -> None:
        super().__init__("player")
        LogRelay(self)
        endpoints = Endpoints(self)
        self._robot = RobotTopics(endpoints, grid)
        self._pauses = self._play(readings, rate)
        self._timer = endpoints.timer(_WAITING_PERIOD, self._step)

    def _step(self) -> None:
        pause = next(self._pauses, None)
        if pause is None:
            raise SystemExit(0)
        self._timer.timer_period_ns = max(round(pause * SECOND), 1)
        self._timer.reset()

    def _play(self, readings: Iterator[Reading], rate: float) -> Iterator[float]:
        """Publishes, and yields the seconds to wait before it goes on."""
        previous = next(readings)
        log.info("waiting for a localizer")
        while not self._robot.is_heard:
            self._robot.publish(*previous)
            yield _WAITING_PERIOD
        log.info("playing")
        for reading in readings:
            yield min(max(reading.stamp - previous.stamp, 0) / SECOND, _LONGEST_PAUSE) / rate
            self._robot.publish(*reading)
            previous = reading
        log.info("the recording is over")
        yield _LAST_PAUSE
