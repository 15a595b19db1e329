"""Curves over time, thinned so that the worst moments survive."""

import math
from typing import Any

import numpy as np

from niching_mcl.core.arrays import Floats, Integers
from niching_mcl.evaluation.metrics import MAX_GAP, Errors
from niching_mcl.evaluation.track import Track
from niching_mcl.io.trajectory import Trajectory

MAX_POINTS = 4000


def track_series(track: Track) -> dict[str, Any]:
    """Each point stands for a run of scans: its times, end, worst state and fit, and most hypotheses."""
    starts = _starts(len(track))
    ends = np.append(starts[1:], len(track)) - 1
    return {
        "since": _listed(track["elapsed"][starts], 3),
        "time": _listed(track["elapsed"][ends], 3),
        "x": _listed(track["x"][ends], 2),
        "y": _listed(track["y"][ends], 2),
        "floor": track["floor"][ends].tolist(),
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
    """Each point has the largest errors of a run of comparisons, in metres and degrees. Gaps are None."""
    times = track["elapsed"][errors.rows]
    starts, gaps = _starts_and_gaps(times)
    return {
        "time": _listed(np.insert(times[starts], gaps, np.nan), 3),
        "position": _listed(np.insert(np.maximum.reduceat(errors.position, starts), gaps, np.nan), 3),
        "heading": _listed(
            np.insert(np.degrees(np.maximum.reduceat(errors.heading, starts)), gaps, np.nan), 2
        ),
    }


def reference_series(reference: Trajectory, track: Track) -> dict[str, Any]:
    """The part of the reference that was replayed. Gaps are None. It is taken to be on the track's floor."""
    is_inside = (reference.times >= track["stamp"].min()) & (reference.times <= track["stamp"].max())
    starts, gaps = _starts_and_gaps(reference.times[is_inside])
    x, y, _ = np.insert(reference.poses[is_inside][starts], gaps, np.nan, axis=0).T
    rows = np.searchsorted(track["stamp"], reference.times[is_inside][starts]).clip(max=len(track) - 1)
    return {
        "x": _listed(x, 2),
        "y": _listed(y, 2),
        "floor": np.insert(track["floor"][rows], gaps, 0).tolist(),
    }


def _starts(count: int) -> Integers:
    return np.arange(0, count, math.ceil(count / MAX_POINTS) or 1)


def _starts_and_gaps(times: Floats) -> tuple[Integers, Integers]:
    """The first index of each run, and the runs that no line may reach, as the metrics bridge no such gap."""
    steps = abs(np.diff(times, prepend=times[:1]))
    after_gaps = np.flatnonzero(steps > MAX_GAP)
    # A run that spans a long gap would show an error at the wrong end of it.
    starts = np.union1d(_starts(len(times)), after_gaps[np.argsort(-steps[after_gaps])[:MAX_POINTS]])
    return starts, np.setdiff1d(np.searchsorted(starts, after_gaps), [len(starts)])


def _listed(values: Floats, decimals: int) -> list[float | None]:
    return [round(value, decimals) if math.isfinite(value) else None for value in values.tolist()]
