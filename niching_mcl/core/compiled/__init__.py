"""What kernels are built with: the decorator and its cache, vector helpers and threads.

To write a kernel:

- Mark it `@kernel` if Python calls it, or `@inline` if only other kernels need it to be fast.
- Pass arrays, numbers and tuples. A named tuple costs about a microsecond each way, so a kernel that runs at
  every scan is private to its file, and a Python function there gives its results their names.
- Keep the types fixed. Numba compiles again for `1` and `1.0`, and for a contiguous and a strided array.
- Keep particles as 3 x N float32 with contiguous rows, so that loops over them vectorize.
- Widen a small integer before computing with it, as in `int(table[i])`. Numba does so, but NumPy overflows.
- Let the rehearsal in precompile.py reach it, so that it never compiles on a moving robot. A test checks it.
- Use only what Numba's manual documents. `make lint` refuses its internals, and any import of it elsewhere.

A debugger cannot stop in compiled code. With NUMBA_DISABLE_JIT=1 nothing is compiled, and a breakpoint works
anywhere. Kernels are then some hundred times slower, and a division by zero may raise an exception.
"""
