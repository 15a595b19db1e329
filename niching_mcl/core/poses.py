"""Planar poses (x, y, yaw) and how they combine."""

import math
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.errors import PoseError

Pose: TypeAlias = tuple[float, float, float]

IDENTITY: Pose = (0.0, 0.0, 0.0)
MAX_COORDINATE = 1e9
"""Metres. Far beyond any geographic coordinate, yet float64 still resolves a micrometre."""


def wrap_angle(angle: float) -> float:
    """The same direction in [-pi, pi]."""
    return math.remainder(angle, math.tau)


def wrap_angles(angles: Floats) -> Floats:
    """`wrap_angle` for a whole array."""
    return (angles + math.pi) % math.tau - math.pi


def compose(frame: Pose, local: Pose) -> Pose:
    """`local`, given in `frame`, as seen from the frame's parent."""
    (x, y, yaw), (ahead, left, turn) = frame, local
    cos, sin = math.cos(yaw), math.sin(yaw)
    return x + cos * ahead - sin * left, y + sin * ahead + cos * left, math.remainder(yaw + turn, math.tau)


def relative(frame: Pose, pose: Pose) -> Pose:
    """`pose` as seen from `frame`: compose(frame, relative(frame, pose)) == pose."""
    (frame_x, frame_y, frame_yaw), (x, y, yaw) = frame, pose
    cos, sin, dx, dy = math.cos(frame_yaw), math.sin(frame_yaw), x - frame_x, y - frame_y
    return cos * dx + sin * dy, cos * dy - sin * dx, math.remainder(yaw - frame_yaw, math.tau)


def invert(pose: Pose) -> Pose:
    """The pose that undoes `pose`."""
    return relative(pose, IDENTITY)


def compose_all(frames: Pose | Floats, locals_: Pose | Floats) -> Floats:
    """`compose` over arrays whose last axis is (x, y, yaw). The arguments broadcast."""
    frame, local = np.asarray(frames, np.float64), np.asarray(locals_, np.float64)
    cos, sin = np.cos(frame[..., 2]), np.sin(frame[..., 2])
    x = frame[..., 0] + cos * local[..., 0] - sin * local[..., 1]
    y = frame[..., 1] + sin * local[..., 0] + cos * local[..., 1]
    return np.stack([x, y, wrap_angles(frame[..., 2] + local[..., 2])], axis=-1)


def separation(first: Pose, second: Pose) -> tuple[float, float]:
    """The distance and the absolute heading difference between two poses."""
    return math.hypot(first[0] - second[0], first[1] - second[1]), abs(wrap_angle(first[2] - second[2]))


def checked_pose(values: Iterable[float], name: str) -> Pose:
    """`values` as a pose, or a PoseError that calls it `name`."""
    try:
        x, y, yaw = map(float, values)
    except (TypeError, ValueError, OverflowError):
        raise PoseError(f"{name} must be three numbers (x, y, yaw)") from None
    if not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE and abs(yaw) <= MAX_COORDINATE):
        raise PoseError(f"{name} must be finite and within ±{MAX_COORDINATE:g}, not ({x:g}, {y:g}, {yaw:g})")
    return x, y, yaw


def checked_covariance(values: ArrayLike) -> NDArray[np.float64]:
    """`values` as a symmetric 3 x 3 covariance with no negative variance along any axis, or a PoseError."""
    try:
        matrix = np.array(values, np.float64).reshape(3, 3)
    except (TypeError, ValueError):
        raise PoseError("the covariance must be 3 x 3 numbers, over x, y and yaw") from None
    if not (np.abs(matrix) <= MAX_COORDINATE**2).all():
        raise PoseError(f"the covariance must be finite and within ±{MAX_COORDINATE**2:g}")
    if matrix.diagonal().min() < 0:
        raise PoseError(f"the covariance has a negative variance: {matrix.diagonal().min():g}")
    variances, axes = np.linalg.eigh((matrix + matrix.T) / 2)
    return (axes * variances.clip(0)) @ axes.T


def scaled(step: Pose, factor: float) -> Pose:
    """So much of a short step."""
    x, y, turn = step
    return factor * x, factor * y, factor * turn
