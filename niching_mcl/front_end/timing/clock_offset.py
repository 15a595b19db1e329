"""When a lidar really looks. Its stamps may mean either end of a sweep, and its clock may be off."""

import math
from collections import deque

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.poses import IDENTITY, Pose, compose, invert, scaled

MAX_OFFSET = 0.4
"""Seconds from a stamp to the middle of its sweep."""
_STEPS = 32  # that are remembered
_TURNING = 0.1  # rad/s, well above the noise of a measured turn rate
_MEMORY = 0.998  # of the sums, that is left after each scan in a turn
_SIGMAS, _NEGLIGIBLE = 4.0, 0.01  # standard deviations and seconds by which an offset must stand out
_EXCITED = 0.5  # squared rad/s of changes in the wheels' rate. At a steady rate, only noise would be fitted.
_RATE, _ERROR, _WHEEL_RATE, _HAS_BEGUN, _EXCITATION, _SQUARED_RATE = range(6)  # the entries of the state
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
            back = invert(step) if seconds >= duration else scaled(invert(step), seconds / duration)
            motion = back if motion is IDENTITY else compose(motion, back)
            seconds -= duration
        return motion


class ClockOffset:
    """Least squares of the turn that the scans add to the wheels'.

    An offset adds in proportion to the change of the turn rate, and a skid in proportion to the rate itself.
    """

    def __init__(self) -> None:
        self._seconds, self._sigma, self.usual_turn_rate = 0.0, math.inf, 0.0
        self._state, self._sums = np.zeros(6), np.zeros((4, 4))

    def or_else(self, expected: float) -> float:
        """Seconds from a stamp to the middle of its sweep: `expected`, unless the turns show otherwise."""
        is_shown = abs(self._seconds - expected) > max(_SIGMAS * self._sigma, _NEGLIGIBLE)
        return self._seconds if is_shown else expected

    def learn(self, seconds: float, by_scans: float, by_wheels: float) -> None:
        """The turns since the last scan. Each sample lies between two steps, so stutter is no lag."""
        self._seconds, self._sigma, self.usual_turn_rate = _learn(
            self._state, self._sums, seconds, by_scans, by_wheels
        )


@kernel
def _learn(
    state: Floats, sums: Floats, seconds: float, by_scans: float, by_wheels: float
) -> tuple[float, float, float]:
    """`sums` are of products of a sample's terms.

    Gives the offset, its standard deviation, and the root mean square of the turn rate.
    """
    rate, error = (by_scans + by_wheels) / (2 * seconds), by_scans - by_wheels
    change, mean_rate, mean_error = (
        rate - state[_RATE],
        (rate + state[_RATE]) / 2,
        (error + state[_ERROR]) / 2,
    )
    is_gross = abs(mean_error) > MAX_OFFSET * abs(change) + abs(mean_rate) * seconds + _GROSS
    if state[_HAS_BEGUN] and max(abs(change), abs(mean_rate)) > _TURNING and not is_gross:
        state[_EXCITATION] += (by_wheels / seconds - state[_WHEEL_RATE]) ** 2
        sample = change, mean_rate, mean_error, 1.0
        for i in range(4):
            for j in range(4):
                sums[i, j] = _MEMORY * sums[i, j] + sample[i] * sample[j]
    state[_RATE], state[_ERROR], state[_WHEEL_RATE], state[_HAS_BEGUN] = rate, error, by_wheels / seconds, 1
    state[_SQUARED_RATE] += (1 - _MEMORY) * (rate**2 - state[_SQUARED_RATE])

    changes, both, rates, with_change, with_rate = sums[0, 0], sums[0, 1], sums[1, 1], sums[0, 2], sums[1, 2]
    errors, count, determinant = sums[2, 2], sums[3, 3], changes * rates - both**2
    if state[_EXCITATION] < _EXCITED or count <= 4 or determinant < 1e-6:
        return 0.0, math.inf, math.sqrt(state[_SQUARED_RATE])
    offset = (rates * with_change - both * with_rate) / determinant
    skid = (changes * with_rate - both * with_change) / determinant
    noise = max(errors - offset * with_change - skid * with_rate, 0.0) / (count - 2)
    sigma = math.sqrt(noise * rates / determinant)
    return min(max(offset, -MAX_OFFSET), MAX_OFFSET), sigma, math.sqrt(state[_SQUARED_RATE])
