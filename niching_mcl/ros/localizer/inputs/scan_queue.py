"""Scans that wait for their transforms."""

import logging
import time
from typing import NamedTuple

from niching_mcl.io.cdr.decoding import SensorMessage
from niching_mcl.io.frames.frame_tree import SECOND, TransformError, TransformTimeError
from niching_mcl.io.frames.transforms import Transform
from niching_mcl.ros.localizer.inputs.frames import Frames

log = logging.getLogger(__name__)

MAX_WAITING = 10
_TIME_JUMP = SECOND // 2
_MAX_LIDARS = 64


class PlacedScan(NamedTuple):
    """A scan, with the base in the odometry frame and the lidar in the base frame at its stamp."""

    message: SensorMessage
    odometry: Transform
    mount: Transform


class ScanQueue:
    """Gives each scan its transforms from `frames`."""

    def __init__(self, frames: Frames) -> None:
        self.blockage = ""
        """Why the latest scan went unused, if it did."""
        self._frames = frames
        self._waiting: list[tuple[float, SensorMessage]] = []
        self._last_stamps: dict[str, int] = {}

    def jump_back(self, scan: SensorMessage) -> float:
        """The seconds by which time has jumped back if `scan` comes next, or 0."""
        jump = self._last_stamps.get(scan.frame, scan.stamp) - scan.stamp
        return jump / SECOND if jump > _TIME_JUMP else 0.0

    def add(self, scan: SensorMessage) -> None:
        """Queue a scan. In a full queue the oldest stays, or a fast lidar would never meet a late TF."""
        if len(self._waiting) >= MAX_WAITING:
            del self._waiting[1]
        if len(self._last_stamps) > _MAX_LIDARS:
            self._last_stamps.clear()
        self._waiting.append((time.monotonic(), scan))
        self._last_stamps[scan.frame] = scan.stamp

    def take_ready(self) -> list[PlacedScan]:
        """The newest scan of each lidar that has its transforms, oldest first.

        Older scans of those lidars are dropped, so that no lag builds up. So are those that have waited for
        `transform_tolerance`.
        """
        ready: dict[str, PlacedScan] = {}
        waiting, frames = [], self._frames
        for arrival, scan in reversed(self._waiting):
            if scan.frame in ready:
                continue
            try:
                stamp = scan.stamp or None  # as in tf2, zero means the latest
                ready[scan.frame] = PlacedScan(scan, frames.odometry(stamp), frames.mount(scan.frame, stamp))
            except TransformError as error:
                if time.monotonic() - arrival < frames.parameters.transform_tolerance:
                    waiting.append((arrival, scan))
                else:
                    self.drop(_reason(scan, error))
        self._waiting = waiting[::-1]
        frames.wake(bool(waiting))
        return sorted(ready.values(), key=lambda placed: placed.message.stamp)

    def drop(self, reason: str) -> None:
        """Note why a scan is lost."""
        self.blockage = reason
        log.warning("dropping a scan: %s", reason)

    def clear(self) -> None:
        """Forget every scan."""
        self._waiting.clear()
        self._last_stamps.clear()


def _reason(scan: SensorMessage, error: TransformError) -> str:
    if isinstance(error, TransformTimeError):
        return f"{error}: either that is late, or the clocks of scan and TF differ"
    return str(error) if scan.frame else "the scans have no frame_id"
