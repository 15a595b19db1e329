"""Compiling in other processes. They use a core each, and spare this one the compiler's time and memory."""

import gc
import json
import multiprocessing
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from typing import Any, TypeAlias

from numba.core import event  # noqa: TID251 (the manual's "Event API")

from niching_mcl.core.compiled import cache

Rehearsal: TypeAlias = Callable[..., None]
"""A module's function that calls kernels, and does nothing else that lasts."""


def load_kernels(whole: Rehearsal, parts: Sequence[Rehearsal], keywords: Mapping[str, Any]) -> None:
    """Run `whole`. If the cache lacks a kernel, helper processes run the `parts` side by side, then the rest.

    Whatever they leave undone is compiled here, so their failure costs only time.
    """
    if cache.IS_JIT_DISABLED:
        return None
    is_worker = multiprocessing.parent_process() is not None  # its fellows take the other cores
    if cache.is_writable() and not is_worker:
        for jobs in [parts, [whole]] if (os.cpu_count() or 1) > 1 else [[whole]]:
            with suppress(_NotCachedError), event.install_listener("numba:compile", _Refusal()):
                return whole(**keywords)
            with suppress(OSError), ExitStack() as stack:
                for helper in [stack.enter_context(_start(job, keywords)) for job in jobs]:
                    helper.wait()
            cache.reload()
    return whole(**keywords)


class _NotCachedError(Exception):
    pass


class _Refusal(event.Listener):
    """Stops the thread that made it before that can compile."""

    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, compilation: Any) -> None:
        if threading.current_thread() is self._thread:
            raise _NotCachedError

    def on_end(self, compilation: Any) -> None:
        pass


def _start(job: Rehearsal, keywords: Mapping[str, Any]) -> "subprocess.Popen[bytes]":
    order = json.dumps([job.__module__, job.__name__, keywords], default=lambda number: number.item())
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"}
    return subprocess.Popen(
        [sys.executable, "-m", __name__, order],
        stdin=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings | {"NUMBA_CACHE_DIR": str(cache.FOLDER)},
    )


def _end_with_parent() -> None:
    os.read(0, 1)  # nothing is ever sent
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]  # Numba would load it for nothing
    gc.set_threshold(200_000)  # a tenth of the time would go to collecting
    module, name, arguments = json.loads(sys.argv[1])
    getattr(import_module(module), name)(**arguments)
    gc.freeze()  # freeing the compiler's objects at exit would take a second
