"""Periodic work that must not wait for the executor, nor hold it up."""

import logging
import threading
from collections.abc import Callable

log = logging.getLogger(__name__)

_SHORTEST_PERIOD = 0.01


class Repeater:
    """Calls `action` at once and then every `period` real seconds, in a thread of its own."""

    def __init__(self, name: str, period: float, action: Callable[[], None]) -> None:
        self._period, self._action = min(max(period, _SHORTEST_PERIOD), threading.TIMEOUT_MAX), action
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Returns when the last call has ended."""
        self._stopped.set()
        self._thread.join()

    def call(self) -> None:
        """One call. A failure is reported, and the next call tries again."""
        try:
            self._action()
        except Exception:
            log.exception("the %s failed", self._thread.name)

    def _run(self) -> None:
        self.call()
        while not self._stopped.wait(self._period):
            self.call()
