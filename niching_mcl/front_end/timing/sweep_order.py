"""In which order a driver lists the beams of a sweep, learned by trying each order in turns."""

import math
from collections.abc import Callable
from typing import NamedTuple

from niching_mcl.core.scan import Scan
from niching_mcl.front_end.timing.deskewing import Sweep

_LONGEST_REVOLUTION = 1.0  # seconds. No lidar is slower: such a `time_increment` is in another unit.
_FULL_CIRCLE = 0.95 * math.tau
_TELLING_TURN = 0.04  # radians in one sweep that move a wall's end by more than the lidar's noise
_FIRST_TRIALS, _INTERVAL = 12, 40  # scans in turns: so many are all tried, and then one in so many
_MEMORY = 0.9  # of a score, that is left after each trial
_MARGIN = 0.15  # of the fit, summed over the trials, by which another order must win


class Order(NamedTuple):
    direction: int
    """1 if the list runs forwards in time, -1 if backwards, and 0 if the scan is of one instant."""
    seam: float = 0.0


INSTANT, AS_DEFINED = Order(0), Order(1)
_ORDERS = INSTANT, *(Order(direction, seam) for seam in (0.0, 0.25, 0.5, 0.75) for direction in (1, -1))


class SweepOrder:
    """Of one lidar. Until turns show otherwise, a scan is taken to be what its message says."""

    def __init__(self) -> None:
        self.learned: Order | None = None
        self.seconds = 0.0
        """That the latest sweep took, if it was not of one instant."""
        self.middle = self.span = 0.0
        """As in a Sweep."""
        self._stated = INSTANT
        self._scores = dict.fromkeys(_ORDERS, 0.0)
        self._turning_scans = 0

    def read(self, scan: Scan, period: float) -> Sweep | None:
        """None for a scan of one instant. `period` is the seconds since the last, or 0 if that is unknown."""
        count = len(scan.ranges)
        self.span = scan.angle_increment * count
        self.middle = scan.mount[2] + scan.angle_min + scan.angle_increment * (count - 1) / 2
        if 0 < scan.time_increment * math.tau <= _LONGEST_REVOLUTION * abs(scan.angle_increment):
            self._stated, self.seconds = AS_DEFINED, scan.time_increment * count
        else:
            self._stated, self.seconds = INSTANT, period * min(abs(self.span) / math.tau, 1.0)
        order = self.learned or self._stated
        return self._sweep(order) if order.direction and self.seconds else None

    @property
    def stated_offset(self) -> float:
        """Seconds from the stamp to the sweep's middle. Drivers that list it backwards stamp either end."""
        is_as_stated = self._stated.direction > 0 and (self.learned or self._stated).direction > 0
        return self.seconds / 2 if is_as_stated else 0.0

    def is_due(self, turn_rate: float) -> bool:
        """Whether to `learn` from the latest scan, which was taken at this steady rate."""
        if abs(turn_rate) * self.seconds < _TELLING_TURN:
            return False
        self._turning_scans += 1
        return self._turning_scans <= _FIRST_TRIALS or self._turning_scans % _INTERVAL == 0

    def learn(self, fit_if: Callable[[Sweep], float]) -> None:
        """`fit_if` matches the latest scan, de-skewed for a sweep."""
        orders = [each for each in _ORDERS if not each.seam or abs(self.span) > _FULL_CIRCLE]
        for order in orders:
            self._scores[order] = _MEMORY * self._scores[order] + fit_if(self._sweep(order))
        best = max(orders, key=self._scores.__getitem__)
        if self._scores[best] > self._scores[self.learned or self._stated] + _MARGIN:
            self.learned = best

    def _sweep(self, order: Order) -> Sweep:
        return Sweep(
            math.remainder(self.middle, math.tau), self.span, order.direction * self.seconds, order.seam
        )
