"""The kernels' cache on disk: where it lies, when it is out of date, and loading it without the compiler."""

import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache

from niching_mcl.core.compiled.linking import IS_TRIED

_config: Any = numba.config


def cache_for(function: Callable[..., Any]) -> Any:
    """Under the user's cache folder, or none if there is nowhere to write."""
    users_setting = _config.CACHE_DIR
    _config.CACHE_DIR = os.path.join(users_setting or _cache_home(), _digest(function.__module__))  # noqa: PTH118
    try:
        return (_LeanCache if IS_TRIED else FunctionCache)(function)
    except RuntimeError:
        return NullCache()
    finally:
        _config.CACHE_DIR = users_setting


class _LeanCache(FunctionCache):
    """Numba would import and run its compiler first, and keep each kernel's bitcode to link others to."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        _offer_runtime()
        with self._guard_against_spurious_io_errors():
            if loaded := self._load_overload(sig, target_context):
                loaded.library._shared_module = None
            return loaded


@functools.cache
def _offer_runtime() -> None:
    """The C functions that manage arrays. A kernel's object code holds the rest of Numba's runtime."""
    # Imported here, because a release that was not tried may lack it.
    from numba.core.runtime import _nrt_python  # type: ignore[attr-defined]

    for name, address in _nrt_python.c_helpers.items():
        llvmlite.binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


def _cache_home() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "niching_mcl")  # noqa: PTH111


@functools.cache
def _digest(module: str) -> str:
    """Names all that a module's kernels are made from. Numba alone misses changes in what it imports."""
    names, package = vars(sys.modules[module]), module.partition(".")[0]
    source = Path(names.get("__file__") or "")
    contents = [source.read_bytes() if source.is_file() else b""]
    for name, item in names.items():
        home = item.__name__ if isinstance(item, ModuleType) else getattr(item, "__module__", None)
        if name.startswith("__") or home == module:
            continue
        if isinstance(home, str) and home.partition(".")[0] == package:
            contents.append(_digest(home).encode())
        elif _is_constant(item):
            contents.append(pickle.dumps(item, protocol=4))
    return hashlib.sha256(b"".join(contents)).hexdigest()[:16]


def _is_constant(item: object) -> bool:
    if isinstance(item, tuple):
        return all(map(_is_constant, item))
    return isinstance(item, int | float | str | np.generic | np.ndarray)
