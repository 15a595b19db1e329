"""The first guess of a step: the wheels', or the last step again where they are missing or have failed."""

import math
from collections import deque
from functools import reduce
from itertools import islice
from typing import NamedTuple

from niching_mcl.core.compiled.symmetric import Symmetric, Vector, dot, outer, times, weighted_sum
from niching_mcl.core.poses import IDENTITY, Pose, compose
from niching_mcl.core.view import step_covariance
from niching_mcl.front_end.prediction.wheel_model import MAX_SCALE, WheelModel
from niching_mcl.front_end.witnesses.arbiter import Arbiter

MOST_LIDARS = 8

_COASTING_DISTANCE, _COASTING_ANGLE = 0.05, 0.1  # metres and radians by which a step differs from the last
_SPEED_CHANGE = 0.1  # of the speed, from one scan to the next
_LARGEST = 0.1  # metres or radians of the last correction that widen the next guess


class Prediction(NamedTuple):
    step: Pose
    covariance: Symmetric
    is_coasting: bool = False
    """The distance is that of the last step, not the wheels'."""


class Predictor:
    def __init__(self, wheels: WheelModel, arbiter: Arbiter) -> None:
        self._wheels, self._arbiter = wheels, arbiter
        self._corrections: deque[Vector] = deque([IDENTITY], MOST_LIDARS)
        self._blind_scans = 0.0

    def predict(self, by_wheels: Pose | None, coasting: Pose, lidars: int, is_checked: bool) -> Prediction:
        """`coasting` is the step if the robot goes on as it did."""
        (x, y, turn), is_coasting = by_wheels or coasting, not by_wheels
        ahead, left, heading = self._wheels.step_variances(by_wheels, is_checked) if by_wheels else IDENTITY
        if not by_wheels or self._arbiter.distance.wheels_wrong > 0.5:
            ahead, left = ahead + _COASTING_DISTANCE**2, left + _COASTING_DISTANCE**2
            if _is_unlike(complex(x, y), complex(*coasting[:2])):
                (x, y, _), is_coasting = coasting, True
        if not by_wheels or self._arbiter.turn.wheels_wrong > 0.5:
            heading += _COASTING_ANGLE**2
            if _is_unlike(turn, coasting[2]):
                turn = coasting[2]
        # What scans have just corrected they may correct again. Lidars that pull against each other cancel.
        last_x, last_y, last_turn = reduce(compose, islice(self._corrections, lidars))
        ahead += min(last_x**2, _LARGEST**2)
        left += min(last_y**2, _LARGEST**2)
        heading += min(last_turn**2, _LARGEST**2)
        return Prediction((x, y, turn), step_covariance((x, y, turn), (ahead, left, heading)), is_coasting)

    def note(
        self, prediction: Prediction, correction: Vector, unchecked: Symmetric, drift: Symmetric
    ) -> Symmetric:
        """What a scan made of the prediction. Gives `drift`, with what a guessed speed adds to it.

        While no scan checks the speed, its error grows, and each step repeats the errors of those before.
        """
        self._corrections.appendleft(correction)
        if not prediction.is_coasting:
            self._blind_scans = 0.0
            return drift
        x, y, _ = prediction.step
        bearing = math.atan2(y, x)
        way = math.cos(bearing), math.sin(bearing), 0.0
        share = dot(way, times(unchecked, way)) / dot(way, times(prediction.covariance, way))
        self._blind_scans = min(share, 1.0) * (self._blind_scans + 1)
        error = _SPEED_CHANGE * max(math.hypot(x, y), _COASTING_DISTANCE) * self._blind_scans
        return weighted_sum(drift, 1.0, outer(way), error**2)


def _is_unlike(one: complex, other: complex) -> bool:
    """By more than wheels of the wrong size would explain."""
    return abs(one - other) > (1 - 1 / MAX_SCALE) * max(abs(one), abs(other))
