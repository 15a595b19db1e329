"""The kernels' cache, which may be damaged, read-only, or in use by other processes.

Numba runs whatever it finds in its files, and ignores a folder that it cannot write to. So it works in a
scratch folder. The cache holds one entry for each kernel: Numba's files for it, behind a checksum. An entry
is unpacked when its kernel is defined, and replaced as a whole when Numba has compiled.
"""

import hashlib
import logging
import os
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event  # noqa: TID251 (the manual's "Event API")

from niching_mcl.core.compiled.fingerprint import fingerprint
from niching_mcl.core.compiled.scratch import scratch_folder

_log = logging.getLogger(__name__)

_config: Any = numba.config
IS_JIT_DISABLED = bool(_config.DISABLE_JIT)
FOLDER = Path(
    _config.CACHE_DIR
    or Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "niching_mcl")  # noqa: PTH111
).absolute()
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cached_njit(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit(cache=True)`, with this cache."""
    if IS_JIT_DISABLED:
        return function
    if not (scratch := scratch_folder()):
        _say_once("unsaved", logging.WARNING, "no temporary folder has room, so each start compiles")
        return numba.njit(**options)(function)
    name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}-{fingerprint(function.__module__)}"
    entry = _entries[function] = _Entry(FOLDER / name, scratch / name)
    entry.unpack()
    users_setting, _config.CACHE_DIR = _config.CACHE_DIR, str(entry.unpacked)
    try:
        return numba.njit(cache=True, **options)(function)
    finally:
        _config.CACHE_DIR = users_setting


def reload() -> None:
    """Take in what other processes have compiled."""
    for entry in list(_entries.values()):
        entry.unpack()


def is_writable() -> bool:
    """Whether what one process compiles can reach another."""
    with suppress(OSError):
        FOLDER.mkdir(parents=True, exist_ok=True)
    return bool(_entries) and os.access(FOLDER, os.W_OK)


class _Entry:
    """One kernel's file in the cache, and its folder for Numba."""

    def __init__(self, packed: Path, unpacked: Path) -> None:
        self.packed, self.unpacked = packed, unpacked

    def unpack(self) -> None:
        try:
            contents = self.packed.read_bytes()
            checksum, payload = contents[:_CHECKSUM_BYTES], contents[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(payload).digest():
                for name, data in pickle.loads(payload).items():
                    _replace(self.unpacked / name, data)
                return
            trouble = "it is damaged"
            with suppress(OSError):
                self.packed.unlink()
        except (FileNotFoundError, NotADirectoryError):
            return
        except OSError as error:
            trouble = str(error.strerror)
        _say_once("compiling", logging.WARNING, f"cannot use {self.packed}: {trouble}; compiling again")

    def pack(self) -> None:
        try:
            paths = self.unpacked.rglob("*.nb[ic]")  # Numba's index, and its code for each signature
            if files := {str(path.relative_to(self.unpacked)): path.read_bytes() for path in paths}:
                payload = pickle.dumps(files)
                _replace(self.packed, hashlib.sha256(payload).digest() + payload)
        except OSError as error:
            text = f"cannot write to {FOLDER}: {error.strerror}; the next start will compile again"
            _say_once("unsaved", logging.WARNING, text)


def _replace(path: Path, data: bytes) -> None:
    """In one step, so that no reader sees half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _say_once(subject: str, level: int, text: str) -> None:
    if subject not in _said:
        _said.add(subject)
        _log.log(level, "%s", text)


class _Packer(event.Listener):
    """Packs each kernel as soon as it is compiled, because a robot's process seldom ends in good order."""

    def __init__(self) -> None:
        self._compiled: list[_Entry] = []

    def on_start(self, happening: Any) -> None:
        if happening.kind == "numba:compile" and (
            entry := _entries.get(happening.data["dispatcher"].py_func)
        ):
            _say_once("compiling", logging.INFO, f"compiling the kernels that {FOLDER} lacks")
            entry.unpack()  # keeps any signature that another process has added since

    def on_end(self, happening: Any) -> None:
        if happening.kind == "numba:compiler_lock":  # only now has Numba written its files
            compiled, self._compiled = self._compiled, []
            for each in compiled:
                each.pack()
        elif entry := _entries.get(happening.data["dispatcher"].py_func):
            self._compiled.append(entry)


_entries: dict[Callable[..., Any], _Entry] = {}
_said: set[str] = set()
_packer = _Packer()
event.register("numba:compile", _packer)
event.register("numba:compiler_lock", _packer)
