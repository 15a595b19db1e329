"""A scan on its way through the front end."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Points
from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.poses import IDENTITY
from niching_mcl.core.surfels import Surfels, extract_surfels
from niching_mcl.front_end.deskewing import Sweep, beam_times, deskewed


class Sighting(NamedTuple):
    """Still skewed: each surfel was taken `delays` seconds into a sweep at about `velocity`."""

    surfels: Surfels
    delays: NDArray[np.float32]
    velocity: Vector
    swerve_sigma: float
    """Radians a second by which the turn rate may differ; 0 if there is no skew."""
    beams: Beams
    sweep: Sweep

    @classmethod
    def plain(cls, beams: Beams) -> "Sighting":
        """Of a scan that is taken as it is."""
        surfels = extract_surfels(beams.points, beams.origin)
        return cls(surfels, np.zeros(surfels.shape[1], np.float32), IDENTITY, 0.0, beams, Sweep(0.0, 0.0))

    def swerved(self, swerve: float) -> "Sighting":
        """With a turn rate that is so much higher."""
        return self._replace(velocity=(*self.velocity[:2], self.velocity[2] + swerve)) if swerve else self

    def straight_surfels(self) -> Surfels:
        """De-skewed."""
        return deskewed(self.surfels, self.delays, self.velocity) if self.swerve_sigma else self.surfels

    def straight_beams(self) -> Beams:
        """De-skewed, and aimed from where the lidar stood at the first."""
        return self.beams.aimed_at(self.straight(self.beams.ends())) if self.swerve_sigma else self.beams

    def straight(self, points: Points) -> Points:
        """Any points of this scan, de-skewed."""
        if not self.swerve_sigma:
            return points
        return deskewed(points, beam_times(points, self.beams.origin, *self.sweep), self.velocity)
