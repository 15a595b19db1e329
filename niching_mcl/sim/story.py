"""The demonstration's script, for the world `ring_landmark`."""

import logging
import math
from collections.abc import Iterator

from niching_mcl.sim.simulation import Observation, Simulation

log = logging.getLogger(__name__)

WORLD = "ring_landmark"

_NEAR, _FAR = 1.6, 13.4  # the middles of the corridors
_BESIDE_LANDMARK = 2.1


def story(simulation: Simulation) -> Iterator[Observation]:
    """Four look-alike corners, the landmark that tells them apart, a kidnap, and the landmark again."""
    log.info("the robot wakes in a corner that looks like the other three")
    simulation.kidnap((_NEAR, _FAR, 0.0))
    yield from simulation.follow([(4.8, _FAR), (_NEAR, _FAR), (_NEAR, 10.8), (_NEAR, _FAR), (_NEAR, 10.8)])
    log.info("it drives past the landmark")
    yield from simulation.follow(
        [(_BESIDE_LANDMARK, 9.0), (_BESIDE_LANDMARK, 6.0), (_NEAR, _NEAR), (9.0, _NEAR)]
    )
    log.info("it is kidnapped")
    simulation.kidnap((_NEAR, _NEAR, math.pi / 4))
    yield from simulation.follow([(4.8, _NEAR), (_NEAR, _NEAR), (_NEAR, 4.2), (_NEAR, _NEAR), (_NEAR, 4.2)])
    log.info("it drives past the landmark again")
    yield from simulation.follow(
        [(_BESIDE_LANDMARK, 6.0), (_BESIDE_LANDMARK, 9.0), (_NEAR, _FAR), (5.0, _FAR)]
    )
    log.info("the story is over")
