"""How the commands behave on a terminal: their warnings, and being stopped."""

import logging
import re
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from niching_mcl.core.errors import MAX_MESSAGE, shortened

PROGRAM = "niching-mcl"

_MAX_OF_A_KIND = 3
"""Of warnings that differ only in their numbers."""
_PACKAGE_LOGGER = logging.getLogger("niching_mcl")


class _Collector(logging.Handler):
    """Keeps each warning once: a bag is read anew for every strategy, and would repeat them."""

    def __init__(self, echo: bool) -> None:
        super().__init__(logging.WARNING)
        self.warnings: list[str] = []
        self._kinds: dict[str, set[str]] = {}
        self._echo = echo

    def emit(self, record: logging.LogRecord) -> None:
        warning = one_line(record.getMessage())
        kind = self._kinds.setdefault(re.sub(r"-?\d[\d.,]*", "", warning), set())
        if warning in kind or len(kind) == _MAX_OF_A_KIND:
            return
        kind.add(warning)
        self.warnings.append(warning + " (no more of these are shown)" * (len(kind) == _MAX_OF_A_KIND))
        if self._echo:
            clear_progress_bar = "\r\x1b[K" * sys.stderr.isatty()
            print(f"{clear_progress_bar}{PROGRAM}: warning: {self.warnings[-1]}", file=sys.stderr)


@contextmanager
def collected_warnings(echo: bool = False) -> Iterator[list[str]]:
    """A list that grows with the package's warnings. With `echo` they are also printed."""
    collector = _Collector(echo)
    _PACKAGE_LOGGER.addHandler(collector)
    try:
        yield collector.warnings
    finally:
        _PACKAGE_LOGGER.removeHandler(collector)


@contextmanager
def interruptible() -> Iterator[None]:
    """Treat SIGTERM like Ctrl-C, so that temporary files are removed."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def one_line(text: str) -> str:
    """Messages quote names from files, which may hold line breaks or a terminal's control codes."""
    text = shortened(text, MAX_MESSAGE)
    return "".join(character if character.isprintable() else "?" for character in " ".join(text.split()))
