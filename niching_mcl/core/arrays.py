"""Type aliases for the arrays that kernels exchange."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Quoted, because NumPy 1.21 cannot subscript these two.
Floats: TypeAlias = NDArray["np.floating[Any]"]
Integers: TypeAlias = NDArray["np.integer[Any]"]
Flags: TypeAlias = NDArray[np.bool_]

Particles: TypeAlias = NDArray[np.float32]
"""3 x N: one contiguous row each for x, y and yaw, so that loops over particles vectorize."""

Points: TypeAlias = NDArray[np.float32]
"""2 x N: one contiguous row each for x and y."""

Places: TypeAlias = NDArray[np.complex128]
"""Points as complex numbers, which turn by multiplying."""
