"""What the localizer said at each scan of a recording, in about 75 bytes a scan."""

import math
import struct
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Integers
from niching_mcl.core.estimate import REASONS, Estimate, State
from niching_mcl.core.poses import Pose, compose, relative, separation
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.io.recording.scans import Reading

STATES = list(State)
"""The column `state` indexes this. Best first."""

JUMP_DISTANCE = 0.5
JUMP_ANGLE = math.radians(30)
_ODOMETRY_RESET = 5.0
"""Metres between two scans that are not counted as travel."""

_COLUMNS = {
    "stamp": "d",  # seconds
    "elapsed": "d",  # since the first scan; never goes back
    "travelled": "d",  # by odometry
    "x": "d",  # NaN without a pose, as are y and yaw
    "y": "d",
    "yaw": "d",
    "spread": "f",  # the root of the position's total variance
    "quality": "f",
    "confidence": "f",
    "reason": "B",  # an index into REASONS
    "seconds": "f",  # spent in Localizer.update
    "hypotheses": "I",
    "state": "B",
    "floor": "B",  # its number in the site; without a pose, the last one
    "updated": "?",
    "jumped": "?",
}
_ROW = struct.Struct("=" + "".join(_COLUMNS.values()))

Track = NDArray[np.void]
"""A structured array with one row a scan."""


class TrackBuilder:
    """Collects a Track."""

    def __init__(self, floors: Iterable[str] = ("",)) -> None:
        self._numbers, self._floor = {name: number for number, name in enumerate(floors)}, 0
        self._rows = bytearray()
        self._elapsed = 0
        self._travelled = 0.0
        self._previous: tuple[Reading, Pose | None] | None = None
        self._clock = 0

    def add(self, reading: Reading, estimate: Estimate, seconds: float) -> None:
        """Append the next scan's row."""
        jumped, floor = False, self._numbers.get(estimate.floor, self._floor)
        if self._previous is not None:
            previous, previous_pose = self._previous
            step = relative(previous.odom, reading.odom)
            length = math.hypot(step[0], step[1])
            self._travelled += length if length < _ODOMETRY_RESET else 0.0
            self._elapsed += max(reading.stamp - self._clock, 0)
            jumped = floor == self._floor and _is_jump(previous_pose, step, estimate.pose)
        # Several lidars' stamps interleave slightly out of order; a large step back is a new clock.
        if self._previous is None or not 0 < self._clock - reading.stamp < SECOND:
            self._clock = reading.stamp
        self._previous, self._floor = (reading, estimate.pose), floor
        self._rows += _ROW.pack(
            reading.stamp / SECOND,
            self._elapsed / SECOND,
            self._travelled,
            *(estimate.pose or (math.nan,) * 3),
            math.sqrt(max(estimate.covariance[0, 0] + estimate.covariance[1, 1], 0.0)),
            estimate.quality,
            estimate.confidence,
            REASONS.index(estimate.reason) if estimate.reason in REASONS else 0,
            seconds,
            len(estimate.hypotheses),
            STATES.index(estimate.state),
            floor,
            estimate.updated,
            jumped,
        )

    def track(self) -> Track:
        """The rows so far."""
        return np.frombuffer(self._rows, list(_COLUMNS.items()))


def floor_stays(track: Track) -> Integers:
    """N x 2: the first row of each stay on one floor, and its last. They begin with the first pose."""
    placed = np.flatnonzero(~np.isnan(track["x"]))
    starts = placed[np.flatnonzero(np.diff(track["floor"][placed].astype(int), prepend=-1))]
    return np.column_stack([starts, np.append(starts[1:] - 1, len(track) - 1)[: len(starts)]])


def _is_jump(before: Pose | None, step: Pose, after: Pose | None) -> bool:
    """The pose neither followed the odometry nor, as it should when that is reset, stayed."""
    if before is None or after is None:
        return False
    gaps = (separation(after, expected) for expected in (compose(before, step), before))
    return all(distance > JUMP_DISTANCE or angle > JUMP_ANGLE for distance, angle in gaps)
