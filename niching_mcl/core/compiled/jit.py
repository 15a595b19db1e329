"""The decorators that compile kernels: cached on disk, free of the GIL, and safe with NaN and infinity."""

import hashlib
import os
import pickle
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Everything in LLVM's fast-math but the promise that no value is NaN or infinite.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz", "afn"},
}

_config: Any = numba.config
_digests: dict[str, str] = {}


def kernel(function: _Function) -> _Function:
    """Compile `function` at its first call, or load it from the user's cache."""
    users_setting = _config.CACHE_DIR
    _config.CACHE_DIR = os.path.join(users_setting or _cache_home(), _digest(function))  # noqa: PTH118
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # nowhere to write
        return cast(_Function, numba.njit(**_OPTIONS)(function))
    finally:
        _config.CACHE_DIR = users_setting


def inline(function: _Function) -> _Function:
    """A helper for kernels, merged into its callers so that their loops can vectorize."""
    _digest(function)
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, **_OPTIONS}
    return cast(_Function, numba.njit(**options)(function))


def _cache_home() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "niching_mcl")  # noqa: PTH111


def _digest(function: Callable[..., Any]) -> str:
    """Names all that `function` is made from. Numba alone misses changes in what its module imports."""
    if function.__module__ not in _digests:
        source = Path(function.__code__.co_filename)
        text = source.read_bytes() if source.is_file() else b""
        imported = _contents(function.__globals__, function.__module__.partition(".")[0])
        _digests[function.__module__] = hashlib.sha256(text + imported).hexdigest()[:16]
    return _digests[function.__module__]


def _contents(names: dict[str, Any], package: str | None) -> bytes:
    """What Numba would freeze into a kernel: helpers, constants, and those of the package's modules."""
    contents = []
    for name, item in names.items():
        if is_jitted(item):
            contents.append(_digests.get(item.__module__, "").encode())
        elif isinstance(item, ModuleType) and item.__name__.partition(".")[0] == package:
            contents.append(_contents(vars(item), None))
        elif _is_constant(item) and not name.startswith("__"):
            contents.append(pickle.dumps(item, protocol=4))
    return b"".join(contents)


def _is_constant(item: object) -> bool:
    if isinstance(item, tuple):
        return all(map(_is_constant, item))
    return isinstance(item, int | float | str | np.generic | np.ndarray)
