"""What there is to draw at each scan. It waits on disk, since only the end tells which scans matter."""

import base64
import math
import tempfile
from array import array
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from niching_mcl.core.arrays import Floats
from niching_mcl.core.estimate import Estimate
from niching_mcl.io.recording.scans import Reading
from niching_mcl.localizer import Localizer

MAX_SCAN_POINTS = 180
MAX_PARTICLES = 250
MAX_HYPOTHESES = 10
_MAX_FLOORS = 4  # whose probabilities are given

_Points = tuple[float, float, float, str]


class Spool:
    """A list of tables in a temporary file. All are appended before any is read."""

    def __init__(self, columns: int, dtype: type) -> None:
        self._columns, self._dtype = columns, dtype
        self._file, self._offsets = tempfile.TemporaryFile(), array("q", [0])  # noqa: SIM115

    def append(self, table: ArrayLike) -> None:
        self._offsets.append(self._offsets[-1] + self._file.write(np.asarray(table, self._dtype).tobytes()))

    def __getitem__(self, index: int) -> Floats:
        self._file.seek(self._offsets[index])
        data = self._file.read(self._offsets[index + 1] - self._offsets[index])
        return np.frombuffer(data, self._dtype).reshape(-1, self._columns).astype(np.float64)

    def close(self) -> None:
        self._file.close()


class Scans:
    """An observer. The returns are in the robot's frame, so all strategies share them."""

    def __init__(self) -> None:
        self._spool = Spool(2, np.float32)
        self.close = self._spool.close

    def add(self, reading: Reading, *_: object) -> None:
        self._spool.append(_thinned(reading.scan.endpoints(), MAX_SCAN_POINTS))

    def at(self, row: int) -> _Points:
        return packed(self._spool[row], MAX_SCAN_POINTS)


class Beliefs:
    """An observer of one strategy's hypotheses and particles, on the floor of its pose."""

    def __init__(self, floors: Iterable[str]) -> None:
        self._hypotheses, self._clouds = Spool(7, np.float64), Spool(2, np.float64)
        self._floors, self._chances = list(floors), Spool(2, np.float32)
        self._cloud_of_row, self._cloud_sizes = array("I"), array("I")

    def add(self, _: Reading, estimate: Estimate, localizer: Localizer) -> None:
        if estimate.updated or not self._cloud_sizes:  # particles rest between updates
            particles = localizer.particles
            self._clouds.append(_thinned(particles[:, :2], MAX_PARTICLES))
            self._cloud_sizes.append(len(particles))
        self._cloud_of_row.append(len(self._cloud_sizes) - 1)
        here, chances = [], defaultdict[int, float](float)
        for each in estimate.hypotheses:
            here += [each] * (each.floor == estimate.floor)
            if len(self._floors) > 1 and each.floor in self._floors:
                chances[self._floors.index(each.floor)] += each.probability
        self._chances.append(sorted(chances.items(), key=lambda pair: -pair[1])[:_MAX_FLOORS])
        self._hypotheses.append(
            [
                (*each.pose, each.probability, *each.covariance[0, :2].tolist(), each.covariance[1, 1])
                for each in here[:MAX_HYPOTHESES]
            ]
        )

    def at(self, row: int) -> dict[str, object]:
        cloud = self._cloud_of_row[row]
        return {
            "particles": packed(self._clouds[cloud], MAX_PARTICLES),
            "particle_count": self._cloud_sizes[cloud],
            "ellipses": [_ellipse(*numbers) for numbers in self._hypotheses[row].tolist()],
            "chances": [(int(floor), round(chance, 3)) for floor, chance in self._chances[row].tolist()],
        }

    def close(self) -> None:
        self._hypotheses.close()
        self._clouds.close()
        self._chances.close()


def packed(points: Floats, limit: int) -> _Points:
    """At most `limit` of N x 2 points as (x, y, unit, offsets): base64 of 16-bit multiples of the unit."""
    points = _thinned(points, limit)
    corner = points.min(axis=0).round(3) if len(points) else np.zeros(2)
    unit = max(round(float((points - corner).max(initial=0)) / 50_000, 4), 0.001)
    offsets = np.rint((points - corner) / unit).clip(0, 65_535).astype("<u2")
    return float(corner[0]), float(corner[1]), unit, base64.b64encode(offsets.tobytes()).decode()


def _thinned(points: Floats, limit: int) -> Floats:
    return points[:: math.ceil(len(points) / limit) or 1]


def _ellipse(x: float, y: float, yaw: float, chance: float, xx: float, xy: float, yy: float) -> list[float]:
    """The pose, the probability, and the position's standard deviations along its axes, with their angle."""
    middle, reach = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
    axes = (math.sqrt(max(variance, 0.0)) for variance in (middle + reach, middle - reach))
    return [round(number, 3) for number in (x, y, yaw, chance, *axes, math.atan2(2 * xy, xx - yy) / 2)]
