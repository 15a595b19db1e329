"""Curves over time, thinned so that the worst moments survive."""

import math
from typing import Any

import numpy as np

from niching_mcl.core.arrays import Floats, Integers
from niching_mcl.evaluation.metrics import Errors
from niching_mcl.evaluation.track import Track
from niching_mcl.io.trajectory import Trajectory

MAX_POINTS = 4000


def track_series(track: Track) -> dict[str, Any]:
    """Each point stands for a run of scans: its end, worst state and fit, and most hypotheses."""
    starts = _starts(len(track))
    ends = np.append(starts[1:], len(track)) - 1
    return {
        "time": _listed(track["elapsed"][ends], 2),
        "x": _listed(track["x"][ends], 2),
        "y": _listed(track["y"][ends], 2),
        "state": np.maximum.reduceat(track["state"], starts).tolist(),
        "quality": _listed(np.minimum.reduceat(track["quality"], starts), 2),
        "confidence": _listed(np.minimum.reduceat(track["confidence"], starts), 3),
        "hypotheses": np.maximum.reduceat(track["hypotheses"], starts).tolist(),
        "spread": _listed(
            np.maximum.reduceat(np.where(np.isnan(track["x"]), np.nan, track["spread"]), starts), 3
        ),
        "jumps": np.flatnonzero(np.logical_or.reduceat(track["jumped"], starts)).tolist(),
    }


def error_series(track: Track, errors: Errors) -> dict[str, Any]:
    """Each point has the largest errors of a run of comparisons, in metres and degrees."""
    starts = _starts(len(errors.rows))
    return {
        "time": _listed(track["elapsed"][errors.rows[starts]], 2),
        "position": _listed(np.maximum.reduceat(errors.position, starts), 3),
        "heading": _listed(np.degrees(np.maximum.reduceat(errors.heading, starts)), 2),
    }


def reference_series(reference: Trajectory, track: Track) -> dict[str, Any]:
    """The part of the reference that was replayed."""
    inside = np.flatnonzero(
        (reference.times >= track["stamp"].min()) & (reference.times <= track["stamp"].max())
    )
    poses = reference.poses[inside[_starts(len(inside))]]
    return {"x": _listed(poses[:, 0], 2), "y": _listed(poses[:, 1], 2)}


def _starts(count: int) -> Integers:
    return np.arange(0, count, math.ceil(count / MAX_POINTS) or 1)


def _listed(values: Floats, decimals: int) -> list[float | None]:
    return [round(value, decimals) if math.isfinite(value) else None for value in values.tolist()]
