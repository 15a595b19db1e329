"""What has appeared and vanished since the map was made, and where along the route the map was worst."""

from typing import Any

import numpy as np

from niching_mcl.core.arrays import Integers
from niching_mcl.core.estimate import State
from niching_mcl.evaluation.report.snapshots import packed
from niching_mcl.evaluation.track import STATES, Track
from niching_mcl.integrity.constants import GOOD_FIT
from niching_mcl.upkeep.map_update import MapUpdate, centres
from niching_mcl.upkeep.tally import APPEARED, VANISHED

_LOCALIZED = STATES.index(State.LOCALIZED)
_MAX_CELLS = 20_000  # of each kind
_STRETCH, _APART, _MARKS = 3.0, 5.0, 5  # metres that are judged as one; metres between marks; marks


def changes_layer(update: MapUpdate, track: Track, floor: int) -> dict[str, Any]:
    """Of one floor, in its map frame. `judged` is the metres of driving that it rests on."""
    changes, grid = update.changes()[0], update.grid
    rows = np.flatnonzero((track["state"] == _LOCALIZED) & (track["floor"] == floor))
    judged = update.used if len(rows) else 0.0
    layer: dict[str, Any] = {"cell": grid.resolution, "judged": judged, "worst": _worst_places(track, rows)}
    for name, kind in ("appeared", APPEARED), ("vanished", VANISHED):
        places = centres(grid, changes.where(changes.kinds == kind))[:, :2]
        layer[name] = {"area": len(places) * grid.resolution**2, "points": packed(places, _MAX_CELLS)}
    return layer


def _worst_places(track: Track, rows: Integers) -> list[dict[str, float]]:
    """The stretches with the poorest fit. Where the pose is in doubt, that need not be the map's fault."""
    sure = track[rows]
    _, starts, counts = np.unique(sure["travelled"] // _STRETCH, return_index=True, return_counts=True)
    fits = np.add.reduceat(sure["quality"], starts) / counts if len(sure) else np.empty(0)
    worst: list[dict[str, float]] = []
    for k in np.argsort(fits):
        row = int(rows[starts[k] + counts[k] // 2])
        place = {key: round(float(track[key][row]), 2) for key in ("x", "y")} | {"row": row}
        if fits[k] > GOOD_FIT or len(worst) == _MARKS:
            break
        if all(np.hypot(place["x"] - other["x"], place["y"] - other["y"]) > _APART for other in worst):
            worst.append(place | {"fit": round(float(fits[k]), 2)})
    return worst
