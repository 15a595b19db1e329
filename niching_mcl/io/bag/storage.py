"""What the three storage formats have in common."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

_BLOCK = 2**16


class Record(NamedTuple):
    """One serialized message. `time` is when the recorder received it, in nanoseconds."""

    time: int
    topic: str
    data: bytes


class DamageError(Exception):
    """Reading cannot go on past this point of a file."""


class Storage(ABC):
    """One file of a bag. It is opened anew for each pass, so passes can overlap."""

    serialization = "cdr"

    def __init__(self, path: Path) -> None:
        self.path = path
        self.types: dict[str, str] = {}
        """By topic."""
        self.counts: Counter[str] = Counter()
        self.start_time = 2**63
        self.is_cut_off = False

    @abstractmethod
    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """The messages of these topics in order of time. May raise DamageError on the way."""

    def _count(self, topic: str, time: int, count: int = 1) -> None:
        self.counts[topic] += count
        self.start_time = min(self.start_time, time)


def written_size(path: Path) -> int:
    """The file's size without any zeros at its end, which a power loss leaves in place of the last writes."""
    with path.open("rb") as file:
        for start in reversed(range(0, path.stat().st_size, _BLOCK)):
            file.seek(start)
            if block := file.read(_BLOCK).rstrip(b"\0"):
                return start + len(block)
    return 0
