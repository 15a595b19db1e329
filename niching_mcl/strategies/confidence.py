"""How far the best mode of a particle population can be trusted."""

import math

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Points
from niching_mcl.core.beams import Beams, thinned
from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import Modes
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.estimate import State
from niching_mcl.core.grid import OCCUPIED_FROM
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import Pose

_RECENCY = 0.3  # the weight of the latest update in a recent average
_HOPELESS, _DOUBTFUL, _GOOD = 0.25, 0.5, 0.8  # qualities
_CONTRADICTED = 0.25  # share of the returns
_CHECKED_RETURNS = 48
_PAST_THE_WALL = 0.5  # metres
_CLEAR_LEAD = 0.95
_COMPACT = 0.5  # metres of standard deviation
_PROVING_DISTANCE = 10.0  # metres


class Confidence:
    """A population cannot know of the modes that it has lost or never had.

    So a pose that was not given, or that a scan has contradicted, must fit well and alone for some way.
    People and furniture lower the quality too; only a wrong pose sends many beams through walls.
    """

    def __init__(self, fields: MapFields, trusted: bool) -> None:
        self._fields = fields
        self._quality = self._contradiction = math.nan
        self._proven = _PROVING_DISTANCE if trusted else 0.0

    def judge(self, modes: Modes, motion: Pose, beams: Beams) -> Belief:
        """The belief after an update that ended with these modes."""
        pose = modes.poses[0].tolist()
        quality = self._fields.fit(pose, beams.points)
        if beams.returns:
            # A good fit needs no check. The kernel is called all the same, so that precompiling reaches it.
            checked = thinned(beams.points, _CHECKED_RETURNS if quality < _GOOD else 0)
            cells, scale = self._fields.grid.cells, self._fields.scale
            contradiction = _share_blocked(cells, scale, pose[0], pose[1], pose[2], *beams.origin, checked)
            self._quality = _recent(self._quality, quality)
            self._contradiction = _recent(self._contradiction, contradiction)
            if self._contradiction > _CONTRADICTED / 2:
                self._proven = 0.0
        if self._quality < _HOPELESS or self._contradiction > _CONTRADICTED:
            self._proven = 0.0
            return Belief(modes, State.LOST, quality)
        variance = modes.covariances[0, 0, 0] + modes.covariances[0, 1, 1]
        is_alone = modes.probabilities[0] >= _CLEAR_LEAD and variance <= 2 * _COMPACT**2
        if self._proven < _PROVING_DISTANCE and is_alone and self._quality >= _GOOD:
            self._proven += math.hypot(*motion[:2])
        is_sure = is_alone and self._proven >= _PROVING_DISTANCE and not self._quality < _DOUBTFUL
        return Belief(modes, State.LOCALIZED if is_sure else State.AMBIGUOUS, quality, is_trusted=is_sure)


def _recent(average: float, latest: float) -> float:
    return latest if math.isnan(average) else average + _RECENCY * (latest - average)


@kernel
def _share_blocked(
    cells: NDArray[np.int8],
    scale: float,
    x: float,
    y: float,
    yaw: float,
    ahead: float,
    left: float,
    points: Points,
) -> float:
    """The share of `points` that lie well behind an obstacle, seen from the lidar at (`ahead`, `left`)."""
    rows, columns = cells.shape
    cos, sin = math.cos(yaw), math.sin(yaw)
    first_column, first_row = scale * (x + cos * ahead - sin * left), scale * (y + sin * ahead + cos * left)
    blocked = 0
    for i in range(points.shape[1]):
        dx, dy = points[0, i] - ahead, points[1, i] - left
        length = max(math.sqrt(dx * dx + dy * dy), 1e-9)
        across, up = (cos * dx - sin * dy) / length, (sin * dx + cos * dy) / length
        for step in range(int((length - _PAST_THE_WALL) * scale)):
            column, row = first_column + step * across, first_row + step * up
            if not (0 <= column < columns and 0 <= row < rows):
                break
            if cells[int(row), int(column)] >= OCCUPIED_FROM:
                blocked += 1
                break
    return blocked / max(points.shape[1], 1)
