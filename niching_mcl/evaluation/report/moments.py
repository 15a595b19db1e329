"""The scans that the time slider can show, and the figures of each. Their number is bounded."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from niching_mcl.core.arrays import Integers
from niching_mcl.core.estimate import REASONS, State
from niching_mcl.evaluation.metrics import MAX_GAP, Errors
from niching_mcl.evaluation.track import STATES, Track
from niching_mcl.io.trajectory import Trajectory


def choose_rows(tracks: Sequence[Track], compared: Integers, marked: Iterable[int], limit: int) -> Integers:
    """The first, the last, the `marked`, about `limit` evenly spaced ones, and a quarter as many changes."""
    count = len(tracks[0])
    stride = math.ceil(count / limit)
    even = np.arange(0, count, stride)
    even[compared // stride] = compared  # a nearby scan that has a reference says more
    changes = np.unique(np.concatenate([_changes(track) for track in tracks]))
    changes = changes[:: math.ceil(len(changes) / max(limit // 4, 1)) or 1]
    return np.unique(np.concatenate([[0, count - 1, *marked], even, changes]))


def figures_at(
    rows: Integers, track: Track, errors: Errors | None, reference: Trajectory | None
) -> list[dict[str, Any]]:
    """Of exactly those scans. The errors are None where the scan was not compared with the reference."""
    truths = reference.at(track["stamp"][rows], MAX_GAP) if reference else np.full((len(rows), 3), np.nan)
    # Where one scan has several comparisons, the worst comes last and stays.
    comparisons = {errors.rows[k]: k for k in np.argsort(errors.position)} if errors else {}
    found = []
    for row, scan, truth in zip(rows, track[rows], truths, strict=True):
        position = heading = None
        if errors and (k := comparisons.get(row)) is not None:
            position, heading = round(errors.position[k], 5), round(math.degrees(errors.heading[k]), 3)
            truth = errors.truth[k]
        found.append(
            {
                "state": int(scan["state"]),
                "floor": int(scan["floor"]),
                "reason": REASONS[scan["reason"]],
                "quality": round(float(scan["quality"]), 2),
                "confidence": round(float(scan["confidence"]), 3),
                "hypotheses": int(scan["hypotheses"]),
                "spread": None if np.isnan(scan["x"]) else round(float(scan["spread"]), 3),
                "position": position,
                "heading": heading,
                "truth": None if np.isnan(truth[0]) else truth.round(3).tolist(),
            }
        )
    return found


def _changes(track: Track) -> Integers:
    """The rows with a jump, a new state or floor, or in doubt a new number of hypotheses."""
    rivals = np.where(track["state"] == STATES.index(State.LOCALIZED), 0, track["hypotheses"])
    differs = np.diff([track["state"], track["floor"], rivals]).any(axis=0)
    return 1 + np.flatnonzero(differs | track["jumped"][1:])
