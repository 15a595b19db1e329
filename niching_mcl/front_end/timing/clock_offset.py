"""When a lidar really looks. Its stamps may mean either end of a sweep, and its clock may be off."""

import math
from collections import deque

from niching_mcl.core.poses import IDENTITY, Pose, compose, invert, scaled

MAX_OFFSET = 0.4
"""Seconds from a stamp to the middle of its sweep."""
_STEPS = 32  # that are remembered
_TURNING = 0.1  # rad/s, well above the noise of a measured turn rate
_MEMORY = 0.998  # of the sums, that is left after each scan in a turn
_SIGMAS, _NEGLIGIBLE = 4.0, 0.01  # standard deviations and seconds by which an offset must stand out
_EXCITED = 0.5  # squared rad/s of changes in the wheels' rate. At a steady rate, only noise would be fitted.
_GROSS = 0.05  # radians beyond what any offset explains


class Trail:
    """Odometry's latest steps, from which it can be read at an earlier time."""

    def __init__(self) -> None:
        self._steps: deque[tuple[float, Pose]] = deque(maxlen=_STEPS)

    def add(self, seconds: float, step: Pose) -> None:
        self._steps.appendleft((seconds, step))

    def back(self, seconds: float) -> Pose:
        """The motion from the end of the trail to so long before, or to its start."""
        motion = IDENTITY
        for duration, step in self._steps:
            if seconds <= 0:
                break
            motion = compose(motion, scaled(invert(step), min(seconds / duration, 1.0)))
            seconds -= duration
        return motion


class ClockOffset:
    """Least squares of the turn that the scans add to the wheels'.

    An offset adds in proportion to the change of the turn rate, and a skid in proportion to the rate itself.
    """

    def __init__(self) -> None:
        self._seconds, self._sigma = 0.0, MAX_OFFSET
        self.usual_turn_rate, self._rate, self._error = 0.0, math.nan, 0.0
        self._wheel_rate = self._excitation = 0.0
        self._sums = [0.0] * 7

    def or_else(self, expected: float) -> float:
        """Seconds from a stamp to the middle of its sweep: `expected`, unless the turns show otherwise."""
        is_shown = abs(self._seconds - expected) > max(_SIGMAS * self._sigma, _NEGLIGIBLE)
        return self._seconds if is_shown else expected

    def learn(self, seconds: float, by_scans: float, by_wheels: float) -> None:
        """The turns since the last scan. Each sample lies between two steps, so stutter is no lag."""
        rate, error = (by_scans + by_wheels) / (2 * seconds), by_scans - by_wheels
        change, mean_rate, mean_error = rate - self._rate, (rate + self._rate) / 2, (error + self._error) / 2
        self._rate, self._error = rate, error
        if not math.isnan(change):
            self._excitation += (by_wheels / seconds - self._wheel_rate) ** 2
        self._wheel_rate = by_wheels / seconds
        self.usual_turn_rate = (_MEMORY * self.usual_turn_rate**2 + (1 - _MEMORY) * rate**2) ** 0.5
        is_gross = abs(mean_error) > MAX_OFFSET * abs(change) + abs(mean_rate) * seconds + _GROSS
        if math.isnan(change) or max(abs(change), abs(mean_rate)) < _TURNING or is_gross:
            return
        terms = change**2, change * mean_rate, mean_rate**2, change * mean_error, mean_rate * mean_error
        self._sums = [
            _MEMORY * old + new for old, new in zip(self._sums, (*terms, mean_error**2, 1), strict=True)
        ]
        changes, both, rates, with_change, with_rate, errors, count = self._sums
        determinant = changes * rates - both**2
        if self._excitation > _EXCITED and count > 4 and determinant > 1e-6:
            offset = (rates * with_change - both * with_rate) / determinant
            skid = (changes * with_rate - both * with_change) / determinant
            noise = max(errors - offset * with_change - skid * with_rate, 0.0) / (count - 2)
            self._seconds = min(max(offset, -MAX_OFFSET), MAX_OFFSET)
            self._sigma = (noise * rates / determinant) ** 0.5
