"""CDR, the byte format of ROS 2 messages. After a preamble, each number is aligned to its own size."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from niching_mcl.io.frames.frame_tree import SECOND

_LITTLE_ENDIAN_PREAMBLE = b"\x00\x01\x00\x00"
_PREAMBLE_SIZE = len(_LITTLE_ENDIAN_PREAMBLE)


class Reader:
    """Reads a serialized message's fields in order."""

    def __init__(self, data: bytes) -> None:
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
