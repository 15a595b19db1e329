"""The site in `maps/three_floors`, and the demonstration's script for it."""

import itertools
import math
from collections.abc import Iterator

from niching_mcl.resources import share_directory
from niching_mcl.sim.simulation import Observation
from niching_mcl.sim.site.simulation import SiteSimulation

NAME = "three_floors"
FILE = share_directory() / "maps" / NAME / "site.yaml"
START = 5.7, 6.0, -math.pi / 2
"""In the room nearest to the lift."""

_ROOM, _CORRIDOR, _CAR = START[:2], (5.7, 4.0), (11.0, 4.0)


def tour(simulation: SiteSimulation) -> Iterator[Observation]:
    """From the room to the lift, a ride to the next floor, and on to the same room there; again and again."""
    yield simulation.step((0, 0))
    for floor in itertools.islice(itertools.cycle(simulation.site.floors), 1, None):
        yield from simulation.follow([_CORRIDOR, _CAR])
        if math.dist(simulation.truth[:2], _CAR) > simulation.robot.radius:  # a moved obstacle is in the way
            return
        yield from simulation.ride(floor)
        yield from simulation.follow([_CORRIDOR, _ROOM])
