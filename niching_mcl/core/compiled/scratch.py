"""A temporary folder that only this process uses."""

import atexit
import fcntl
import functools
import os
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

_PREFIX = "niching_mcl-kernels-"
_ROOM = 20e6  # bytes: twice what all kernels take
_JUST_MADE = 60.0  # seconds within which a process has surely locked its new folder


@functools.cache
def scratch_folder() -> Path | None:
    """None if there is nowhere to write. It is removed at exit, or by the next process after a crash."""
    for find_parent in tempfile.gettempdir, lambda: "/dev/shm":  # the disk may be read-only, or full
        with suppress(OSError):
            if shutil.disk_usage(parent := find_parent()).free < _ROOM:
                continue
            folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
            atexit.register(_remove, folder, os.getpid())
            fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX)  # held until the process ends
            for other in folder.parent.glob(f"{_PREFIX}*"):
                _remove_if_abandoned(other)
            return folder
    return None


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # not in a forked child
        shutil.rmtree(folder, ignore_errors=True)


def _remove_if_abandoned(folder: Path) -> None:
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        try:
            if abs(time.time() - folder.stat().st_mtime) > _JUST_MADE:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(folder)
        finally:
            os.close(handle)
