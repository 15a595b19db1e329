"""ROS 1 bags (http://wiki.ros.org/Bags/Format/2.0).

rosbags needs the index at the end of the file, which a cut-off recording lacks, and holds an entry for every
message in memory. This reader uses only the small index that follows each chunk.
"""

import heapq
import io
import itertools
import struct
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from niching_mcl.core.errors import BagError
from niching_mcl.io.bag.compression import MAX_CHUNK_BYTES, decompress
from niching_mcl.io.bag.storage import DamageError, Record, Storage, written_size

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _INDEX, _CHUNK, _CONNECTION = b"\x02", b"\x04", b"\x05", b"\x07"
_MALFORMED = (DamageError, struct.error, KeyError, UnicodeDecodeError)


@dataclass
class _Chunk:
    position: int
    size: int
    compression: str
    start_time: int = 2**63
    counts: dict[bytes, int] = field(default_factory=dict)
    """By connection."""


class Ros1Storage(Storage):
    """One .bag file."""

    serialization = "ros1"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._topics: dict[bytes, str] = {}
        with path.open("rb") as file:
            self._chunks = self._list_chunks(file)
            for chunk in self._chunks:
                # A connection is described in the first chunk that uses it; the last index may be incomplete.
                if chunk is self._chunks[-1] or not chunk.counts.keys() <= self._topics.keys():
                    self._index(file, chunk)
                for connection, count in chunk.counts.items():
                    self._count(self._topics[connection], chunk.start_time, count)
        self._chunks.sort(key=lambda chunk: chunk.start_time)

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        wanted = {connection for connection, topic in self._topics.items() if topic in topics}
        waiting: list[tuple[int, int, bytes, bytes]] = []  # chunks may overlap in time
        order = itertools.count()
        with self.path.open("rb") as file:
            for chunk in (chunk for chunk in self._chunks if not wanted.isdisjoint(chunk.counts)):
                yield from self._due(waiting, chunk.start_time)
                for time, connection, data in self._messages(file, chunk):
                    if connection in wanted:
                        heapq.heappush(waiting, (time, next(order), connection, data))
        yield from self._due(waiting, 2**63)

    def _due(self, waiting: list[tuple[int, int, bytes, bytes]], until: int) -> Iterator[Record]:
        while waiting and waiting[0][0] <= until:
            time, _, connection, data = heapq.heappop(waiting)
            yield Record(time, self._topics[connection], data)

    def _list_chunks(self, file: BinaryIO) -> list[_Chunk]:
        chunks: list[_Chunk] = []
        end = written_size(self.path)
        file.seek(len(MAGIC))
        with suppress(*_MALFORMED):
            while True:
                header, (size,) = _fields(_sized(file)), struct.unpack("<I", file.read(4))
                position = file.tell()
                if header.get("encryptor"):
                    raise BagError(f"{self.path} is encrypted: run `rosbag decrypt` first")
                if header["op"] == _CONNECTION:  # outside a chunk only in the closing index
                    return chunks
                if header["op"] == _CHUNK:
                    # The size stays 0 until the chunk is closed.
                    size = min(size or MAX_CHUNK_BYTES, MAX_CHUNK_BYTES, max(end - position, 0))
                    chunks.append(_Chunk(position, size, header["compression"].decode()))
                elif header["op"] == _INDEX and chunks:
                    chunks[-1].counts[header["conn"]] = int.from_bytes(header["count"], "little")
                    chunks[-1].start_time = min(chunks[-1].start_time, _time(file.read(8)))
                file.seek(position + size)
        self.is_cut_off = True
        return chunks

    def _index(self, file: BinaryIO, chunk: _Chunk) -> None:
        chunk.counts = {}
        for time, connection, _ in self._messages(file, chunk):
            chunk.counts[connection] = chunk.counts.get(connection, 0) + 1
            chunk.start_time = min(chunk.start_time, time)

    def _messages(self, file: BinaryIO, chunk: _Chunk) -> Iterator[tuple[int, bytes, bytes]]:
        """Time, connection and data of the chunk's messages, up to any damage. Notes new connections."""
        file.seek(chunk.position)
        try:
            content = decompress(file.read(chunk.size), chunk.compression)
            stream = io.BytesIO(content)
            while stream.tell() < len(content):
                header, data = _fields(_sized(stream)), _sized(stream)
                if header["op"] == _CONNECTION:
                    topic = header["topic"].decode()
                    self.types[topic] = _fields(data)["type"].decode()
                    self._topics[header["conn"]] = topic
                elif header["op"] == _MESSAGE and header["conn"] in self._topics:
                    yield _time(header["time"]), header["conn"], data
        except _MALFORMED:
            self.is_cut_off = True


def _sized(file: BinaryIO) -> bytes:
    (size,) = struct.unpack("<I", file.read(4))
    if size > MAX_CHUNK_BYTES or len(data := file.read(size)) < size:
        raise DamageError("a record is cut off")
    return data


def _fields(header: bytes) -> dict[str, bytes]:
    fields, stream = {}, io.BytesIO(header)
    while stream.tell() < len(header):
        name, _, value = _sized(stream).partition(b"=")
        fields[name.decode()] = value
    return fields


def _time(data: bytes) -> int:
    seconds, nanoseconds = struct.unpack("<II", data)
    return seconds * 10**9 + nanoseconds
