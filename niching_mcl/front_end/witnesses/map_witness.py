"""The one way by which the map speaks to the front end."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Points
from niching_mcl.core.compiled.fast_math import f32
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.symmetric import Symmetric
from niching_mcl.core.maps.map_fields import FIT_TOLERANCE, MapFields
from niching_mcl.core.maps.surface import sample, surface_table
from niching_mcl.core.matching.scan_matching import match_to_map
from niching_mcl.core.poses import IDENTITY, Pose, compose
from niching_mcl.core.surfels import Surfels

_NOISE = 0.04  # metres between a return and its wall, on an ordinary map
_STANDOFF = 0.35  # metres before a surfel. Well over FIT_TOLERANCE, since the surfel may lie behind its wall.
_NEAR: Symmetric = 0.1**2, 0.0, 0.0, 0.1**2, 0.0, 0.1**2


class MapWitness(NamedTuple):
    """The likeliest pose at the last view. A look-alike is as good a witness of motion as the true place."""

    fields: MapFields
    pose: Pose

    def shows(self, surfels: Surfels, motion: Pose) -> Flags:
        """Which surfels are on the map, if seen after this motion."""
        return _on_surfaces(*self.fields.table(surface_table), compose(self.pose, motion), surfels)

    def fit(self, points: Points, motion: Pose) -> float:
        """The share of returns that are on the map, if seen after this motion."""
        return self.fields.fit(compose(self.pose, motion), points)

    def best_fit(self, surfels: Surfels, motion: Pose) -> float:
        """The share of surfels that lie on the map exactly, if seen after about this motion."""
        surface, contacts = self.fields.table(surface_table), np.empty((5, surfels.shape[1]), np.float32)
        pose = compose(self.pose, motion)
        _, _, fit = match_to_map(surface, surfels, _NOISE, 0.0, pose, _NEAR, IDENTITY, contacts)
        return fit


@kernel
def _on_surfaces(table: NDArray[np.uint8], scale: float, unit: float, pose: Pose, surfels: Surfels) -> Flags:
    """A surface must face as its surfel does: where a truck's end meets a wall, it is not that wall."""
    flags, cos, sin = (
        np.empty(surfels.shape[1], np.bool_),
        math.cos(pose[2]) * scale,
        math.sin(pose[2]) * scale,
    )
    for i in range(len(flags)):
        x, y, normal_x, normal_y = surfels[0, i], surfels[1, i], surfels[2, i], surfels[3, i]
        column, row = 1 + pose[0] * scale + cos * x - sin * y, 1 + pose[1] * scale + sin * x + cos * y
        distance = unit * sample(table, f32(column), f32(row))[0]
        flags[i] = distance < max(FIT_TOLERANCE, 2 / scale)
        if flags[i] and (normal_x or normal_y):
            column += _STANDOFF * (cos * normal_x - sin * normal_y)
            row += _STANDOFF * (sin * normal_x + cos * normal_y)
            flags[i] = unit * sample(table, f32(column), f32(row))[0] > distance + _STANDOFF / 3
    return flags
