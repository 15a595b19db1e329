"""ROS 1 bags (http://wiki.ros.org/Bags/Format/2.0). rosbags needs the index, which a cut takes away."""

import functools
import io
import struct
from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from rosbags.rosbag1.reader import Reader, decompressors

from niching_mcl.core.errors import BagError
from niching_mcl.io.bag.compression import MAX_CHUNK_BYTES, decompress
from niching_mcl.io.bag.storage import (
    DamageError,
    IndexedStorage,
    Record,
    SequentialStorage,
    Storage,
    opened,
    written_size,
)

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _CHUNK, _CONNECTION = b"\x02", b"\x05", b"\x07"
_MALFORMED = (DamageError, struct.error, KeyError, UnicodeDecodeError)


def open_ros1(path: Path, cleanup: ExitStack) -> Storage:
    """The file through its index if that is sound, else front to back."""
    reader = Reader(path)
    if not opened(reader, cleanup):
        return _CutOffRos1(path, "ros1")
    # rosbags would decompress a chunk of any size.
    bounded = {own: functools.partial(decompress, method=name) for name, own in decompressors.items()}
    for position, chunk in reader.chunks.items():
        reader.chunks[position] = chunk._replace(decompressor=bounded[chunk.decompressor])
    return _IndexedRos1(path, reader, reader.start_time, "ros1")


class _IndexedRos1(IndexedStorage):
    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """rosbags stops at a damaged chunk, though the later ones are sound."""
        last_time = -1
        for record in () if self.is_cut_off else super().records(topics):
            last_time = record.time
            yield record
        if self.is_cut_off:
            yield from (r for r in _CutOffRos1(self.path).records(topics) if r.time > last_time)


class _CutOffRos1(SequentialStorage):
    _sorts_when_cut_off = True

    def _records_as_written(self) -> Iterator[Record]:
        topics: dict[bytes, str] = {}
        end = written_size(self.path)
        with self.path.open("rb") as file, suppress(*_MALFORMED):
            file.seek(len(MAGIC))
            # A connection stands outside a chunk only in the closing index.
            while (header := _fields(_sized(file)))["op"] != _CONNECTION:
                if header.get("encryptor"):
                    raise BagError(f"{self.path} is encrypted: run `rosbag decrypt` first")
                (size,) = struct.unpack("<I", file.read(4))
                if header["op"] != _CHUNK:
                    file.seek(size, io.SEEK_CUR)
                    continue
                # The size stays 0 until the chunk is closed.
                data = file.read(min(size or MAX_CHUNK_BYTES, MAX_CHUNK_BYTES, max(end - file.tell(), 0)))
                yield from self._chunk_records(data, header["compression"].decode(), topics)
            return
        self.is_cut_off = True

    def _chunk_records(self, chunk: bytes, compression: str, topics: dict[bytes, str]) -> Iterator[Record]:
        """Notes new connections in `topics`."""
        try:
            content = decompress(chunk, compression)
            stream = io.BytesIO(content)
            while stream.tell() < len(content):
                header, data = _fields(_sized(stream)), _sized(stream)
                if header["op"] == _CONNECTION:
                    topics[header["conn"]] = topic = header["topic"].decode()
                    self.types[topic] = _fields(data)["type"].decode()
                elif header["op"] == _MESSAGE and header["conn"] in topics:
                    seconds, nanoseconds = struct.unpack("<II", header["time"])
                    yield Record(seconds * 10**9 + nanoseconds, topics[header["conn"]], data)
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
