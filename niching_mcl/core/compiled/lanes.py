"""The search's inner loop, in LLVM's portable vectors: AVX, SSE or NEON, whichever the processor has.

Numba's own vectorizer would keep the running sums in memory instead of in a register.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32


def _add_runs(typing_context: Any, table: Any, start: Any, offsets: Any, sums: Any) -> Any:
    """`sums += table[start + offset :][:LANES]` for every offset, saturating at 255. Returns `sums.min()`.

    `table` and `sums` are contiguous uint8 arrays, and `offsets` is a contiguous int64 array.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, offsets, sums = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 2, 3)
        )
        vector = ir.VectorType(ir.IntType(8), LANES)

        def call(name: str, result: Any, *values: Any) -> Any:
            kind = ir.FunctionType(result, [vector] * len(values))
            return builder.call(
                cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{LANES}i8"), values
            )

        def as_vector(pointer: Any) -> Any:
            return builder.bitcast(pointer, vector.as_pointer())

        total = cgutils.alloca_once_value(builder, builder.load(as_vector(sums.data), align=1))
        first = builder.gep(table.data, [arguments[1]])
        with cgutils.for_range(builder, offsets.nitems) as loop:
            offset = builder.load(builder.gep(offsets.data, [loop.index]))
            run = builder.load(as_vector(builder.gep(first, [offset])), align=1)
            builder.store(call("llvm.uadd.sat", vector, builder.load(total), run), total)
        builder.store(builder.load(total), as_vector(sums.data), align=1)
        return call("llvm.vector.reduce.umin", ir.IntType(8), builder.load(total))

    return types.uint8(table, types.intp, offsets, sums), generate


add_runs: Any = intrinsic(_add_runs)
