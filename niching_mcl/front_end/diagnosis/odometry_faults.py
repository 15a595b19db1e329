"""Faults that show when odometry is held against the scans."""

import cmath
import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from niching_mcl.core.poses import Pose
from niching_mcl.front_end.prediction.wheel_model import MAX_SCALE

TURNED, MIRRORED = "turned_lidar", "mirrored_scan"

_SHORTEST = 0.08  # metres or radians of a stretch that tells anything
_FEW, _MANY = 3, 10  # stretches that show a gross fault, and a slight one
_COHERENT = 0.9  # the squared correlation of two accounts that differ by one constant factor
_ASKEW, _TURNED = math.radians(6), math.radians(25)  # worth a warning; and too much to be `localized`
_SKID = 1.4  # times or over. Wide tyres scrub, and sound robots turn up to a quarter less than they say.
_WRONG_SIZE = 1.2  # times or over. Worn tyres and carpets make up a few percent.


class Pair(NamedTuple):
    """Two accounts of one stretch: x + iy, or the turn."""

    by_scans: complex
    by_odometry: complex


class OdometryFaults:
    def __init__(self) -> None:
        self.faults: dict[str, str] = {}
        self._drives: deque[Pair] = deque(maxlen=_MANY)
        self._turns: deque[Pair] = deque(maxlen=_MANY)
        self._of_drives = self._of_turns = self.faults

    def note(self, by_scans: Pose, by_odometry: Pose, shows_distance: bool, shows_turn: bool) -> None:
        """The way between two views, and which parts of it the scans have measured beyond doubt."""
        drive = Pair(complex(*by_scans[:2]), complex(*by_odometry[:2]))
        turn = Pair(by_scans[2], by_odometry[2])
        length, angle = max(map(abs, drive)), max(map(abs, turn))
        if shows_distance and length > max(_SHORTEST, angle):
            self._drives.append(drive)
            self._of_drives = dict(_of_drives(list(self._drives)))
        elif shows_turn and angle > max(_SHORTEST, length / 2):
            self._turns.append(turn)
            self._of_turns = dict(_of_turns(list(self._turns)))
        self.faults = self._of_drives | self._of_turns


def _of_drives(drives: Sequence[Pair]) -> Iterator[tuple[str, str]]:
    latest = drives[-2 * _FEW :]
    if len(drives) < _FEW:
        return
    if len(latest) > _FEW and all(abs(wheels) > MAX_SCALE * abs(scans) for scans, wheels in latest):
        yield "spinning_wheels", "the wheels are spinning: odometry moves, and the robot does not"
    elif len(latest) > _FEW and all(abs(scans) > MAX_SCALE * abs(wheels) for scans, wheels in latest):
        is_sideways = all(abs(scans.imag) > abs(scans.real) for scans, _ in latest)
        yield (
            "unreported_motion",
            f"the robot moves{' sideways' * is_sideways}, and odometry reports none of it",
        )
    elif _is_turned(ratio := _common_ratio(drives[-_FEW:]), _TURNED):
        yield TURNED, _turned_by(ratio)
    elif len(drives) == _MANY and (ratio := _common_ratio(drives)):
        if _is_turned(ratio, _ASKEW):
            yield "askew_lidar", _turned_by(ratio)
        if not 1 / _WRONG_SIZE < ratio.real < _WRONG_SIZE and 1 / MAX_SCALE < ratio.real < MAX_SCALE:
            yield "wheel_scale", f"odometry gives {1 / ratio.real:.2f} of the distance driven"


def _of_turns(turns: Sequence[Pair]) -> Iterator[tuple[str, str]]:
    if len(turns) >= _FEW and _common_ratio(turns[-_FEW:]).real < -1 / 2:
        yield MIRRORED, "the scans turn the other way from odometry: the lidar is upside down, or mirrored"
    elif len(turns) == _MANY:
        ratio = _common_ratio(turns).real
        if 1 / MAX_SCALE < ratio < 1 / _SKID or ratio > _SKID:
            yield "turn_scale", f"odometry gives {1 / ratio:.2f} of the angle turned"


def _common_ratio(pairs: Sequence[Pair]) -> complex:
    """Of the scans to odometry, by least squares. 0 unless that one factor explains them all."""
    product = sum(scans * wheels.conjugate() for scans, wheels in pairs)
    scans, wheels = (sum(abs(each) ** 2 for each in account) for account in zip(*pairs, strict=True))
    return product / wheels if abs(product) ** 2 > _COHERENT * scans * wheels else 0j


def _is_turned(ratio: complex, angle: float) -> bool:
    """A turned lidar keeps the length of the motion, and an unreported strafe keeps its part ahead."""
    is_rotation = abs(abs(ratio) - 1) < abs(ratio.real - 1) or ratio.real < 0
    return abs(cmath.phase(ratio)) > angle and (is_rotation or angle < _TURNED) and abs(ratio) > 1 / MAX_SCALE


def _turned_by(ratio: complex) -> str:
    degrees = round(math.degrees(-cmath.phase(ratio)))
    return f"the lidar is turned by {degrees + 360 * (degrees < -170)}° from what TF says"
