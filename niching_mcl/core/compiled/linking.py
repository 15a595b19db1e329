"""Compiling a function for kernels to call, in much less time than Numba would take.

Numba optimizes each function and turns it into machine code, and then does both again within every caller.
Here only the outermost kernel is optimized. That takes a few of Numba's private hooks, so a release newer
than any that was tried compiles in its own way.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

# Everything in LLVM's fast-math but the promise that no value is NaN or infinite.
OPTIONS: dict[str, Any] = {
    "nopython": True,
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz", "afn"},
}

IS_TRIED = numba.version_info.short <= (0, 68)
"""Whether this release of Numba is known to have the private hooks."""


def callee(function: Callable[..., Any], **options: Any) -> Any:
    """`function` for kernels to call. Python cannot."""
    return _Callee(function, targetoptions=_CALLEE_OPTIONS | options, pipeline_class=_PIPELINE)


def implemented_by(function: Callable[..., Any]) -> Callable[..., Any]:
    """What Numba's `overload` and `overload_method` decorate, if `function` serves all types."""
    return functools.wraps(function)(lambda *types: function)


class _Callee(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """One version serves every value of a constant argument."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _Lowering(Compiler):
    def compile_extra(self, func: Any) -> Any:
        target = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _Unoptimized(target.codegen(), func.__qualname__)
        result = super().compile_extra(func)
        handle: Any = [].copy  # Numba finds a callee by its entry point, which must be a built-in function
        target.insert_user_function(handle, result.fndesc, [result.library])
        return result._replace(entry_point=handle)


class _Unoptimized(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


_PIPELINE = _Lowering if IS_TRIED else Compiler
_CALLEE_OPTIONS = OPTIONS | {"no_cpython_wrapper": True}
OVERLOAD_OPTIONS: dict[str, Any] = {"jit_options": _CALLEE_OPTIONS | {"pipeline_class": _PIPELINE}}
"""For Numba's `overload` and `overload_method`, to compile as `callee` does."""
