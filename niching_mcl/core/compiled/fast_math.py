"""Branch-free float32 functions for kernels. Unlike the C library's, they let a loop vectorize."""

import math
from typing import Any

import numpy as np

from niching_mcl.core.compiled.jit import inline

f32: Any = np.float32
"""Marks constants in kernels: one float64 in an expression would halve the vector width."""


@inline
def wrap(angle: float) -> float:
    """The same direction in [-pi, pi]."""
    return angle - f32(math.tau) * np.rint(angle * f32(1 / math.tau))


@inline
def cos_sin(angle: float) -> tuple[float, float]:
    """Cosine and sine to about 1e-6: Taylor series of the half angle, then the double-angle rule."""
    half = f32(0.5) * wrap(angle)
    square = half * half
    sin = f32(1 / 362880) - square * f32(1 / 39916800)
    sin = f32(1 / 120) + square * (f32(-1 / 5040) + square * sin)
    sin = half + half * square * (f32(-1 / 6) + square * sin)
    cos = f32(1 / 40320) + square * (f32(-1 / 3628800) + square * f32(1 / 479001600))
    cos = f32(1 / 24) + square * (f32(-1 / 720) + square * cos)
    cos = f32(1) + square * (f32(-0.5) + square * cos)
    return f32(1) - f32(2) * sin * sin, f32(2) * sin * cos


@inline
def arctan2(y: float, x: float) -> float:
    """To about 1e-5: Abramowitz and Stegun, "Handbook of Mathematical Functions", 4.4.47."""
    low, high = (abs(y), abs(x)) if abs(y) < abs(x) else (abs(x), abs(y))
    ratio = low / (high + f32(1e-30))
    square = ratio * ratio
    tail = f32(0.1801410) + square * (f32(-0.0851330) + square * f32(0.0208351))
    angle = ratio * (f32(0.9998660) + square * (f32(-0.3302995) + square * tail))
    angle = angle if abs(y) < abs(x) else f32(math.pi / 2) - angle
    angle = angle if x >= 0 else f32(math.pi) - angle
    return angle if y >= 0 else -angle


@inline
def norm(x: float, y: float) -> float:
    """`math.hypot`, less its slow care for overflow."""
    return math.sqrt(x * x + y * y)


@inline
def clamp(value: float, low: float, high: float) -> float:
    """`value` kept within bounds. NaN becomes `low`, so the result is always a safe index."""
    value = value if value > low else low
    return value if value < high else high


@inline
def cell_index(column: float, row: float, columns: int, rows: int) -> Any:
    """The flat index of a position in cells, clamped to the table. Unsigned: no wrap-around test."""
    x = np.int32(clamp(column, f32(0), f32(columns - 1)))
    y = np.int32(clamp(row, f32(0), f32(rows - 1)))
    return np.uint32(y * np.int32(columns) + x)
