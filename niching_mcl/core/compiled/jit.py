"""The decorators that compile kernels: cached on disk, free of the GIL, and safe with NaN and infinity."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba.core.registry import CPUDispatcher
from numba.extending import overload

from niching_mcl.core import poses
from niching_mcl.core.compiled.cache import cache_for
from niching_mcl.core.compiled.linking import OPTIONS, OVERLOAD_OPTIONS, callee, implemented_by

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Kernel(CPUDispatcher):
    """Python calls this, and other kernels call `callee`."""

    callee: Any
    _cache: Any

    @property
    def _numba_type_(self) -> Any:
        return self.callee._numba_type_


def kernel(function: _Function) -> _Function:
    """Compile `function` at its first call, or load it from the user's cache."""
    compiled = Kernel(function, targetoptions=OPTIONS.copy())
    compiled.callee = callee(function)
    compiled._cache = cache_for(function)
    return cast(_Function, compiled)


def inline(function: _Function) -> _Function:
    """A helper for kernels, merged into its callers so that their loops can vectorize."""
    return cast(_Function, callee(function, forceinline=True))


def shared(function: _Function) -> _Function:
    """Arithmetic that kernels can call too, and that Python does faster than it could call a kernel."""
    overload(function, **OVERLOAD_OPTIONS)(implemented_by(function))
    return function


# `poses` must load without Numba, so its algebra is offered to kernels here.
overload(math.remainder, **OVERLOAD_OPTIONS)(lambda x, y: lambda x, y: x - y * np.rint(x / y))
for _function in poses.wrap_angle, poses.compose, poses.relative, poses.invert, poses.separation:
    shared(_function)
