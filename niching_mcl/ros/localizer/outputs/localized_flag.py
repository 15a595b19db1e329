"""`is_localized`: true while the state is `localized` and scans keep coming."""

import math
import statistics
import threading
import time
from collections import deque

from std_msgs.msg import Bool

from niching_mcl.ros.endpoints import LATCHED, Endpoints
from niching_mcl.ros.localizer.outputs.repeater import Repeater

_PERIOD = 0.1  # seconds. A subscriber that hears nothing knows that the node has died.
_LATE = 2.25  # usual intervals between scans: one scan may get lost, and the next be a little late
_SHORTEST_WAIT, _LONGEST_WAIT = 0.4, 3.0  # seconds for a scan, however fast or slow the lidar
_INTERVALS = 9  # of which the median is the usual one


class LocalizedFlag:
    """Only a scan can keep it true, so it turns false if the scans' thread hangs.

    It is repeated from a thread, because a timer would wake the executor as often as the scans do.
    """

    def __init__(self, endpoints: Endpoints) -> None:
        self._publisher = endpoints.publisher(Bool, "is_localized", LATCHED)
        self._intervals: deque[float] = deque(maxlen=_INTERVALS)
        self._stamp, self._last_scan, self._expiry = 0, math.nan, -math.inf
        self._value, self._lock = False, threading.Lock()
        self._publisher.publish(Bool(data=False))
        endpoints.on_close(Repeater("is_localized", _PERIOD, lambda: self._publish(repeat=True)).stop)

    def after_scan(self, stamp: int, is_localized: bool) -> None:
        """A scan has been used. One that repeats the last stamp is no news, unless that is zero."""
        if not is_localized:
            self._expiry = -math.inf
        if stamp != self._stamp or not stamp:
            now = time.monotonic()
            if (interval := now - self._last_scan) < _LONGEST_WAIT:
                self._intervals.append(interval)
            self._stamp, self._last_scan = stamp, now
            if is_localized:
                usual = statistics.median_low(self._intervals or [0.0])
                self._expiry = now + min(max(_LATE * usual, _SHORTEST_WAIT), _LONGEST_WAIT)
        self._publish()

    def withdraw(self) -> None:
        """False from now until the next scan."""
        self._expiry = -math.inf
        self._publish()

    def _publish(self, repeat: bool = False) -> None:
        with self._lock:  # or a stale true could overtake a false
            value = time.monotonic() < self._expiry
            if value != self._value or (repeat and self._publisher.get_subscription_count()):
                self._value = value
                self._publisher.publish(Bool(data=value))
