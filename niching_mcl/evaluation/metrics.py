"""Figures of merit of a Track, alone and against a reference. Units are metres, radians and seconds."""

import math
from typing import Any, NamedTuple

import numpy as np

from niching_mcl.core.arrays import Flags, Floats, Integers
from niching_mcl.core.estimate import REASONS, Estimate, State
from niching_mcl.core.poses import Pose, wrap_angles
from niching_mcl.evaluation.track import STATES, Track
from niching_mcl.io.trajectory import Trajectory

FOUND_DISTANCE = 0.5
FOUND_ANGLE = math.radians(15)
WRONG_DISTANCE = 1.0

MAX_GAP = 1.0
"""Seconds across which a trajectory is interpolated."""
_MAX_VERDICT = 5.0
"""Seconds before and after it for which one reference pose speaks."""
_ELLIPSE_95 = -2 * math.log(0.05)
_LOCALIZED = STATES.index(State.LOCALIZED)


class Errors(NamedTuple):
    """The estimate against the reference, wherever both are known. `rows` are the nearest of the Track."""

    rows: Integers
    position: Floats
    heading: Floats
    truth: Floats
    """N x 3: the reference's poses."""


def is_in_ellipse(estimate: Estimate, truth: Pose) -> bool:
    """Whether the true position lies in the estimate's 95% ellipse."""
    if estimate.pose is None:
        return False
    x, y = truth[0] - estimate.pose[0], truth[1] - estimate.pose[1]
    (xx, xy, _), (_, yy, _), _ = estimate.covariance.tolist()
    xx, yy = xx + 1e-9, yy + 1e-9  # a cloud may have collapsed to a point
    return bool(yy * x * x - 2 * xy * x * y + xx * y * y <= _ELLIPSE_95 * (xx * yy - xy * xy))


def errors_against(reference: Trajectory, track: Track) -> Errors:
    """Compare at the stamps of the sparser trajectory, and interpolate the denser one. Nothing is aligned."""
    rows = np.flatnonzero(~np.isnan(track["x"]))
    rows = rows[np.argsort(track["stamp"][rows], kind="stable")]
    if not len(rows):
        return Errors(rows, np.empty(0), np.empty(0), np.empty((0, 3)))
    estimate = Trajectory(
        track["stamp"][rows], np.column_stack([track[key][rows] for key in ("x", "y", "yaw")])
    )
    times = max(reference.times, estimate.times, key=_usual_interval)
    truth = reference.at(times, MAX_GAP)
    difference = estimate.at(times, MAX_GAP) - truth
    is_known = ~np.isnan(difference[:, 0])
    nearest = np.rint(np.interp(times[is_known], estimate.times, np.arange(len(rows)))).astype(int)
    x, y, yaw = difference[is_known].T
    return Errors(rows[nearest], np.hypot(x, y), abs(wrap_angles(yaw)), truth[is_known])


def track_metrics(track: Track) -> dict[str, Any]:
    """What can be said without a reference."""
    durations = np.diff(track["elapsed"], append=track["elapsed"][-1])
    is_localized, has_pose = track["state"] == _LOCALIZED, ~np.isnan(track["x"])
    return {
        "poses": int(has_pose.sum()),
        "updates": int(track["updated"].sum()),
        "final_pose": [float(track[key][-1]) for key in ("x", "y", "yaw")] if has_pose[-1] else None,
        "final_state": STATES[track["state"][-1]].value,
        "first_localized": _first(track, np.flatnonzero(is_localized)),
        "time_in_state": {
            state.value: float(durations[track["state"] == i].sum()) for i, state in enumerate(STATES)
        },
        "not_localized": track["elapsed"][np.minimum(doubts(track), len(track) - 1)].tolist(),
        "jumps": int(track["jumped"].sum()),
        "jumps_while_localized": int((track["jumped"][1:] & is_localized[:-1]).sum()),
        "confidence": _statistics(track["confidence"]),
        "scans_by_reason": {
            reason: int(count)
            for reason, count in zip(REASONS, np.bincount(track["reason"]), strict=False)
            if reason and count
        },
        "scan_fit": _statistics(track["quality"][has_pose]),
        "update_time": _statistics(track["seconds"][track["updated"]]),
    }


def reference_metrics(track: Track, errors: Errors) -> dict[str, Any] | None:
    """How right the poses and the states were; None if no reference pose falls within the track."""
    if not len(errors.rows):
        return None
    is_localized = track["state"][errors.rows] == _LOCALIZED
    is_right = (errors.position <= FOUND_DISTANCE) & (errors.heading <= FOUND_ANGLE)
    return {
        "poses_compared": len(errors.rows),
        "position_error": _statistics(errors.position),
        "heading_error": _statistics(errors.heading),
        "position_error_while_localized": _statistics(errors.position[is_localized]),
        "share_over_half_a_metre": float((errors.position > FOUND_DISTANCE).mean()),
        "correctly_localized": _first(track, _since(is_localized & is_right, track, errors)),
        "time_confidently_wrong": _time_of(_is_confidently_wrong(track, errors), track, errors),
        "confidently_wrong": track["elapsed"][errors.rows[wrong_stretches(track, errors)]].tolist(),
        "time_of_worst_error": float(track["elapsed"][errors.rows[errors.position.argmax()]]),
        "time_compared": _time_of(np.ones(len(errors.rows), bool), track, errors),
    }


def doubts(track: Track) -> Integers:
    """N x 2: the first row of each stretch that is not `localized`, and the row after it."""
    return np.flatnonzero(np.diff(track["state"] != _LOCALIZED, prepend=False, append=False)).reshape(-1, 2)


def wrong_stretches(track: Track, errors: Errors) -> Integers:
    """N x 2: the first and last comparison of each stretch that is `localized` and wrong. A gap ends one."""
    wrong = np.flatnonzero(_is_confidently_wrong(track, errors))
    rows, doubted = errors.rows[wrong], np.cumsum(track["state"] != _LOCALIZED)
    is_gap = abs(np.diff(track["elapsed"][rows])) > 2 * _MAX_VERDICT
    breaks = np.flatnonzero((np.diff(wrong) > 1) | is_gap | (np.diff(doubted[rows]) != 0))
    parts = [(part[0], part[-1]) for part in np.split(wrong, breaks + 1) if len(part)]
    return np.array(parts, int).reshape(-1, 2)


def _is_confidently_wrong(track: Track, errors: Errors) -> Flags:
    return (track["state"][errors.rows] == _LOCALIZED) & (errors.position > WRONG_DISTANCE)


def _usual_interval(times: Floats) -> float:
    return float(np.median(np.diff(times))) if len(times) > 1 else math.inf


def _first(track: Track, rows: Integers) -> dict[str, float] | None:
    if not len(rows):
        return None
    return {"time": float(track["elapsed"][rows.min()]), "distance": float(track["travelled"][rows.min()])}


def _since(is_correct: Flags, track: Track, errors: Errors) -> Integers:
    """The unbroken run of `localized` scans that the first correct comparison confirms.

    A sparse reference may have its first pose long after the robot was found.
    """
    if not is_correct.any():
        return errors.rows[:0]
    first = int(is_correct.argmax())
    start = end = errors.rows[first]
    earliest = errors.rows[first - 1] + 1 if first else 0
    if first and track["state"][earliest - 1] == _LOCALIZED and not track["jumped"][earliest : end + 1].any():
        return errors.rows[first:]  # it drifted to the right pose, at an unknown moment
    while start > earliest and track["state"][start - 1] == _LOCALIZED and not track["jumped"][start]:
        start -= 1
    return np.arange(start, end + 1)


def _time_of(chosen: Flags, track: Track, errors: Errors) -> float:
    """Each comparison stands for the time halfway to its neighbours."""
    halves = np.minimum(abs(np.diff(track["elapsed"][errors.rows])) / 2, _MAX_VERDICT)
    return float(halves[chosen[1:]].sum() + halves[chosen[:-1]].sum())


def _statistics(values: Floats) -> dict[str, float] | None:
    if not len(values):
        return None
    values = values.astype(np.float64)
    low, median, high = np.percentile(values, [5, 50, 95])
    figures = {"rmse": np.sqrt(np.mean(values**2)), "mean": values.mean(), "p5": low, "median": median}
    return {name: float(value) for name, value in {**figures, "p95": high, "max": values.max()}.items()}
