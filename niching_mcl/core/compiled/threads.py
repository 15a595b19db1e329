"""Spreading a kernel over threads. Idle threads sleep, and results do not depend on their number."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


def in_slices(threads: int, count: int, work: Callable[..., None], *arguments: object) -> None:
    """Call `work(*arguments, start, stop)` on slices that together cover range(count)."""
    if threads <= 1:
        work(*arguments, 0, count)
        return
    bounds = [count * i // threads for i in range(threads + 1)]
    pool = _pool(threads - 1, os.getpid())
    others = [pool.submit(work, *arguments, bounds[i], bounds[i + 1]) for i in range(1, threads)]
    work(*arguments, 0, bounds[1])
    for future in others:
        future.result()


@functools.lru_cache(maxsize=2)
def _pool(size: int, process: int) -> ThreadPoolExecutor:
    """One per process, because threads do not survive a fork."""
    return ThreadPoolExecutor(size, f"niching_mcl_{process}")
