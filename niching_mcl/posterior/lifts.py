"""Lifts: the one way from floor to floor that the scans cannot feel."""

import math

import numpy as np

from niching_mcl.core.arrays import Flags, Floats
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.poses import compose_all, invert
from niching_mcl.gaussians.gaussian_sum import GaussianSum

_CAR = 1.0  # metres from a car's middle within which the robot is in it. Most cars are about 1.1 by 2.1 m.
_SIGHT_STEPS = np.linspace(0, 1, 40)[:, None]
_MOUNTING = np.diag([0.1, 0.1, 0.03]) ** 2  # by which a car's listed poses differ from floor to floor


class Lifts:
    """Holds no state."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        self._cars = [
            np.array([atlas.placed(atlas.number_of(name), pose) for name, pose in stops.items()])
            for stops in atlas.site.lifts.values()
            if len(stops) > 1
        ]
        self._stops = np.concatenate([np.empty((0, 3)), *self._cars])

    def __bool__(self) -> bool:
        return bool(self._cars)

    def hold(self, poses: Floats) -> Flags:
        """Which of these poses are in a car."""
        is_inside = np.zeros(len(poses), np.bool_)
        for stop in self._stops[(abs(poses[:, 0, None] - self._stops[:, 0]) < _CAR).any(axis=0)]:
            is_inside |= self._in_car(stop, poses)
        return is_inside

    def after_a_ride(self, hypotheses: GaussianSum) -> GaussianSum:
        """Each that is in a car shares its weight evenly with its copies on the other floors."""
        hypotheses, copies, is_free = (
            hypotheses.take(np.arange(hypotheses.size)),
            [],
            np.ones(hypotheses.size, bool),
        )
        for car in self._cars:
            for here, stop in enumerate(car):
                rows = np.flatnonzero(is_free & self._in_car(stop, hypotheses.poses))
                is_free[rows] = False
                hypotheses.log_weights[rows] -= math.log(len(car))
                hypotheses.covariances[rows] += _MOUNTING
                in_car = compose_all(invert(tuple(stop.tolist())), hypotheses.poses[rows])
                for other in np.delete(car, here, axis=0) if len(rows) else ():
                    copies.append(hypotheses.take(rows)._replace(poses=compose_all(other, in_car)))
        return hypotheses.joined(*copies)

    def _in_car(self, stop: Floats, poses: Floats) -> Flags:
        """Near its middle, with no wall between."""
        is_inside = np.hypot(*(poses - stop).T[:2]) < _CAR
        for row in np.flatnonzero(is_inside):
            floor, middle = self._atlas.locate(stop)
            line = np.array(middle[:2]) + _SIGHT_STEPS * (poses[row] - stop)[:2]
            is_inside[row] = not self._atlas.grids[floor].is_occupied_at(line).any()
        return is_inside
