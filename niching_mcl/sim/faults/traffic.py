"""Things in view that move with the robot, or by themselves. The robot's way goes through them if need be."""

import math
from collections.abc import Sequence

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import Pose, compose, relative
from niching_mcl.sim.disturbances import Crowd
from niching_mcl.sim.faults.base import Fault, Sweep
from niching_mcl.sim.floor_plan import Rectangle

_ENCOUNTER = 25.0  # seconds after which the next vehicle comes


class OwnBody(Fault):
    """The lidar sees four posts of the robot's frame, 2 to 10 cm thick."""

    def readings(self, sweep: Sweep) -> Floats:
        side = self.between(0.02, 0.1)
        posts = [(x, y, x + side, y + side) for x in (-0.3, 0.25) for y in (-0.25, 0.2)]
        return self.also_seeing(sweep, _to_boxes(posts, sweep))


class TowedCart(Fault):
    """The robot tows a cart that is 0.6 to 1.4 m wide."""

    def readings(self, sweep: Sweep) -> Floats:
        half = self.between(0.3, 0.7)
        return self.also_seeing(sweep, _to_boxes([(-1.6, -half, -0.55, half)], sweep))


class CartAhead(Fault):
    """The robot keeps 1 to 3 m behind a cart that is 0.8 to 1.8 m wide."""

    def readings(self, sweep: Sweep) -> Floats:
        gap, half = 1 + 2 * self.variant, self.between(0.4, 0.9)
        return self.also_seeing(sweep, _to_boxes([(gap, -half, gap + 1.2, half)], sweep))


class _Vehicles(Fault):
    """They move in the frame in which the robot stood when they came."""

    _encounter, _frame = -1, (0.0, 0.0, 0.0)

    def boxes(self, seconds: float) -> Sequence[Rectangle]:
        """Where they are, so long after they came."""
        raise NotImplementedError

    def readings(self, sweep: Sweep) -> Floats:
        encounter, seconds = divmod(sweep.elapsed, _ENCOUNTER)
        if encounter != self._encounter:
            self._encounter, self._frame = int(encounter), sweep.place
        robot = relative(self._frame, sweep.place)
        return self.also_seeing(sweep, _to_boxes(self.boxes(seconds), sweep, robot))


class OncomingTrain(_Vehicles):
    """Five carts pass the robot at 0.3 to 1 m/s."""

    def boxes(self, seconds: float) -> Sequence[Rectangle]:
        head, side = 6 - self.between(0.3, 1.0) * seconds, self.one_of(0.45, -1.35)
        return [(head + 1.8 * cart, side, head + 1.8 * cart + 1.3, side + 0.9) for cart in range(5)]


class Truck(_Vehicles):
    """A truck backs up at 0.2 to 0.6 m/s, and stops 1.5 m away."""

    def boxes(self, seconds: float) -> Sequence[Rectangle]:
        rear = max(6 - self.between(0.2, 0.6) * seconds, 1.5)
        return [(rear, -1.25, rear + 5, 1.25)]


class People(Fault):
    """People near the robot hide 10% to 60% of the beams."""

    def __init__(self, size: float, rng: np.random.Generator) -> None:
        super().__init__(size, rng)
        self._crowd, self._elapsed = Crowd(self.between(0.1, 0.6), rng), 0.0

    def readings(self, sweep: Sweep) -> Floats:
        self._crowd.walk(sweep.place, sweep.elapsed - self._elapsed)
        self._elapsed = sweep.elapsed
        x, y, _ = compose(sweep.place, sweep.scan.mount)
        return self.also_seeing(
            sweep, self._crowd.hide((x, y, sweep.place[2]), sweep.bearings, sweep.distances)
        )


def _to_boxes(boxes: Sequence[Rectangle], sweep: Sweep, robot: Pose = (0.0, 0.0, 0.0)) -> Floats:
    """Metres along each beam to the nearest box, by the slab method. `robot` is in the boxes' frame."""
    x, y, _ = compose(robot, sweep.scan.mount)
    headings = robot[2] + sweep.bearings
    directions = np.array([np.cos(headings), np.sin(headings)]) + 1e-12
    crossings = (np.reshape(boxes, (-1, 2, 2)) - (x, y))[..., None] / directions  # box, corner, axis, beam
    entry, leaving = crossings.min(axis=1).max(axis=1), crossings.max(axis=1).min(axis=1)
    return np.where((entry > 0) & (entry <= leaving), entry, math.inf).min(axis=0)
