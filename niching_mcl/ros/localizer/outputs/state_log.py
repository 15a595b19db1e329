"""A line in the log for each change of state."""

import logging
from collections import deque

from niching_mcl.core.estimate import Estimate, State

log = logging.getLogger(__name__)

_MOST_LINES, _WINDOW = 5, 10.0  # in so many seconds


class StateLog:
    """A state that flickers is summed up, so that the last line is soon true again."""

    def __init__(self) -> None:
        self._lines: deque[float] = deque(maxlen=_MOST_LINES)
        self._estimate: Estimate | None = None
        self._unsaid = 0

    def note(self, estimate: Estimate, now: float) -> None:
        """`now` is in seconds."""
        self._unsaid += self._estimate is None or estimate.state is not self._estimate.state
        self._estimate = estimate
        self.flush(now)

    def flush(self, now: float) -> None:
        """Say what has been held back, if its time has come."""
        is_throttled = len(self._lines) == _MOST_LINES and now - self._lines[0] < _WINDOW
        if self._estimate and self._unsaid and not is_throttled:
            flicker = f" (the last of {self._unsaid} changes)" if self._unsaid > 1 else ""
            log.info("%s%s", _described(self._estimate), flicker)
            self._lines.append(now)
            self._unsaid = 0


def _described(estimate: Estimate) -> str:
    if estimate.state is State.LOCALIZED and estimate.pose:
        x, y, yaw = estimate.pose
        place = f"x {x:.2f} m, y {y:.2f} m, yaw {yaw:.2f} rad"
        return f"localized at {place}: no other place explains the scans as well"
    return f"{estimate.state}: {estimate.reason}"
