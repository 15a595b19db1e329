"""The track, wake and kidnap trials, on a recording with a reference."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from niching_mcl.core.errors import BagError
from niching_mcl.core.estimate import State
from niching_mcl.core.poses import IDENTITY, Pose, compose, invert, separation
from niching_mcl.evaluation.metrics import FOUND_ANGLE, FOUND_DISTANCE, WRONG_DISTANCE, is_in_ellipse
from niching_mcl.evaluation.trials.drive import Drive, load_drive
from niching_mcl.localizer import Localizer

TRIALS = "track", "wake", "kidnap"
BEFORE_KIDNAP = 5.0
"""Metres tracked from the true pose."""
TO_RECOVER = 15.0
"""Metres after which a wake or kidnap trial is judged."""

Result = dict[str, Any]


class Sample(NamedTuple):
    """The estimate at a scan that has a reference."""

    scan: int
    distance: float = math.inf
    angle: float = math.pi
    is_localized: bool = False
    confidence: float = 0.0
    is_in_ellipse: bool = False
    is_held: bool = False
    """Some hypothesis is near the true position."""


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
    """A track is judged at every reference, and the other trials at their last."""
    samples = play_trial(load_drive(drive), parameters, reach, trial, start, destination)
    return _verdict(samples if trial == "track" else samples[-1:])


def play_trial(
    drive: Drive, parameters: Mapping[str, Any], reach: float | None, trial: str, start: int, destination: int
) -> list[Sample]:
    """Begin at the scan `start`. A kidnap goes on with the scans from `destination`, and only those count."""
    localizer = Localizer(drive.atlas, **parameters)  # type: ignore[arg-type]
    if trial != "wake":
        localizer.set_pose(drive.truth[start])
    if trial == "track":
        return list(_play(localizer, drive, reach, start, len(drive.path) - 1))
    splice = IDENTITY
    if trial == "kidnap":
        end = min(int(np.searchsorted(drive.path, drive.path[start] + BEFORE_KIDNAP)), len(drive.path) - 1)
        list(_play(localizer, drive, reach, start, end))
        splice, start = compose(drive.odometry_at(end), invert(drive.odometry_at(destination))), destination
    judged = drive.referenced_after(drive.path[start] + TO_RECOVER)
    return list(_play(localizer, drive, reach, start, judged, splice))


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
            summary[f"{trial}_wrong"] = sum(result["wrong"] > 0 for result in own)
    return summary | {"wrong": sum(result["wrong"] > 0 for result in results)}


def _play(
    localizer: Localizer, drive: Drive, reach: float | None, first: int, last: int, splice: Pose = IDENTITY
) -> Iterator[Sample]:
    for index in range(first, last + 1):
        estimate = localizer.update(compose(splice, drive.odometry_at(index)), drive.scan(index, reach))
        truth = drive.truth[index]
        if math.isnan(truth[0]):
            continue
        if estimate.pose is None:
            yield Sample(index)
        else:
            verdict = estimate.state is State.LOCALIZED, estimate.confidence, is_in_ellipse(estimate, truth)
            distance, angle = separation(estimate.pose, truth)
            is_held = any(
                math.dist(each.pose[:2], truth[:2]) <= WRONG_DISTANCE for each in estimate.hypotheses
            )
            yield Sample(index, distance, angle, *verdict, is_held)


def _verdict(samples: Sequence[Sample]) -> Result:
    _, distances, angles, is_localized, *_ = map(np.array, zip(*samples, strict=True))
    has_poses = np.isfinite(distances).all()
    return {
        "found": bool(distances[-1] <= FOUND_DISTANCE and angles[-1] <= FOUND_ANGLE),
        "localized": bool(is_localized[-1]),
        "wrong": int(np.count_nonzero(is_localized & (distances > WRONG_DISTANCE))),
        "rmse": float(np.sqrt(np.mean(distances**2))) if has_poses else None,
        "worst": float(distances.max()) if has_poses else None,
        "share_off": float(np.mean(distances > FOUND_DISTANCE)),
    }
