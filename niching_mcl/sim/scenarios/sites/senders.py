"""Sound sources of messages: a camera that sees tags, and senders of fixes."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import Pose
from niching_mcl.sim.faults.outside import UNMEASURED, Detection, Fix
from niching_mcl.sim.scenarios.walls import Walls
from niching_mcl.sim.site import camera

FIX_PERIOD = 1.0
"""Seconds."""
_HAS_RADIO, _HAS_COMPASS, _HAS_BAROMETER = 0.45, 0.3, 0.35  # of the robots
_RADIO_ERRORS = 0.3, 1.0, 2.5, 5.0  # metres of standard deviation: from UWB to GNSS between buildings
_COMPASS_ERRORS = math.radians(3), math.radians(15)
_WANDERING = 20.0, 120.0  # seconds in which the slow half of a fix's error comes round


class Sender(NamedTuple):
    """Half the variance of its error is new in each fix, and half wanders slowly."""

    name: str
    variances: tuple[float, float, float]
    names_the_floor: bool
    rates: Floats
    phases: Floats

    def fix(self, time: float, truth: Pose, floor: str, rng: np.random.Generator) -> Fix:
        """It has zero on an axis that it does not measure."""
        errors = np.sin(self.rates * time + self.phases) + rng.normal(0, math.sqrt(0.5), 3)
        measured = truth + errors * np.sqrt(self.variances)
        x, y, yaw = np.where(np.less(self.variances, UNMEASURED), measured, 0.0).tolist()
        return Fix(self.name, (x, y, yaw), self.variances, time, floor if self.names_the_floor else None)


def draw_senders(rng: np.random.Generator, has_floors: bool) -> list[Sender]:
    """Any of a radio, a compass and a barometer."""
    position, heading = float(rng.choice(_RADIO_ERRORS)) ** 2, rng.uniform(*_COMPASS_ERRORS) ** 2
    kinds = [
        (_HAS_RADIO, "radio", (position, position, UNMEASURED), False),
        (_HAS_COMPASS, "compass", (UNMEASURED, UNMEASURED, heading), False),
        (_HAS_BAROMETER * has_floors, "barometer", (UNMEASURED, UNMEASURED, UNMEASURED), True),
    ]
    return [
        Sender(name, variances, of_floor, math.tau / rng.uniform(*_WANDERING, 3), rng.uniform(0, math.tau, 3))
        for share, name, variances, of_floor in kinds
        if rng.random() < share
    ]


def detections(
    tags: Mapping[str, tuple[float, ...]], walls: Walls, place: Pose, rng: np.random.Generator
) -> Iterator[Detection]:
    """Of the tags that the camera has in plain sight. Flips are left to a fault."""
    for name, (x, y, *yaw) in camera.detections(place, tags, walls.ahead, rng, flipped=0.0):
        yield Detection(name, (x, y, sum(yaw)))
