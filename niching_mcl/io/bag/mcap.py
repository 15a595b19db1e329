"""ROS 2's MCAP files (https://mcap.dev/spec).

rosbags reads them through their index. A recording that was cut off has none, and is read front to back.
"""

import io
import struct
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO

from rosbags.rosbag2.storage_mcap import McapReader

from niching_mcl.core.errors import BagError
from niching_mcl.io.bag.compression import MAX_CHUNK_BYTES, check_chunk_size, decompress
from niching_mcl.io.bag.storage import DamageError, Record, Storage, written_size

MAGIC = b"\x89MCAP0\r\n"

_HEADER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 0x01, 0x03, 0x04, 0x05, 0x06, 0x0F
_RECORD_HEAD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<HIQQ")
_CHUNK_COMPRESSION_OFFSET = 28


def open_mcap(path: Path) -> Storage:
    """The file through its index if that is sound, else front to back."""
    reader = McapReader(path)
    try:
        reader.open()
    except Exception:  # on a damaged file rosbags raises whatever its parsing runs into
        return _SequentialMcap(path)
    try:
        return _IndexedMcap(path, reader) if reader.chunks else _SequentialMcap(path)
    finally:
        reader.close()


class _IndexedMcap(Storage):
    def __init__(self, path: Path, reader: McapReader) -> None:
        super().__init__(path)
        check_chunk_size(max(chunk.uncompressed_size for chunk in reader.chunks))
        for connection in reader.connections:
            self.types[connection.topic] = connection.msgtype
            self._count(connection.topic, reader.metadata.start_time, connection.msgcount)

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        reader = McapReader(self.path)
        reader.open()
        try:
            for connection, time, data in reader.messages(
                [c for c in reader.connections if c.topic in topics]
            ):
                yield Record(time, connection.topic, data)
        except Exception as cause:
            raise DamageError(str(cause)) from None
        finally:
            reader.close()


class _SequentialMcap(Storage):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        for record in self._all_records():
            self._count(record.topic, record.time)

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        return (record for record in self._all_records() if record.topic in topics)

    def _all_records(self) -> Iterator[Record]:
        schemas: dict[int, str] = {}
        channels: dict[int, str] = {}
        with self.path.open("rb") as file:
            file.seek(len(MAGIC))
            try:
                for opcode, body in _unchunked(file, written_size(self.path)):
                    if opcode == _MESSAGE:
                        channel, _, time, _ = _MESSAGE_HEAD.unpack_from(body)
                        yield Record(time, channels[channel], body[_MESSAGE_HEAD.size :])
                    elif opcode == _SCHEMA:
                        schemas[struct.unpack_from("<H", body)[0]] = _string(body, 2)
                    elif opcode == _CHANNEL:
                        channel, schema = struct.unpack_from("<HH", body)
                        channels[channel] = _string(body, 4)
                        self.types[channels[channel]] = schemas.get(schema, "")
                    elif opcode == _HEADER:
                        self._read_profile(_string(body, 0))
                    elif opcode == _DATA_END:
                        return
            except (DamageError, struct.error, KeyError, UnicodeDecodeError):
                pass
        self.is_cut_off = True

    def _read_profile(self, profile: str) -> None:
        if profile not in ("", "ros1", "ros2"):
            raise BagError(f"{self.path} is an MCAP file of the profile {profile!r:.40}, not of ROS")
        self.serialization = "ros1" if profile == "ros1" else "cdr"


def _unchunked(file: BinaryIO, end: int) -> Iterator[tuple[int, bytes]]:
    """Each whole record's opcode and body, with chunks replaced by their content."""
    for opcode, body, is_whole in _records(file, end):
        if opcode == _CHUNK:
            method = _string(body, _CHUNK_COMPRESSION_OFFSET)
            content = decompress(body[_CHUNK_COMPRESSION_OFFSET + 4 + len(method) + 8 :], method)
            inner = _records(io.BytesIO(content), len(content))
            yield from ((opcode, body) for opcode, body, is_whole in inner if is_whole)
        elif is_whole:
            yield opcode, body


def _records(file: BinaryIO, end: int) -> Iterator[tuple[int, bytes, bool]]:
    while file.tell() + _RECORD_HEAD.size <= end:
        opcode, size = _RECORD_HEAD.unpack(file.read(_RECORD_HEAD.size))
        if not opcode or size > MAX_CHUNK_BYTES:
            return
        body = file.read(min(size, end - file.tell()))
        yield opcode, body, len(body) == size


def _string(body: bytes, offset: int) -> str:
    (size,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + size].decode()
