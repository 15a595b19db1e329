"""Following the robot from scan to scan on its local map, and noticing when a scan does not follow on."""

import math
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats, Points
from niching_mcl.core.compiled.columns import new_rows, thinned
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.structs import struct
from niching_mcl.core.compiled.symmetric import Symmetric
from niching_mcl.core.poses import IDENTITY, Pose, compose, relative, separation, wrap_angle
from niching_mcl.core.surfels import Surfels, extract_surfels
from niching_mcl.front_end.local_map import LocalMap
from niching_mcl.front_end.registration import Match, register, rough_overlap
from niching_mcl.front_end.sighting import Sighting, straight_surfels, swerved

_KEYFRAME = 0.2, 0.3  # metres and radians
_FAMILIAR = 0.7  # the overlap below which a scan is a keyframe in any case
# Overlaps as shares of the usual one. On three real logs, one scan in 300 falls below SUSPECT and one in
# 10,000 below _BROKEN. Of scans that are spliced in from elsewhere, 99 in 100 fall below SUSPECT.
SUSPECT, _BROKEN, _BROKEN_SPREAD = 0.8, 0.45, 0.06
_CONTINUOUS = 0.2  # the usual overlap below which scans do not follow on anyway
_BETTER = 0.1  # by which another first guess must win
_RESCUED = 0.01  # the probability of a kidnap when one does: one corridor is much like another
_JOLT = 0.5  # radians that it must have turned the robot for that
_SLIP: Symmetric = 0.1**2, 0.0, 0.0, 0.1**2, 0.0, 0.1**2  # about such a guess
_PER_RADIAN = 0.1  # overlap that a guess must gain for each radian that no sensor has reported
_RIGHT_ANGLE = math.pi / 2
_COARSE, _REFINED = 48, 3  # surfels that compare first guesses; guesses that are then matched
# First guesses. Rows of: whether the robot is still where it was, its extra turn, and the sweep's.
_ANY_HEADING = [(stayed, turn, 0) for stayed in (0, 1) for turn in np.arange(-32, 32) * math.tau / 64]
_SPIN_CHANGED = [(0, late * turn, turn) for turn in np.arange(-0.7, 0.71, 0.1) for late in (0, 0.5, 1)]
_GUESSES, _UNSKEWED = np.array(_ANY_HEADING + _SPIN_CHANGED), len(_ANY_HEADING)


class Outcome(NamedTuple):
    """What became of a prediction. `jump` is the probability that the robot was carried off."""

    match: Match
    jump: float
    is_break: bool


@struct
class LidarOdometry:
    """Poses are in the front end's own frame."""

    local_map = LocalMap()
    _keyframe = IDENTITY

    @kernel
    def correct(
        self, sighting: Sighting, last: Pose, predicted: Pose, covariance: Symmetric, usual: float
    ) -> Outcome:
        """Match a scan near `predicted`, or farther off if it overlaps much less there than is `usual`."""
        match = register(self.local_map, sighting, predicted, covariance)
        if match.overlap >= SUSPECT * usual or usual < _CONTINUOUS:
            return Outcome(match, 0.0, False)
        best = self._rescue(sighting, last, predicted, match, match.overlap + _BETTER * usual)
        if best.overlap < _BROKEN * usual:
            self.local_map.clear()
            return Outcome(Match(IDENTITY, 0.0, _SLIP, _SLIP, 0.0), 0.5, True)
        jump = 1 / (1 + math.exp((min(best.overlap / usual, 2.0) - _BROKEN) / _BROKEN_SPREAD))
        return Outcome(best, max(jump, _RESCUED) if abs(best.shift[2]) > _JOLT else jump, False)

    @kernel
    def overlap(self, points: Points, origin: tuple[float, float], pose: Pose) -> float:
        """Roughly, the share of a scan's surfels that lie on the local map."""
        return rough_overlap(self.local_map, thinned(extract_surfels(points, origin), _COARSE), pose)

    @kernel
    def offer_keyframe(self, surfels: Surfels, pose: Pose, overlap: float) -> bool:
        """Remember a scan if it adds to the local map, and tell whether it did."""
        distance, angle = separation(self._keyframe, pose)
        if overlap >= _FAMILIAR and distance <= _KEYFRAME[0] and angle <= _KEYFRAME[1]:
            return False
        self._keyframe = pose
        self.local_map.insert(surfels, pose)
        return True

    @kernel
    def _rescue(self, sighting: Sighting, last: Pose, predicted: Pose, best: Match, to_beat: float) -> Match:
        """Try any heading at either end of the step, and a spin that starts or stops."""
        surfels, delays, velocity, sigma = sighting
        few = Sighting(thinned(surfels, _COARSE), thinned(delays, _COARSE), velocity, sigma)
        seconds = delays[0, _highest(delays[0])]
        scores = new_rows(1, len(_GUESSES) if seconds else _UNSKEWED)[0]
        for k in range(len(scores)):
            pose, swerve, penalty = _guess(k, last, predicted, seconds)
            scores[k] = rough_overlap(self.local_map, straight_surfels(few, swerve), pose) - penalty
        for _ in range(_REFINED):
            k = _highest(scores)
            scores[k] = -math.inf
            pose, swerve, penalty = _guess(k, last, predicted, seconds)
            rival = register(self.local_map, swerved(sighting, swerve), pose, _SLIP)
            if rival.overlap - penalty > to_beat:
                shift, to_beat = relative(predicted, compose(pose, rival.shift)), rival.overlap - penalty
                best = Match(shift, swerve + rival.swerve, rival.covariance, rival.unchecked, rival.overlap)
        return best


@kernel
def _guess(k: int, last: Pose, predicted: Pose, sweep_seconds: float) -> tuple[Pose, float, float]:
    """Its pose, its swerve, and the overlap that it must gain."""
    x, y, yaw = last if _GUESSES[k, 0] else predicted
    yaw += _GUESSES[k, 1]
    unreported = min(abs(wrap_angle(yaw - last[2])), abs(wrap_angle(yaw - predicted[2])))
    penalty = (
        _PER_RADIAN * unreported * max(unreported / _RIGHT_ANGLE, 1.0)
    )  # turned round, any corridor fits
    return (x, y, yaw), _GUESSES[k, 2] / sweep_seconds if _GUESSES[k, 2] else 0.0, penalty


@kernel
def _highest(values: Floats) -> int:
    best = 0
    for i in range(len(values)):
        best = i if values[i] > values[best] else best
    return best
