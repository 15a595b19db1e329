"""The demonstration's script. Users run it with any seed, so it must not depend on luck."""

import itertools
import math

from niching_mcl import Localizer
from niching_mcl.sim import story
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import WORLDS


def goes_as_told(seed):
    world = WORLDS[story.WORLD]()
    localizer, beliefs = Localizer(world.grid, seed=seed), []
    for seen in story.story(Simulation(world, seed=seed)):
        estimate = localizer.update(seen.odom, seen.scan)
        beliefs.append((estimate.state, sum(each.probability >= 0.01 for each in estimate.hypotheses)))
    chapters = [("ambiguous", 4), ("localized", 1)]
    told = [belief for belief, _ in itertools.groupby(filter(chapters.__contains__, beliefs))]
    return told == chapters * 2 and math.dist(estimate.pose[:2], seen.truth[:2]) < 0.5


def test_four_hypotheses_become_one_before_and_after_the_kidnap():
    assert sum(map(goes_as_told, range(50))) >= 48
