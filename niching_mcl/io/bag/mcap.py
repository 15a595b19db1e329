"""MCAP files (https://mcap.dev/spec).

rosbags needs every index, and the writer's options can leave out any. The MCAP project's library reads those
files front to back. Neither reads the half-written chunk of a recording that was cut off.
"""

import io
import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, DataEnd, Header, McapRecord, Message, Schema
from mcap.stream_reader import StreamReader
from rosbags.rosbag2.storage_mcap import McapReader

from niching_mcl.core.errors import BagError, quoted
from niching_mcl.io.bag.compression import MAX_CHUNK_BYTES, check_chunk_size, decompress
from niching_mcl.io.bag.storage import (
    DamageError,
    IndexedStorage,
    Record,
    SequentialStorage,
    Storage,
    opened,
    written_size,
)

MAGIC = b"\x89MCAP0\r\n"

_CHUNK_HEAD = struct.Struct("<B36xI")
"""The opcode, and the length of the compression's name. That name and a size of 8 bytes precede the data."""
# The library allocates whatever size a damaged field gives.
_MALFORMED = (DamageError, McapError, struct.error, UnicodeDecodeError, KeyError, MemoryError, OverflowError)


def open_mcap(path: Path, cleanup: ExitStack) -> Storage:
    """The file through its indexes if they account for every message, else front to back."""
    reader = McapReader(path)
    if opened(reader, cleanup):
        indexed = sum(sum(chunk.channel_count.values()) for chunk in reader.chunks)
        typed = sum(each.msgcount for each in reader.connections if "/" in each.msgtype)
        if 0 < indexed == typed:
            check_chunk_size(max(chunk.uncompressed_size for chunk in reader.chunks))
            return IndexedStorage(path, reader, reader.metadata.start_time)
    return _UnindexedMcap(path)


class _UnindexedMcap(SequentialStorage):
    def _records_as_written(self) -> Iterator[Record]:
        schemas: dict[int, str] = {}
        topics: dict[int, str] = {}
        with self.path.open("rb") as file, suppress(*_MALFORMED):
            for record in _unchunked(file, written_size(self.path)):
                if isinstance(record, Message):
                    yield Record(record.log_time, topics[record.channel_id], record.data)
                elif isinstance(record, Schema):
                    schemas[record.id] = record.name
                elif isinstance(record, Channel):
                    topics[record.id] = record.topic
                    self.types[record.topic] = schemas.get(record.schema_id, "")
                elif isinstance(record, Header):
                    if record.profile not in ("", "ros1", "ros2"):
                        raise BagError(
                            f"{self.path} has the MCAP profile {quoted(record.profile)}, not ROS's"
                        )
                    self.serialization = "ros1" if record.profile == "ros1" else "cdr"
                elif isinstance(record, DataEnd):
                    return
        self.is_cut_off = True


def _unchunked(file: BinaryIO, end: int) -> Iterator[McapRecord]:
    """Each whole record before `end`, with chunks replaced by their content."""
    start = file.seek(len(MAGIC))
    for record in _whole_records(file):
        if file.tell() > end:
            break
        yield from _chunk_records(record.data, record.compression) if isinstance(record, Chunk) else [record]
        if (start := file.tell()) >= end:
            return
    file.seek(start)
    opcode, length = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
    if opcode == Opcode.CHUNK:
        rest = file.read(min(max(end - file.tell(), 0), MAX_CHUNK_BYTES))
        yield from _chunk_records(rest[length + 8 :], rest[:length].decode())


def _chunk_records(data: bytes, compression: str) -> Iterator[McapRecord]:
    return _whole_records(io.BytesIO(decompress(data, compression)))


def _whole_records(file: BinaryIO) -> Iterator[McapRecord]:
    with suppress(*_MALFORMED):
        yield from StreamReader(
            file, skip_magic=True, emit_chunks=True, record_size_limit=MAX_CHUNK_BYTES
        ).records
