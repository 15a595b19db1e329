"""The package's Python logging, throttled and passed on to a node's logger."""

import logging
import re
import time
from collections.abc import Callable

from rclpy.node import Node

THROTTLE_SECONDS = 2.0
_RECENT_SECONDS = 10.0
_FAULT_SECONDS = 2.0  # long enough for one periodic report to carry it
_MAX_KINDS = 100


class LogRelay(logging.Handler):
    """Takes over the package's logger. Warnings that differ only in their numbers count as one kind.

    A logged exception is a fault: `on_fault` is called for it, in the thread that logs it.
    """

    def __init__(self, node: Node, on_fault: Callable[[], None] = lambda: None) -> None:
        super().__init__()
        self._on_fault = on_fault
        self._fault, self._fault_ends = "", 0.0
        self._logger = node.get_logger()
        self._said: dict[str, tuple[float, str]] = {}
        package = logging.getLogger("niching_mcl")
        package.handlers, package.propagate = [self], False
        package.setLevel(logging.INFO)

    @property
    def fault(self) -> str:
        """What has just failed, if anything."""
        return self._fault if time.monotonic() < self._fault_ends else ""

    def recent_warnings(self) -> list[str]:
        """One of each kind from the last few seconds, oldest first."""
        since = time.monotonic() - _RECENT_SECONDS
        return [text for when, text in sorted(self._said.copy().values()) if when > since]

    def emit(self, record: logging.LogRecord) -> None:
        text, now = self.format(record), time.monotonic()
        if record.exc_info:
            is_news = not self.fault
            self._fault = f"{record.getMessage()}: {record.exc_info[1]!r:.200}"
            self._fault_ends = now + _FAULT_SECONDS
            if is_news:
                self._on_fault()
        if record.levelno < logging.WARNING:
            self._logger.info(text)
            return
        kind = re.sub(r"-?\d[\d.,]*", "", text)
        if kind in self._said and now - self._said[kind][0] < THROTTLE_SECONDS:
            return
        if len(self._said) >= _MAX_KINDS:
            self._said.clear()
        self._said[kind] = now, text.partition("\n")[0]
        if record.levelno < logging.ERROR:
            self._logger.warning(text)
        else:
            self._logger.error(text)
