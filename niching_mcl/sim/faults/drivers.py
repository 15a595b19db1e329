"""A lidar that works, but is described or published wrongly."""

import math
from dataclasses import replace

from niching_mcl.core.scan import Scan
from niching_mcl.sim.faults.base import Fault


class AskewLidar(Fault):
    """The lidar is 2° to 10° and up to 20 cm from where TF says."""

    def published(self, scan: Scan) -> Scan:
        x, y, yaw = scan.mount
        turn = self.one_of(1, -1) * math.radians(self.between(2, 10))
        return replace(scan, mount=(x + self.between(0, 0.2), y, yaw + turn))


class TurnedLidar(Fault):
    """The lidar is a quarter or half a turn from where TF says."""

    def published(self, scan: Scan) -> Scan:
        x, y, yaw = scan.mount
        return replace(scan, mount=(x, y, yaw + self.one_of(1, 1, 0.5, -0.5) * math.pi))


class MirroredScan(Fault):
    """The beams are listed the wrong way round."""

    def published(self, scan: Scan) -> Scan:
        intensities = None if scan.intensities is None else scan.intensities[::-1]
        return replace(scan, ranges=scan.ranges[::-1], intensities=intensities)


class RangeScale(Fault):
    """Every range is 1% to 6% too long or too short."""

    def published(self, scan: Scan) -> Scan:
        is_return = scan.ranges < scan.range_max
        return replace(
            scan, ranges=scan.ranges * (1 + is_return * self.one_of(1, -1) * self.between(0.01, 0.06))
        )


class LostScans(Fault):
    """The network loses runs of 2 to 30 scans, and a third of them in all."""

    _is_down = False

    def published(self, scan: Scan) -> Scan | None:
        self._is_down ^= self.rng.random() < (1.0 if self._is_down else 0.5) / self.between(2, 30)
        return None if self._is_down else scan


class FrozenScan(Fault):
    """The driver repeats its last readings with new stamps."""

    _last: dict[str, Scan] | None = None

    def published(self, scan: Scan) -> Scan:
        self._last = self._last or {}
        last = self._last.setdefault(scan.lidar, scan)
        return replace(scan, ranges=last.ranges, intensities=last.intensities)
