"""Periodic work that must not wait for the executor, nor hold it up."""

import threading
from collections.abc import Callable

_SHORTEST_PERIOD = 0.01


class Repeater:
    """Calls `action` at once and then every `period` real seconds, in a thread of its own."""

    def __init__(self, period: float, action: Callable[[], None]) -> None:
        self._period, self._action = min(max(period, _SHORTEST_PERIOD), threading.TIMEOUT_MAX), action
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Returns when the last call has ended."""
        self._stopped.set()
        self._thread.join()

    def _run(self) -> None:
        self._action()
        while not self._stopped.wait(self._period):
            self._action()
