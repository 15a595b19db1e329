"""The search's inner loop: in NumPy, and for kernels in LLVM's portable vectors (AVX, SSE or NEON).

Numba's own vectorizer would keep the running sums in memory instead of in a register.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

from niching_mcl.core.arrays import Integers

LANES = 32


def add_runs(table: NDArray[np.uint8], start: int, offsets: Integers, sums: NDArray[np.uint8]) -> int:
    """`sums += table[start + offset :][:LANES]` for every offset, saturating at 255. Gives `sums.min()`.

    The arrays are contiguous. The offsets are int64, and there is at least one.
    """
    runs = table[start + offsets[:, None] + np.arange(LANES)]
    sums[:] = np.minimum(sums + runs.sum(axis=0), 255)
    return int(sums.min())


@overload(add_runs, strict=False, jit_options={"forceinline": True})
def _add_runs_in_kernels(table: Any, start: Any, offsets: Any, sums: Any) -> Callable[..., int]:
    return lambda table, start, offsets, sums: _add_vectors(
        np.intp(table.ctypes.data) + start, offsets.ctypes.data, len(offsets), sums.ctypes.data
    )


def _define_add_vectors(typing_context: Any, first: Any, offsets: Any, count: Any, sums: Any) -> Any:
    """All but `count` are addresses."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, offsets, count, sums = arguments
        byte, word = ir.IntType(8), ir.IntType(64)
        vector = ir.VectorType(byte, LANES)

        def load(kind: Any, address: Any) -> Any:
            return builder.load(builder.inttoptr(address, kind.as_pointer()), align=1)

        def call(name: str, result: Any, *vectors: Any) -> Any:
            kind = ir.FunctionType(result, [vector] * len(vectors))
            return builder.call(builder.module.declare_intrinsic(f"{name}.v{LANES}i8", fnty=kind), vectors)

        before, initial = builder.block, load(vector, sums)
        loop, after = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(loop)

        builder.position_at_end(loop)
        index, so_far = builder.phi(word), builder.phi(vector)
        offset = load(word, builder.add(offsets, builder.mul(index, word(8))))
        total = call("llvm.uadd.sat", vector, so_far, load(vector, builder.add(first, offset)))
        following = builder.add(index, word(1))
        for variable, at_first, later in (index, word(0), following), (so_far, initial, total):
            variable.add_incoming(at_first, before)
            variable.add_incoming(later, loop)
        builder.cbranch(builder.icmp_signed("<", following, count), loop, after)

        builder.position_at_end(after)
        builder.store(total, builder.inttoptr(sums, vector.as_pointer()), align=1)
        return call("llvm.vector.reduce.umin", byte, total)

    return types.uint8(types.intp, types.uintp, types.intp, types.uintp), generate


_add_vectors: Any = intrinsic(_define_add_vectors)
