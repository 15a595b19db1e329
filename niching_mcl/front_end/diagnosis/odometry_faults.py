"""Faults that show when odometry is held against the scans."""

import cmath
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from niching_mcl.core.poses import Pose
from niching_mcl.front_end.prediction.wheel_model import MAX_SCALE

MOUNTS = TURNED, MIRRORED = "turned_lidar", "mirrored_scan"

_SHORTEST = 0.08  # metres or radians of a stretch that tells anything
_SOUND = 0.08  # the relative difference of the two accounts, below which there is nothing to look for
_FEW, _MANY = 3, 10  # stretches that show a gross fault, and a slight one
_COHERENT = 0.9  # the squared correlation of two accounts that differ by one constant factor
_ASKEW, _TURNED = math.radians(6), math.radians(25)  # worth a warning; and too much to be `localized`
_SKID = 1.4  # times or over. Wide tyres scrub, and sound robots turn up to a quarter less than they say.
_WRONG_SIZE = 1.2  # times or over. Worn tyres and carpets make up a few percent.


class Pair(NamedTuple):
    """Two accounts of one stretch: x + iy, or the turn."""

    by_scans: complex
    by_odometry: complex


class _Record:
    """The latest stretches of one kind, and the faults that they show."""

    def __init__(self, faults_of: Callable[[Sequence[Pair]], Iterator[tuple[str, str]]]) -> None:
        self.faults: dict[str, str] = {}
        self._faults_of, self._pairs, self._discord = faults_of, deque[Pair](maxlen=_MANY), 0j

    def add(self, pair: Pair) -> None:
        self._pairs.append(pair)
        way = cmath.rect(max(map(abs, pair)), cmath.phase(pair.by_odometry))
        self._discord += ((pair.by_scans - pair.by_odometry) / way - self._discord) / _FEW
        self.faults = self._lasting_faults() if self.faults else {}
        if abs(self._discord) > _SOUND:
            self.faults.update(self._faults_of(list(self._pairs)))

    def _lasting_faults(self) -> dict[str, str]:
        """A mount does not mend itself, so it takes stretches that agree to clear it, not unclear ones."""
        is_cleared = abs(cmath.phase(_common_ratio(list(self._pairs)[-_FEW:]) or -1)) < _TURNED
        return {kind: text for kind, text in self.faults.items() if kind in MOUNTS and not is_cleared}


class OdometryFaults:
    def __init__(self) -> None:
        self.faults: dict[str, str] = {}
        self._drives, self._turns = _Record(_of_drives), _Record(_of_turns)

    def note(self, by_scans: Pose, by_odometry: Pose, shows_distance: bool, shows_turn: bool) -> None:
        """The way between two views, and which parts of it the scans have measured beyond doubt."""
        (x, y, turn), (reported_x, reported_y, reported_turn) = by_scans, by_odometry
        length = max(math.hypot(x, y), math.hypot(reported_x, reported_y))
        angle = max(abs(turn), abs(reported_turn))
        if shows_distance and length > max(_SHORTEST, angle):
            self._drives.add(Pair(complex(x, y), complex(reported_x, reported_y)))
        elif shows_turn and angle > max(_SHORTEST, length / 2):
            self._turns.add(Pair(turn, reported_turn))
        self.faults = self._drives.faults | self._turns.faults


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
