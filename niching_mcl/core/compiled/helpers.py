"""Compiling on several cores. Numba compiles one kernel at a time, so other processes fill the cache."""

import gc
import json
import multiprocessing
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any

from numba.core import event


@contextmanager
def helped_by(parts: Sequence[Callable[..., None]], keywords: Mapping[str, Any]) -> Iterator[None]:
    """When the first kernel is missing from the cache, wait while a process for each part calls it.

    Whatever they leave undone is compiled here, so their failure costs only time.
    """
    with event.install_listener("numba:compile", _FirstMiss(parts, keywords)):
        yield


class _FirstMiss(event.Listener):
    def __init__(self, parts: Sequence[Callable[..., None]], keywords: Mapping[str, Any]) -> None:
        is_worker = multiprocessing.parent_process() is not None  # its fellows take the other cores
        self._parts, self._keywords = parts if (os.cpu_count() or 1) > 1 and not is_worker else (), keywords

    def on_start(self, compilation: Any) -> None:
        parts, self._parts = self._parts, ()
        if parts and compilation.data["dispatcher"].stats.cache_path:
            with suppress(OSError), ExitStack() as stack:
                for helper in [stack.enter_context(self._start(part)) for part in parts]:
                    helper.wait()

    def on_end(self, compilation: Any) -> None:
        pass

    def _start(self, part: Callable[..., None]) -> "subprocess.Popen[bytes]":
        job = json.dumps(
            [part.__module__, part.__name__, self._keywords], default=lambda number: number.item()
        )
        return subprocess.Popen(
            [sys.executable, "-m", __name__, job],
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"},
        )


def _end_with_parent() -> None:
    os.read(0, 1)  # nothing is ever sent
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]  # Numba would load it for nothing
    gc.set_threshold(200_000)  # a tenth of the time would go to collecting
    module, name, keywords = json.loads(sys.argv[1])
    getattr(import_module(module), name)(**keywords)
    os._exit(0)  # freeing the compiler's objects would take a second
