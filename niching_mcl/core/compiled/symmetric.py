"""Symmetric 3 x 3 matrices in kernels, as tuples (xx, xy, xa, yy, ya, aa) that live in registers."""

import math
from typing import TypeAlias

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.jit import inline

Symmetric: TypeAlias = tuple[float, float, float, float, float, float]
Vector: TypeAlias = tuple[float, float, float]

XX, XY, XA, YY, YA, AA = range(6)
"""The entries of one, over x, y and the angle."""
ZERO: Symmetric = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0


@inline
def load(matrix: Floats) -> Symmetric:
    return matrix[0, 0], matrix[0, 1], matrix[0, 2], matrix[1, 1], matrix[1, 2], matrix[2, 2]


@inline
def store(m: Symmetric, matrix: Floats) -> None:
    matrix[0, 0], matrix[1, 1], matrix[2, 2] = m[0], m[3], m[5]
    matrix[0, 1] = matrix[1, 0] = m[1]
    matrix[0, 2] = matrix[2, 0] = m[2]
    matrix[1, 2] = matrix[2, 1] = m[4]


@inline
def weighted_sum(a: Symmetric, u: float, b: Symmetric, v: float) -> Symmetric:
    """u a + v b"""
    first = u * a[0] + v * b[0], u * a[1] + v * b[1], u * a[2] + v * b[2]
    return *first, u * a[3] + v * b[3], u * a[4] + v * b[4], u * a[5] + v * b[5]


@inline
def inverse(m: Symmetric) -> Symmetric:
    xx, xy, xa, yy, ya, aa = m
    a, b, c = yy * aa - ya * ya, xa * ya - xy * aa, xy * ya - xa * yy
    per = 1 / (xx * a + xy * b + xa * c)
    return (
        a * per,
        b * per,
        c * per,
        (xx * aa - xa * xa) * per,
        (xy * xa - xx * ya) * per,
        (xx * yy - xy * xy) * per,
    )


@inline
def times(m: Symmetric, v: Vector) -> Vector:
    x, y, a = v
    return m[0] * x + m[1] * y + m[2] * a, m[1] * x + m[3] * y + m[4] * a, m[2] * x + m[4] * y + m[5] * a


@inline
def dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inline
def transformed(m: Symmetric, x: Vector, y: Vector, a: Vector) -> Symmetric:
    """J m J', where J has these rows."""
    mx, my, ma = times(m, x), times(m, y), times(m, a)
    return dot(x, mx), dot(x, my), dot(x, ma), dot(y, my), dot(y, ma), dot(a, ma)


@inline
def cholesky(m: Symmetric) -> Symmetric:
    """The lower factor's entries, column by column."""
    xx = math.sqrt(m[0])
    xy, xa = m[1] / xx, m[2] / xx
    yy = math.sqrt(max(m[3] - xy * xy, 1e-12))
    ya = (m[4] - xy * xa) / yy
    return xx, xy, xa, yy, ya, math.sqrt(max(m[5] - xa * xa - ya * ya, 1e-12))


@inline
def rotated(matrix: Symmetric, angle: float) -> Symmetric:
    """The covariance of a pose, turned by `angle` in the plane."""
    cos, sin = math.cos(angle), math.sin(angle)
    return transformed(matrix, (cos, -sin, 0.0), (sin, cos, 0.0), (0.0, 0.0, 1.0))


@inline
def added(u: Vector, v: Vector, factor: float) -> Vector:
    """u + factor v"""
    return u[0] + factor * v[0], u[1] + factor * v[1], u[2] + factor * v[2]


@inline
def outer(v: Vector) -> Symmetric:
    """v v'"""
    return v[0] * v[0], v[0] * v[1], v[0] * v[2], v[1] * v[1], v[1] * v[2], v[2] * v[2]


@inline
def sandwiched(a: Symmetric, m: Symmetric) -> Symmetric:
    """a m a"""
    return transformed(m, (a[0], a[1], a[2]), (a[1], a[3], a[4]), (a[2], a[4], a[5]))


@inline
def carried(covariance: Symmetric, motion: Vector) -> Symmetric:
    """A covariance in a pose's own frame, after an exact `motion`."""
    lever = (1.0, 0.0, -motion[1]), (0.0, 1.0, motion[0]), (0.0, 0.0, 1.0)
    return rotated(transformed(covariance, *lever), -motion[2])
