"""One file of a bag, read through its index by rosbags, or front to back if it has no sound index."""

import heapq
import itertools
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from niching_mcl.core.errors import BagError

_BLOCK = 2**16


class Record(NamedTuple):
    """One serialized message. `time` is when the recorder received it, in nanoseconds."""

    time: int
    topic: str
    data: bytes


class DamageError(Exception):
    """A part of a file cannot be read."""


class Storage(ABC):
    """One file of a bag. `types` and `counts` are by topic. Passes over it may overlap."""

    def __init__(self, path: Path, serialization: str = "cdr") -> None:
        self.path, self.serialization = path, serialization
        self.types: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        self.start_time = 2**63
        self.is_cut_off = False

    @abstractmethod
    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """The messages of these topics in order of time, up to any damage, which sets `is_cut_off`."""


class IndexedStorage(Storage):
    """`reader` is rosbags' open reader of the file's format."""

    def __init__(self, path: Path, reader: Any, start_time: int, serialization: str = "cdr") -> None:
        super().__init__(path, serialization)
        self._reader, self.start_time = reader, start_time
        for connection in reader.connections:
            self.types[connection.topic] = connection.msgtype
            self.counts[connection.topic] += connection.msgcount

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        connections = [connection for connection in self._reader.connections if connection.topic in topics]
        try:
            for connection, time, data in self._reader.messages(connections):
                yield Record(int(time), connection.topic, data)
        except BagError:
            raise
        except Exception:  # on damage, rosbags raises whatever its parsing runs into
            self.is_cut_off = True


class SequentialStorage(Storage):
    """A first pass counts the messages, and measures how far out of order they were written."""

    _sorts_when_cut_off = False
    """Damage can garble a time, and sorting would then hold the whole file in memory."""

    def __init__(self, path: Path, serialization: str = "cdr") -> None:
        super().__init__(path, serialization)
        self._max_delay = newest = 0
        for time, topic, _ in self._records_as_written():
            self.counts[topic] += 1
            self.start_time, newest = min(self.start_time, time), max(newest, time)
            self._max_delay = max(self._max_delay, newest - time)
        if self.is_cut_off and not self._sorts_when_cut_off:
            self._max_delay = 0

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        wanted = (record for record in self._records_as_written() if record.topic in topics)
        waiting: list[tuple[int, int, Record]] = []
        for number, record in enumerate(itertools.islice(wanted, sum(self.counts[t] for t in topics))):
            heapq.heappush(waiting, (record.time, number, record))
            while waiting and waiting[0][0] <= record.time - self._max_delay:
                yield heapq.heappop(waiting)[2]
        yield from (record for _, _, record in sorted(waiting))

    @abstractmethod
    def _records_as_written(self) -> Iterator[Record]:
        """Every whole message. Fills in `types`, and sets `is_cut_off` at any damage."""


def opened(reader: Any, cleanup: ExitStack) -> bool:
    """Whether one of rosbags' readers can open its file. If so, `cleanup` closes it."""
    try:
        reader.open()
    except Exception:
        return False
    cleanup.callback(reader.close)
    return True


def written_size(path: Path) -> int:
    """The file's size without any zeros at its end, which a power loss leaves in place of the last writes."""
    with path.open("rb") as file:
        for start in reversed(range(0, path.stat().st_size, _BLOCK)):
            file.seek(start)
            if block := file.read(_BLOCK).rstrip(b"\0"):
                return start + len(block)
    return 0
