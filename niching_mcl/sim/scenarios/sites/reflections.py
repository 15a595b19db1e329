"""What a lidar's beams meet on a floor that has reflectors, and how bright that is."""

from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats, Places
from niching_mcl.core.poses import compose_all
from niching_mcl.sim.faults.outside import NO_REFLECTOR, Surfaces
from niching_mcl.sim.robots import Lidar
from niching_mcl.sim.site.reflectors import OFF_THE_WALL, TAPE

_SCALES = 1.0, 47.0, 200.0, 3000.0  # a wall's intensity close by. Each maker has a scale of its own.
_CONTRASTS = 2.5, 10.0  # times that a reflector is brighter than a wall
_HALVED_AT = 15.0, 100.0  # metres at which an intensity is half of that close by
_SPECKLE = 0.1  # standard deviation of an intensity's logarithm


class Receiver(NamedTuple):
    """How a lidar measures intensity."""

    scale: float
    contrast: float
    halved_at: float

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Receiver":
        """Of some maker."""
        return cls(float(rng.choice(_SCALES)), rng.uniform(*_CONTRASTS), rng.uniform(*_HALVED_AT))

    def meet(
        self, lidar: Lidar, poses: Floats, walls: Floats, reflectors: Places, rng: np.random.Generator
    ) -> tuple[Floats, Surfaces]:
        """Each beam's distance and surface, from the robot's pose at each and its distance to `walls`.

        A reflector is a strip that faces the lidar, on a wall or on a pole that the map need not show.
        """
        x, y, yaw = compose_all(poses, lidar.mount).T
        origins = x + 1j * y
        directions = np.exp(1j * (yaw + lidar.angle_min + lidar.angle_increment * np.arange(lidar.beams)))
        distances, numbers = np.minimum(walls, lidar.range_max), np.full(lidar.beams, NO_REFLECTOR)
        for number in np.flatnonzero(abs(reflectors - origins[0]) < lidar.range_max):
            offsets = (reflectors[number] - origins) * directions.conj()
            is_met = (
                (abs(offsets.imag) < TAPE / 2)
                & (offsets.real > 0)
                & (offsets.real < distances + OFF_THE_WALL)
            )
            distances[is_met], numbers[is_met] = np.minimum(distances, offsets.real)[is_met], number
        is_return = distances < lidar.range_max
        dull = (
            is_return
            * self.scale
            * rng.lognormal(0, _SPECKLE, lidar.beams)
            / (1 + distances / self.halved_at)
        )
        surfaces = Surfaces(origins + distances * directions, numbers, dull, dull * self.contrast)
        return np.where(is_return, distances, np.inf), surfaces
