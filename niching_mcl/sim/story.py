"""The demonstration's script, for the world `ring_landmark`."""

import itertools
import logging
import math
from collections.abc import Iterator

from niching_mcl.sim.simulation import Observation, Simulation
from niching_mcl.sim.worlds import WORLDS

log = logging.getLogger(__name__)

_Place = tuple[float, float]

WORLD = "ring_landmark"

_NEAR, _FAR = 1.6, 13.4  # the middles of the corridors
_BELOW_LANDMARK, _ABOVE_LANDMARK = (_NEAR, 6.0), (_NEAR, 9.0)
_PASSES = 3  # the paper's robot meets the landmark with a few noisy rays, so one pass may leave a doubt
_PACE = 3.2  # metres from a corner: any farther, and a look-alike would have seen the landmark


def story(simulation: Simulation) -> Iterator[Observation]:
    """Four look-alike corners, the landmark that tells them apart, a kidnap, and the landmark again."""
    simulation.kidnap((_NEAR, _FAR - _PACE, math.pi / 2))
    yield simulation.step((0, 0))
    log.info("the robot wakes near a corner that looks like the other three")
    yield from _pace(simulation, (_NEAR, _FAR), (_NEAR + _PACE, _FAR), (_NEAR, _FAR - _PACE))
    log.info("it drives past the landmark")
    yield from _pass_landmark(simulation, _ABOVE_LANDMARK, _BELOW_LANDMARK)
    yield from simulation.follow([(_NEAR, _NEAR), (6, _NEAR)])
    log.info("it is kidnapped")
    simulation.kidnap((_NEAR, _NEAR + _PACE / 2, 0.0))  # across the corridor: along it, nothing would change
    yield from simulation.run(4, (0, 0))
    yield from _pace(simulation, (_NEAR, _NEAR), (_NEAR + _PACE, _NEAR), (_NEAR, _NEAR + _PACE))
    log.info("it drives past the landmark again")
    yield from _pass_landmark(simulation, _BELOW_LANDMARK, _ABOVE_LANDMARK)
    yield from simulation.follow([(_NEAR, _FAR), (_NEAR + 0.8, _FAR)])
    log.info("the story is over")


def duration() -> float:
    """The simulated seconds until the story is over. Noise does not change its route."""
    return max(seen.time for seen in story(Simulation(WORLDS[WORLD]())))


def _pace(simulation: Simulation, corner: _Place, first: _Place, second: _Place) -> Iterator[Observation]:
    return simulation.follow([corner, first, corner, second] * 2)


def _pass_landmark(simulation: Simulation, start: _Place, end: _Place) -> Iterator[Observation]:
    return simulation.follow(itertools.islice(itertools.cycle((start, end)), 1 + _PASSES))
