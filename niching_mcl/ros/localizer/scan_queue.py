"""Scans that wait for their transforms."""

import time
from collections.abc import Callable
from typing import NamedTuple

from niching_mcl.io.cdr.decoding import ScanMessage
from niching_mcl.io.frames.frame_tree import SECOND, TransformError, TransformTimeError
from niching_mcl.io.frames.transforms import Transform

MAX_WAITING = 10
_TIME_JUMP = SECOND // 2
_MAX_LIDARS = 64


class PlacedScan(NamedTuple):
    """A scan, with the base in the odometry frame and the lidar in the base frame at its stamp."""

    message: ScanMessage
    odometry: Transform
    mount: Transform


class ScanQueue:
    """`place` looks up a scan's transforms or raises TransformError. `on_drop` hears why one is lost."""

    def __init__(self, place: Callable[[ScanMessage], PlacedScan], on_drop: Callable[[str], None]) -> None:
        self._place, self._on_drop = place, on_drop
        self._waiting: list[tuple[float, ScanMessage]] = []
        self._last_stamps: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self._waiting)

    def jump_back(self, scan: ScanMessage) -> float:
        """The seconds by which time has jumped back if `scan` comes next, or 0."""
        jump = self._last_stamps.get(scan.frame, scan.stamp) - scan.stamp
        return jump / SECOND if jump > _TIME_JUMP else 0.0

    def add(self, scan: ScanMessage) -> None:
        """Queue a scan. In a full queue the oldest stays, or a fast lidar would never meet a late TF."""
        if len(self._waiting) >= MAX_WAITING:
            del self._waiting[1]
        if len(self._last_stamps) > _MAX_LIDARS:
            self._last_stamps.clear()
        self._waiting.append((time.monotonic(), scan))
        self._last_stamps[scan.frame] = scan.stamp

    def take_ready(self, patience: float) -> list[PlacedScan]:
        """The newest scan of each lidar that has its transforms, oldest first.

        Older scans of those lidars are dropped, so that no lag builds up. So are those that have waited for
        `patience` seconds.
        """
        ready: dict[str, PlacedScan] = {}
        waiting = []
        for arrival, scan in reversed(self._waiting):
            if scan.frame in ready:
                continue
            try:
                ready[scan.frame] = self._place(scan)
            except TransformError as error:
                if time.monotonic() - arrival < patience:
                    waiting.append((arrival, scan))
                else:
                    self._on_drop(_reason(scan, error))
        self._waiting = waiting[::-1]
        return sorted(ready.values(), key=lambda placed: placed.message.stamp)

    def clear(self) -> None:
        """Forget every scan."""
        self._waiting.clear()
        self._last_stamps.clear()


def _reason(scan: ScanMessage, error: TransformError) -> str:
    if isinstance(error, TransformTimeError):
        return f"{error}: either that is late, or the clocks of scan and TF differ"
    return str(error) if scan.frame else "the scans have no frame_id"
