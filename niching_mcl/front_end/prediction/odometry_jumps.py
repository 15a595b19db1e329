"""Telling a reset or a glitch of odometry from a real step between two scans that lie far apart."""

import math
from collections.abc import Callable

import numpy as np

from niching_mcl.core.poses import IDENTITY, Pose, compose, separation

_LONG, _IMPOSSIBLE = 2.0, 100.0  # metres
_NOTICEABLE, _AT_ZERO = 0.5, 0.2  # metres or radians
_CLEARLY = 0.2  # a difference in the share of returns that fit
_HEADING_ERRORS = np.linspace(-0.24, 0.24, 13).tolist()  # radians that a long step may be off


def may_be_jump(step: Pose) -> bool:
    """Whether it is worth asking `is_jump`."""
    return math.hypot(step[0], step[1]) > _NOTICEABLE or abs(step[2]) > _NOTICEABLE


def is_jump(step: Pose, odometry: Pose, fit_after: Callable[[Pose], float]) -> bool:
    """`step` led to `odometry`. `fit_after` tells how well the new scan fits after any given step."""
    length = math.hypot(*step[:2])
    is_at_zero = max(separation(odometry, IDENTITY)) < _AT_ZERO
    if length <= _LONG:
        return is_at_zero and fit_after(IDENTITY) > fit_after(step) + _CLEARLY
    if length > _IMPOSSIBLE:
        return True
    # In a corridor both fit. A long step then counts as driven, unless it happens to end at zero.
    if is_at_zero:
        return fit_after(IDENTITY) > fit_after(step) - _CLEARLY
    best = max(fit_after(_veered(step, error)) for error in _HEADING_ERRORS)
    return fit_after(IDENTITY) > best + _CLEARLY


def _veered(step: Pose, error: float) -> Pose:
    """`step` with a heading error that has grown evenly along it."""
    half = 0.0, 0.0, error / 2
    return compose(compose(half, step), half)
