"""The first guess of a step: the wheels', or the last step again where they are missing or have failed."""

import cmath
import math
from collections import deque
from functools import reduce
from itertools import islice
from typing import NamedTuple

from niching_mcl.core.compiled.jit import kernel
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
    in_doubt: complex | None = None
    """x + iy of the motion along which the wheels are missing or not to be trusted."""
    is_coasting: bool = False
    """The distance is that of the last step."""


class Predictor:
    def __init__(self, wheels: WheelModel, arbiter: Arbiter) -> None:
        self._wheels, self._arbiter = wheels, arbiter
        self._corrections: deque[Vector] = deque([IDENTITY], MOST_LIDARS)
        self._blind_scans = 0.0

    def predict(self, by_wheels: Pose | None, coasting: Pose, lidars: int, is_checked: bool) -> Prediction:
        """`coasting` is the step if the robot goes on as it did."""
        (x, y, turn), in_doubt, is_coasting = by_wheels or coasting, None, not by_wheels
        ahead, left, heading = self._wheels.step_variances(by_wheels, is_checked) if by_wheels else IDENTITY
        if not by_wheels or self._arbiter.distance.have_wheels_failed:
            ahead, left = ahead + _COASTING_DISTANCE**2, left + _COASTING_DISTANCE**2
            reported, usual = complex(x, y), complex(*coasting[:2])
            in_doubt = max(reported, usual, key=abs)
            # Wheels that say nothing may be dead. That they say too much, only a scan can show.
            if _is_unlike(reported, usual) and (in_doubt == usual or self._blind_scans < 1):
                (x, y, _), is_coasting = coasting, True
            elif by_wheels and self._blind_scans >= 1:
                ahead, left = ahead + (x - usual.real) ** 2, left + (y - usual.imag) ** 2
        if not by_wheels or self._arbiter.turn.have_wheels_failed:
            heading += _COASTING_ANGLE**2
            if _is_unlike(turn, coasting[2]):
                turn = coasting[2]
        # What scans have just corrected they may correct again. Lidars that pull against each other cancel.
        correction = (
            reduce(compose, islice(self._corrections, lidars)) if lidars > 1 else self._corrections[0]
        )
        covariance = _covariance((x, y, turn), (ahead, left, heading), correction)
        return Prediction((x, y, turn), covariance, in_doubt, is_coasting)

    def note(
        self, prediction: Prediction, correction: Vector, unchecked: Symmetric, drift: Symmetric
    ) -> Symmetric:
        """What a scan made of the prediction. Gives `drift`, with what a guessed speed adds to it.

        While no scan checks the speed, its error grows, and each step repeats the errors of those before.
        """
        self._corrections.appendleft(correction)
        if prediction.in_doubt is None:
            self._blind_scans = 0.0
            return drift
        length, bearing = cmath.polar(prediction.in_doubt)
        way = math.cos(bearing), math.sin(bearing), 0.0
        share = dot(way, times(unchecked, way)) / dot(way, times(prediction.covariance, way))
        self._blind_scans = min(share, 1.0) * (self._blind_scans + 1)
        speed = max(length, _COASTING_DISTANCE) * prediction.is_coasting
        error = speed * min(_SPEED_CHANGE * self._blind_scans, 1.0)
        return weighted_sum(drift, 1.0, outer(way), error**2 * self._blind_scans)


@kernel
def _covariance(step: Pose, variances: Vector, correction: Vector) -> Symmetric:
    (ahead, left, heading), (x, y, turn), most = variances, correction, _LARGEST**2
    return step_covariance(
        step, (ahead + min(x**2, most), left + min(y**2, most), heading + min(turn**2, most))
    )


def _is_unlike(one: complex, other: complex) -> bool:
    """By more than wheels of the wrong size would explain."""
    return abs(one - other) > (1 - 1 / MAX_SCALE) * max(abs(one), abs(other))
