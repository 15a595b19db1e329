"""The track, wake and kidnap trials, on a recording with a reference."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from niching_mcl.core.errors import BagError
from niching_mcl.core.estimate import State
from niching_mcl.core.poses import IDENTITY, Pose, compose, invert, separation
from niching_mcl.evaluation.metrics import FOUND_ANGLE, FOUND_DISTANCE, WRONG_DISTANCE
from niching_mcl.evaluation.trials.drive import Drive, load_drive
from niching_mcl.localizer import Localizer

TRIALS = "track", "wake", "kidnap"
BEFORE_KIDNAP = 5.0
"""Metres tracked from the true pose."""
TO_RECOVER = 15.0
"""Metres after which a wake or kidnap trial is judged."""

Result = dict[str, Any]


def start_scans(drive: Drive, count: int) -> list[int]:
    """Scans with a reference, evenly spaced along the path, that leave room for a trial."""
    first, last = drive.path[drive.referenced[[0, -1]]]
    if last - first < TO_RECOVER:
        raise BagError(
            f"wake and kidnap trials need {TO_RECOVER:g} m of driving with a reference, and there are "
            f"{last - first:.1f} m; --trial track needs none"
        )
    return [
        drive.referenced_after(metres) for metres in np.linspace(first, last - TO_RECOVER, count + 1)[:-1]
    ]


def run_trial(
    drive: str, parameters: Mapping[str, Any], reach: float | None, trial: str, start: int, destination: int
) -> Result:
    """Begin at the scan `start`. A kidnap goes on with the scans from `destination`."""
    data = load_drive(drive)
    localizer = Localizer(data.fields, **parameters)  # type: ignore[arg-type]
    if trial != "wake":
        localizer.set_pose(data.truth[start])
    if trial == "track":
        return _verdict(list(_play(localizer, data, reach, start, len(data.path) - 1)))
    splice = IDENTITY
    if trial == "kidnap":
        end = min(int(np.searchsorted(data.path, data.path[start] + BEFORE_KIDNAP)), len(data.path) - 1)
        list(_play(localizer, data, reach, start, end))
        splice, start = compose(data.odometry_at(end), invert(data.odometry_at(destination))), destination
    judged = data.referenced_after(data.path[start] + TO_RECOVER)
    return _verdict(list(_play(localizer, data, reach, start, judged, splice))[-1:])


def summarize(results: Sequence[Result]) -> Result:
    """The figures of one strategy at one reach. Those of trials that were not run are left out."""
    summary: Result = {}
    for trial in TRIALS:
        own = [result for result in results if result["trial"] == trial]
        if own and trial == "track":
            summary |= {f"track_{key}": own[0][key] for key in ("rmse", "worst", "share_off")}
        elif own:
            summary[f"{trial}_trials"] = len(own)
            summary[f"{trial}_found"] = sum(result["found"] for result in own)
            summary[f"{trial}_localized"] = sum(result["found"] and result["localized"] for result in own)
    return summary | {"wrong": sum(result["wrong"] > 0 for result in results)}


def _play(
    localizer: Localizer, drive: Drive, reach: float | None, first: int, last: int, splice: Pose = IDENTITY
) -> Iterator[tuple[float, float, bool]]:
    """At each scan with a reference: the errors in position and heading, and whether it said `localized`."""
    for index in range(first, last + 1):
        estimate = localizer.update(compose(splice, drive.odometry_at(index)), drive.scan(index, reach))
        if not math.isnan(drive.truth[index, 0]):
            errors = separation(estimate.pose, drive.truth[index]) if estimate.pose else (math.inf, math.pi)
            yield *errors, estimate.state is State.LOCALIZED


def _verdict(samples: Sequence[tuple[float, float, bool]]) -> Result:
    distances, angles, is_localized = map(np.array, zip(*samples, strict=True))
    has_poses = np.isfinite(distances).all()
    return {
        "found": bool(distances[-1] <= FOUND_DISTANCE and angles[-1] <= FOUND_ANGLE),
        "localized": bool(is_localized[-1]),
        "wrong": int(np.count_nonzero(is_localized & (distances > WRONG_DISTANCE))),
        "rmse": float(np.sqrt(np.mean(distances**2))) if has_poses else None,
        "worst": float(distances.max()) if has_poses else None,
        "share_off": float(np.mean(distances > FOUND_DISTANCE)),
    }
