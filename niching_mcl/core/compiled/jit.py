"""The decorators that compile kernels: cached on disk, free of the GIL, and safe with NaN and infinity."""

import contextlib
import functools
import hashlib
import math
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher
from numba.extending import overload

from niching_mcl.core import poses
from niching_mcl.core.compiled.linking import OPTIONS, OVERLOAD_OPTIONS, callee, implemented_by

_Function = TypeVar("_Function", bound=Callable[..., Any])

_config: Any = numba.config


class Kernel(CPUDispatcher):
    """Python calls this, and other kernels call `callee`."""

    callee: Any

    @property
    def _numba_type_(self) -> Any:
        return self.callee._numba_type_


def kernel(function: _Function) -> _Function:
    """Compile `function` at its first call, or load it from the user's cache."""
    compiled = Kernel(function, targetoptions=OPTIONS.copy())
    compiled.callee = callee(function)
    users_setting = _config.CACHE_DIR
    _config.CACHE_DIR = os.path.join(users_setting or _cache_home(), _digest(function.__module__))  # noqa: PTH118
    try:
        with contextlib.suppress(RuntimeError):  # nowhere to write
            compiled.enable_caching()
    finally:
        _config.CACHE_DIR = users_setting
    return cast(_Function, compiled)


def inline(function: _Function) -> _Function:
    """A helper for kernels, merged into its callers so that their loops can vectorize."""
    return cast(_Function, callee(function, forceinline=True))


def shared(function: _Function) -> _Function:
    """Arithmetic that kernels can call too, and that Python does faster than it could call a kernel."""
    overload(function, **OVERLOAD_OPTIONS)(implemented_by(function))
    return function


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


# `poses` must load without Numba, so its algebra is offered to kernels here.
overload(math.remainder, **OVERLOAD_OPTIONS)(lambda x, y: lambda x, y: x - y * np.rint(x / y))
for _function in poses.wrap_angle, poses.compose, poses.relative, poses.invert, poses.separation:
    shared(_function)
