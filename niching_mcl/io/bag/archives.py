"""Zipped and zstd-compressed bags, unpacked into a scratch folder."""

import io
import shutil
import tempfile
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import IO

from tqdm import tqdm

from niching_mcl.core.errors import BagError
from niching_mcl.io.bag import mcap, ros1, sqlite
from niching_mcl.io.bag.compression import ZSTD_MAGIC, zstd
from niching_mcl.io.bag.files import one_bag

ZIP_MAGIC = b"PK\x03\x04"
MAX_UNPACKED_BYTES = 8 * 2**30

_BLOCK = 2**16
_MAGICS = (mcap.MAGIC, ros1.MAGIC, sqlite.MAGIC, ZSTD_MAGIC)


def unzip(path: Path, scratch: Path) -> list[Path]:
    """Unpack the one bag in a zip file, and nothing else. The archive's folder names are never used."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    try:
        with zipfile.ZipFile(path) as archive:
            members = {
                PurePosixPath(m.filename.replace("\\", "/")): m for m in archive.infolist() if m.file_size
            }
            files = one_bag(members, path)
            journals = [file.with_name(file.name + end) for file in files for end in sqlite.JOURNAL_SUFFIXES]
            wanted = files + [journal for journal in journals if journal in members]
            _check_size(sum(members[name].file_size for name in wanted), path, scratch)
            for name in wanted:
                with archive.open(members[name]) as source:
                    if name in files:
                        _check_content(source, f"{name.name} in {path}")
                    _unpack(source, folder / name.name, path)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as cause:
        raise BagError(f"cannot unpack {path}: it is damaged, cut off or encrypted ({cause})") from None
    return [folder / file.name for file in files]


def unzstd(path: Path, scratch: Path) -> Path:
    """Decompress one file, up to the cut if it has one. Its storage format will notice that."""
    target = Path(tempfile.mkdtemp(dir=scratch)) / path.name
    target.touch()
    with suppress(EOFError, zstd.ZstdError), path.open("rb") as file:
        _check_size(zstd.get_frame_info(file.read(_BLOCK)).decompressed_size or 0, path, scratch)
        with zstd.open(path) as source:
            _check_content(source, str(path))
            _unpack(source, target, path)
    return target


def _check_size(size: int, archive: Path, scratch: Path) -> None:
    if size > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES // 2**30
        raise BagError(f"{archive} unpacks to more than the limit of {limit} GiB: unpack it yourself first")
    if size > shutil.disk_usage(scratch).free:
        raise BagError(f"no room to unpack {archive} in {scratch.parent}: set TMPDIR to a larger disk")


def _check_content(source: IO[bytes] | io.BufferedIOBase, name: str) -> None:
    if not source.read(16).startswith(_MAGICS):
        raise BagError(f"{name} is not a bag")
    source.seek(0)


def _unpack(source: IO[bytes] | io.BufferedIOBase, target: Path, archive: Path) -> None:
    progress = tqdm(desc="unpacking", unit="B", unit_scale=True, delay=1, leave=False, disable=None)
    with progress, target.open("wb") as file:
        while block := source.read(_BLOCK):
            file.write(block)
            progress.update(len(block))
            if file.tell() > MAX_UNPACKED_BYTES:  # a zstd stream need not declare its size
                _check_size(file.tell(), archive, target.parent)
