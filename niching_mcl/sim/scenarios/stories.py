"""What happens to a robot, and what its user tells the localizer."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose, compose
from niching_mcl.core.site import Site
from niching_mcl.sim.faults.injector import Moment
from niching_mcl.sim.faults.outside import Outside
from niching_mcl.sim.scenarios.routes import RouteBuilder

_STARTS = {"given": 0.6, "none": 0.25, "wrong": 0.1, "heading only": 0.05}
_EVENTS = {
    "nothing": 0.48,
    "park": 0.15,
    "spin": 0.1,
    "reverse": 0.1,
    "shove": 0.07,
    "kidnap": 0.05,
    "ride": 0.02,
    "push": 0.03,
}
_SECONDS = 60, 180  # that a story's distance takes at full speed
_LONGEST = 600.0  # seconds, for a robot that is hemmed in
_CLICK_ERROR = 0.1, -0.05, 0.05  # of a pose that is given in RViz
_COMPASS = np.diag([100.0, 100.0, 0.1]) ** 2


class Order(NamedTuple):
    """What the user does before a scan."""

    grid: OccupancyGrid | Site | None = None
    pose: Pose | None = None
    covariance: Floats | None = None
    parameters: Mapping[str, object] | None = None
    floor: str | None = None
    """Of the pose."""

    @property
    def is_given(self) -> bool:
        """Whether there is anything to do."""
        return bool(self.grid or self.pose or self.parameters)


class Step(NamedTuple):
    """One scan of a story. The first one's order has the map."""

    moment: Moment
    truth: Pose | None
    """On the map, if it is known."""
    order: Order
    floor: str = ""
    """The true one."""
    has_ridden: bool = False
    """A lift that the site lists has changed the floor since the first step."""
    delivered: Outside = Outside()
    """The moment's messages as the faults leave them, once those are laid over it."""


def draw_start(rng: np.random.Generator) -> str:
    """What the robot is told when it wakes."""
    return _drawn(rng, _STARTS)


def first_order(start: str, grid: OccupancyGrid | Site, truth: Pose, elsewhere: Pose) -> Order:
    """`elsewhere` is some other place where a robot can stand."""
    return {
        "given": Order(grid, compose(truth, _CLICK_ERROR)),
        "none": Order(grid),
        "wrong": Order(grid, elsewhere),
        "heading only": Order(grid, (*elsewhere[:2], truth[2] + _CLICK_ERROR[2]), _COMPASS),
    }[start]


def tell(
    builder: RouteBuilder, speed: float, rng: np.random.Generator, must_push: bool, share: float = 1.0
) -> list[float]:
    """Drives from goal to goal, with an event between two, for this share of a whole story.

    Gives the times at which pushes began.
    """
    distance, pushes = share * speed * rng.uniform(*_SECONDS), list[float]()
    end = builder.distance + distance
    builder.park(rng.uniform(0.5, 5))
    while builder.distance < end and builder.time < _LONGEST:
        builder.drive(min(end - builder.distance, distance / 3))
        event = "push" if must_push and not pushes else _drawn(rng, _EVENTS)
        if event == "park":
            builder.park(rng.uniform(2, 20))
        elif event == "spin":
            builder.spin(rng.uniform(-2, 2) * math.tau)
        elif event == "reverse":
            builder.drive(rng.uniform(1, 6), backwards=True)
        elif event == "push":
            pushes.append(builder.time)
            builder.push(rng.uniform(4, 20))
        elif event == "shove":
            builder.shove()
        elif event == "ride":
            builder.ride()
        elif event == "kidnap":
            builder.kidnap()
            builder.park(rng.uniform(0.5, 8))
    return pushes


def _drawn(rng: np.random.Generator, shares: Mapping[str, float]) -> str:
    return str(rng.choice(list(shares), p=list(shares.values())))
