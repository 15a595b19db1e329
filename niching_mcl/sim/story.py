"""The demonstration's script, for the world `ring_landmark`."""

import logging
import math
from collections.abc import Iterator

from niching_mcl.sim.simulation import Observation, Simulation

log = logging.getLogger(__name__)

_Place = tuple[float, float]

WORLD = "ring_landmark"

_NEAR, _FAR = 1.6, 13.4  # the middles of the corridors
_BESIDE_LANDMARK = 2.1
_PACE = 3.2  # metres from a corner: any farther, and a look-alike would have seen the landmark


def story(simulation: Simulation) -> Iterator[Observation]:
    """Four look-alike corners, the landmark that tells them apart, a kidnap, and the landmark again."""
    simulation.kidnap((_NEAR, _FAR - _PACE, math.pi / 2))
    yield simulation.step((0, 0))
    log.info("the robot wakes near a corner that looks like the other three")
    yield from _pace(simulation, (_NEAR, _FAR), (_NEAR + _PACE, _FAR), (_NEAR, _FAR - _PACE))
    log.info("it drives past the landmark")
    yield from simulation.follow([(_BESIDE_LANDMARK, 9), (_BESIDE_LANDMARK, 6), (_NEAR, _NEAR), (6, _NEAR)])
    log.info("it is kidnapped")
    simulation.kidnap((_NEAR, _NEAR + _PACE / 2, -math.pi / 2))
    yield from _pace(simulation, (_NEAR, _NEAR), (_NEAR + _PACE, _NEAR), (_NEAR, _NEAR + _PACE))
    log.info("it drives past the landmark again")
    yield from simulation.follow([(_BESIDE_LANDMARK, 6), (_BESIDE_LANDMARK, 9), (_NEAR, _FAR), (5, _FAR)])
    log.info("the story is over")


def _pace(simulation: Simulation, corner: _Place, first: _Place, second: _Place) -> Iterator[Observation]:
    return simulation.follow([corner, first, corner, second] * 2)
