"""Decompression that keeps what precedes a cut, and never allocates without limit."""

import bz2
import sys
from typing import Any

import lz4.frame

from niching_mcl.core.errors import BagError, quoted
from niching_mcl.io.bag.storage import DamageError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_CHUNK_BYTES = 2**29
"""One chunk or message is held in memory whole. The largest map allowed fits."""

_STEP = 2**20
_DECOMPRESSORS: dict[str, Any] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}


def decompress(data: bytes, method: str) -> bytes:
    """As much of `data` as can be decompressed."""
    if method in ("", "none"):
        return data
    if method not in _DECOMPRESSORS:
        raise DamageError(f"unknown compression {quoted(method)}")
    decompressor = _DECOMPRESSORS[method]()
    result = bytearray()
    try:
        while not decompressor.eof and (piece := decompressor.decompress(data, _STEP)):
            data = b""
            result += piece
            check_chunk_size(len(result))
    except (zstd.ZstdError, RuntimeError, OSError) as cause:
        if not result:
            raise DamageError(str(cause)) from None
    return bytes(result)


def check_chunk_size(size: int) -> None:
    """Refuse a chunk or message that is too large to hold."""
    if size > MAX_CHUNK_BYTES:
        raise BagError(f"a chunk of the bag is too large: the limit is {MAX_CHUNK_BYTES // 2**20} MiB")
