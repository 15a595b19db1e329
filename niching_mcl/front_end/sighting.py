"""A scan's surfels on their way through the front end."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.surfels import Surfels
from niching_mcl.front_end.deskewing import deskewed


class Sighting(NamedTuple):
    """Still skewed: each surfel was taken `delays` seconds into a sweep at about `velocity`."""

    surfels: Surfels
    delays: NDArray[np.float32]
    velocity: Vector
    swerve_sigma: float
    """Radians a second by which the turn rate may differ; 0 if there is no skew."""


@kernel
def swerved(sighting: Sighting, swerve: float) -> Sighting:
    """With a turn rate that is so much higher."""
    surfels, delays, (ahead, left, turn_rate), sigma = sighting
    return Sighting(surfels, delays, (ahead, left, turn_rate + swerve), sigma)


@kernel
def straight_surfels(sighting: Sighting, swerve: float) -> Surfels:
    """De-skewed with a turn rate that is so much higher."""
    surfels, delays, (ahead, left, turn_rate), sigma = sighting
    return deskewed(surfels, delays, (ahead, left, turn_rate + swerve)) if sigma else surfels
