"""The two decorators for compiled code. With NUMBA_DISABLE_JIT=1, both leave plain Python."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba.extending import overload, register_jitable

from niching_mcl.core import poses
from niching_mcl.core.compiled.cache import cached_njit

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: Any = {
    "error_model": "numpy",  # a division by zero gives infinity or NaN, and needs no test in a loop
    "fastmath": {"contract", "reassoc", "arcp", "nsz", "afn"},  # all but the promise of no NaN or infinity
}


def kernel(function: _Function) -> _Function:
    """For Python to call. It is compiled at its first call or loaded from the cache, and releases the GIL."""
    return cast(_Function, cached_njit(function, nogil=True, **_OPTIONS))


def inline(function: _Function) -> _Function:
    """For kernels to call. It is merged into them, so that loops can vectorize. Python runs it uncompiled."""
    return cast(_Function, register_jitable(forceinline=True, **_OPTIONS)(function))


# `poses` must load without Numba, so its algebra is offered to kernels here.
overload(math.remainder, jit_options=_OPTIONS)(lambda x, y: lambda x, y: x - y * np.rint(x / y))
for _function in poses.wrap_angle, poses.compose, poses.relative, poses.invert, poses.separation:
    inline(_function)
