"""The moments that the time slider can show. However long the recording is, their number is bounded."""

import base64
import math
from typing import Any, NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.estimate import REASONS, Estimate, Hypothesis, State
from niching_mcl.evaluation.track import Track
from niching_mcl.io.recording.scans import Reading
from niching_mcl.localizer import Localizer

MAX_SCAN_POINTS = 180
MAX_PARTICLES = 250
MAX_HYPOTHESES = 10

_Points = tuple[float, float, float, str]


class _Snapshot(NamedTuple):
    is_event: bool
    scan: _Points
    particles: _Points
    particle_count: int
    hypotheses: list[list[float]]


class Snapshots:
    """Up to `limit` evenly spaced scans, and a quarter as many more at which the belief changed its kind."""

    def __init__(self, limit: int, expected_scans: int = 0) -> None:
        self._limit = limit
        self._kept: dict[int, _Snapshot] = {}
        self._row = -1
        self._stride = math.ceil(expected_scans / limit) or 1  # doubled whenever more scans come
        self._events = 0
        self._kind: tuple[State, int] | None = None

    def add(self, reading: Reading, estimate: Estimate, localizer: Localizer) -> None:
        """Observe the next scan."""
        self._row += 1
        if self._row >= self._limit * self._stride:
            self._stride *= 2
            self._kept = {
                row: kept for row, kept in self._kept.items() if kept.is_event or row % self._stride == 0
            }
        kind = estimate.state, 0 if estimate.state == State.LOCALIZED else len(estimate.hypotheses)
        is_event = kind != self._kind and self._events < self._limit // 4
        self._kind, self._events = kind, self._events + is_event
        if is_event or self._row % self._stride == 0:
            particles = localizer.particles
            self._kept[self._row] = _Snapshot(
                is_event,
                packed(reading.scan.endpoints(), MAX_SCAN_POINTS),
                packed(particles[:, :2], MAX_PARTICLES),
                len(particles),
                [_described(hypothesis) for hypothesis in estimate.hypotheses[:MAX_HYPOTHESES]],
            )

    def data(self, track: Track) -> list[dict[str, Any]]:
        """For the page. The scan is in the robot's frame, and all else in the map's."""
        return [
            {
                "time": round(float(track["elapsed"][row]), 3),
                "state": int(track["state"][row]),
                "reason": REASONS[track["reason"][row]],
                "quality": round(float(track["quality"][row]), 2),
                "counts": (int(track["hypotheses"][row]), snapshot.particle_count),
                "scan": snapshot.scan,
                "particles": snapshot.particles,
                "hypotheses": snapshot.hypotheses,
            }
            for row, snapshot in self._kept.items()
        ]


def packed(points: Floats, limit: int) -> _Points:
    """At most `limit` of N x 2 points as (x, y, unit, offsets): base64 of 16-bit multiples of the unit."""
    points = points[:: math.ceil(len(points) / limit) or 1]
    corner = points.min(axis=0).round(3) if len(points) else np.zeros(2)
    unit = max(round(float((points - corner).max(initial=0)) / 50_000, 4), 0.001)
    offsets = np.rint((points - corner) / unit).clip(0, 65_535).astype("<u2")
    return float(corner[0]), float(corner[1]), unit, base64.b64encode(offsets.tobytes()).decode()


def _described(hypothesis: Hypothesis) -> list[float]:
    """x, y, yaw, the probability, and the position's standard deviations along its axes, with their angle."""
    (xx, xy), (_, yy) = hypothesis.covariance[:2, :2].tolist()
    middle, reach = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
    axes = (math.sqrt(max(variance, 0.0)) for variance in (middle + reach, middle - reach))
    numbers = *hypothesis.pose, hypothesis.probability, *axes, math.atan2(2 * xy, xx - yy) / 2
    return [round(number, 3) for number in numbers]
