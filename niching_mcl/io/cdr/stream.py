"""CDR, the byte format of ROS 2 messages. After a preamble, each number is aligned to its own size."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.errors import MessageError
from niching_mcl.io.frames.frame_tree import SECOND

_LITTLE_ENDIAN_PREAMBLE = b"\x00\x01\x00\x00"
_PREAMBLE_SIZE = len(_LITTLE_ENDIAN_PREAMBLE)
_XCDR2 = range(0x06, 0x0C)  # the second byte of its preambles, by OMG's DDS-XTypes 1.3


def check_encoding(data: bytes) -> None:
    """Raises MessageError for XCDR2, which aligns numbers in another way and would be misread."""
    if len(data) > 1 and data[0] == 0 and data[1] in _XCDR2:
        raise MessageError("it is encoded as XCDR2; set its sender's DDS to XCDR1, which is ROS 2's default")


class Reader:
    """Reads a serialized message's fields in order. Raises MessageError."""

    def __init__(self, data: bytes) -> None:
        if data[:2] not in (b"\0\0", b"\0\1"):
            check_encoding(data)
            raise MessageError(f"it is not plain CDR: its first bytes are [{data[:2].hex(' ')}]")
        self._data = data
        self._order = "<" if data[1] & 1 else ">"
        self._offset = _PREAMBLE_SIZE

    def numbers(self, code: str, count: int = 1) -> tuple[Any, ...]:
        """`count` numbers of the type that `code` stands for in the struct module."""
        return struct.unpack_from(f"{self._order}{count}{code}", self._data, self._claim(code, count))

    def sequence(self, code: str) -> NDArray[Any]:
        """A sequence of numbers, as a read-only view of the message."""
        return self.array(code, *self.numbers("I"))

    def array(self, code: str, count: int) -> NDArray[Any]:
        """`count` numbers, as a read-only view of the message."""
        return np.frombuffer(self._data, self._order + code, count, self._claim(code, count))

    def text(self) -> str:
        """A string."""
        (count,) = self.numbers("I")
        start = self._claim("B", count)
        return self._data[start : start + count - 1].decode(errors="replace")

    def stamp(self) -> int:
        """A builtin_interfaces/Time, in nanoseconds."""
        seconds, nanoseconds = self.numbers("i", 2)
        return seconds * SECOND + nanoseconds

    def frame(self) -> str:
        """A frame's name, without the leading slash that ROS 1 allowed."""
        return self.text().lstrip("/")

    def _claim(self, code: str, count: int) -> int:
        size = struct.calcsize(code)
        start = self._offset + (_PREAMBLE_SIZE - self._offset) % size
        self._offset = start + size * count
        if self._offset > len(self._data):
            raise MessageError(f"it is cut off after {len(self._data):,} bytes")
        return start


class Writer:
    """Serializes a message from its fields in order. `bytes(writer)` is the result."""

    def __init__(self) -> None:
        self._data = bytearray(_LITTLE_ENDIAN_PREAMBLE)

    def numbers(self, code: str, *values: float) -> "Writer":
        """Numbers of the type that `code` stands for in the struct module."""
        return self._aligned(struct.calcsize(code), struct.pack(f"<{len(values)}{code}", *values))

    def sequence(self, items: NDArray[Any]) -> "Writer":
        """A sequence of numbers, or of structures that are each a row of numbers of one type."""
        self.numbers("I", len(items))
        little_endian = items.astype(items.dtype.newbyteorder("<"), copy=False)
        return self._aligned(items.itemsize, little_endian.tobytes()) if len(items) else self

    def text(self, text: str) -> "Writer":
        """A string."""
        encoded = text.encode() + b"\0"
        return self.numbers("I", len(encoded))._aligned(1, encoded)

    def stamp(self, stamp: int) -> "Writer":
        """A builtin_interfaces/Time, from nanoseconds."""
        seconds, nanoseconds = divmod(stamp, SECOND)
        return self.numbers("i", min(seconds, 2**31 - 1), nanoseconds)

    def header(self, stamp: int, frame: str) -> "Writer":
        """A std_msgs/Header."""
        return self.stamp(stamp).text(frame)

    def __bytes__(self) -> bytes:
        return bytes(self._data)

    def _aligned(self, size: int, content: bytes) -> "Writer":
        self._data += bytes((_PREAMBLE_SIZE - len(self._data)) % size)
        self._data += content
        return self
