"""When, and how often, the localizer warns during a replay."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from niching_mcl.core.errors import MAX_MESSAGE, shortened
from niching_mcl.evaluation.replay.run import Prompt
from niching_mcl.evaluation.track import Track
from niching_mcl.io.recording.scans import Reading
from niching_mcl.localizer import Localizer

_PACKAGE_LOGGER = logging.getLogger("niching_mcl")


class TimedWarnings(logging.Handler):
    """Hears only between `prompt` and `add`. The bag's reader warns outside that, and not about one scan."""

    def __init__(self, prompt: Prompt) -> None:
        super().__init__(logging.WARNING)
        self._prompt = prompt
        self._kinds: dict[str, dict[str, Any]] = {}
        self._row, self._is_updating = -1, False

    def prompt(self, reading: Reading, localizer: Localizer) -> None:
        """Before each scan. Calls the prompt that it was given."""
        self._row, self._is_updating = self._row + 1, True
        self._prompt(reading, localizer)

    def add(self, *_: object) -> None:
        """After each scan."""
        self._is_updating = False

    def emit(self, record: logging.LogRecord) -> None:
        if self._is_updating:
            text = shortened(record.getMessage(), MAX_MESSAGE)
            new = {"text": text, "count": 0, "first": self._row}
            entry = self._kinds.setdefault(re.sub(r"-?\d[\d.,]*", "", text), new)
            entry.update(count=entry["count"] + 1, last=self._row)

    def entries(self, track: Track) -> list[dict[str, Any]]:
        """Warnings that differ only in their numbers are one entry, with the first one's text."""
        return [
            entry | {key: float(track["elapsed"][entry[key]]) for key in ("first", "last")}
            for entry in self._kinds.values()
        ]


@contextmanager
def timed_warnings(prompt: Prompt) -> Iterator[TimedWarnings]:
    """Listens to the package's log."""
    _PACKAGE_LOGGER.addHandler(handler := TimedWarnings(prompt))
    try:
        yield handler
    finally:
        _PACKAGE_LOGGER.removeHandler(handler)
