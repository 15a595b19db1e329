"""The rows that survive in a damaged SQLite file (https://www.sqlite.org/fileformat2.html).

SQLite reaches rows through inner pages, which it writes after them. When a cut takes those away, it finds
nothing. The leaf pages of a table that only grew are still there, in order.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from niching_mcl.io.bag.storage import written_size

_HEADER_SIZE = 100
_TABLE_LEAF = 0x0D
_INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}


def is_cut_short(path: Path) -> bool:
    """Whether the file has fewer pages than its header says."""
    with path.open("rb") as file:
        header = file.read(_HEADER_SIZE)
    return path.stat().st_size < _page_size(header) * int.from_bytes(header[28:32], "big")


def surviving_rows(path: Path) -> Iterator[list[int | bytes | None]]:
    """Every whole row of any table that holds only integers, blobs and text (as bytes)."""
    with path.open("rb") as file:
        page_size = _page_size(file.read(_HEADER_SIZE))
        for number in range(2, written_size(path) // page_size + 1):
            page = _page(file, number, page_size)
            if page[0] != _TABLE_LEAF:
                continue
            with suppress(struct.error, IndexError, ValueError):
                (cell_count,) = struct.unpack_from(">H", page, 3)
                for offset in struct.unpack_from(f">{cell_count}H", page, 8):
                    yield _columns(_payload(file, page, offset))


def _page_size(header: bytes) -> int:
    size = int.from_bytes(header[16:18], "big")
    return size if size >= 512 else 65536


def _page(file: BinaryIO, number: int, size: int) -> bytes:
    file.seek(max(number - 1, 0) * size)
    if number < 1 or len(page := file.read(size)) < size:
        raise ValueError("the page is missing")
    return page


def _payload(file: BinaryIO, page: bytes, offset: int) -> bytes:
    """A cell's content: what the page holds of it, then a chain of overflow pages."""
    size, offset = _varint(page, offset)
    _, offset = _varint(page, offset)
    most, least = len(page) - 35, (len(page) - 12) * 32 // 255 - 23
    if size <= most:
        return page[offset : offset + size]
    if size > file.seek(0, 2):
        raise ValueError("the row is larger than the file")
    local = least + (size - least) % (len(page) - 4)
    local = local if local <= most else least
    payload, link = bytearray(page[offset : offset + local]), page[offset + local : offset + local + 4]
    while len(payload) < size:
        overflow = _page(file, int.from_bytes(link, "big"), len(page))
        link = overflow[:4]
        payload += overflow[4:]
    return bytes(payload[:size])


def _columns(payload: bytes) -> list[int | bytes | None]:
    header_size, offset = _varint(payload, 0)
    columns: list[int | bytes | None] = []
    position = header_size
    while offset < header_size:
        kind, offset = _varint(payload, offset)
        if kind in _CONSTANTS:
            columns.append(_CONSTANTS[kind])
            continue
        size = _INTEGER_SIZES.get(kind, (kind - 12) // 2)
        if size < 0:
            raise ValueError("the column is of another type")
        data = payload[position : position + size]
        columns.append(int.from_bytes(data, "big", signed=True) if kind in _INTEGER_SIZES else data)
        position += size
    return columns


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    """The number at `offset`, and the offset after it."""
    value = 0
    for index in range(offset, offset + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[offset + 8], offset + 9
