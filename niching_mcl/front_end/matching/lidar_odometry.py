"""Following the robot from scan to scan on its local map, and noticing when a scan does not follow on."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Flags
from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.columns import thinned
from niching_mcl.core.compiled.symmetric import Symmetric
from niching_mcl.core.poses import IDENTITY, Pose, compose, relative, separation, wrap_angle
from niching_mcl.core.surfels import Surfels, extract_surfels
from niching_mcl.front_end.matching.local_map import LocalMap
from niching_mcl.front_end.matching.registration import Match, match_to_local_map
from niching_mcl.front_end.timing.deskewing import Skew

_KEYFRAME_DISTANCE, _KEYFRAME_ANGLE = 0.2, 0.3  # metres and radians
_FAMILIAR = 0.7  # the overlap below which a scan is a keyframe in any case
# Overlaps as shares of the usual one. On three real logs, one scan in 300 falls below SUSPECT and one in
# 10,000 below _BROKEN. Of scans that are spliced in from elsewhere, 99 in 100 fall below SUSPECT.
SUSPECT, _BROKEN, _BROKEN_SPREAD = 0.8, 0.45, 0.06
_CONTINUOUS = 0.2  # the usual overlap below which scans do not follow on anyway
_BETTER = 0.1  # by which another first guess must win
_RESCUED = 0.01  # the probability of a kidnap when one does: one corridor is much like another
_LARGE_TURN = 0.5  # radians that it must have turned the robot for that
_SLIP: Symmetric = 0.1**2, 0.0, 0.0, 0.1**2, 0.0, 0.1**2  # about such a guess
_PER_RADIAN = 0.1  # overlap that a guess must gain for each radian that no sensor has reported
_RIGHT_ANGLE = math.pi / 2
_COARSE, _REFINED = 48, 3  # surfels that compare first guesses; guesses that are then matched
_ANY_HEADING = (np.arange(-32, 32) * math.tau / 64).tolist()
_SWEEP_TURNS = np.arange(-0.7, 0.71, 0.1).tolist()  # radians that a change of spin may add to one sweep


class Outcome(NamedTuple):
    """What became of a prediction. `jump` is the probability that the robot was carried off."""

    match: Match
    jump: float = 0.0
    is_break: bool = False


class _Guess(NamedTuple):
    pose: Pose
    turn_rate_error: float = 0.0


class LidarOdometry:
    """Poses are in the front end's own frame."""

    def __init__(self) -> None:
        self.local_map = LocalMap()
        self._keyframe = IDENTITY

    def correct(
        self, surfels: Surfels, skew: Skew, other: Pose, predicted: Pose, covariance: Symmetric, usual: float
    ) -> Outcome:
        """Match a scan near `predicted`. If it overlaps much less there than is `usual`, try `other` too."""
        match = match_to_local_map(self.local_map, surfels, skew, predicted, covariance)
        if match.overlap >= SUSPECT * usual or usual < _CONTINUOUS:
            return Outcome(match)
        match = (
            self._rescue(surfels, skew, other, predicted, to_beat=match.overlap + _BETTER * usual) or match
        )
        if match.overlap < _BROKEN * usual:
            self.local_map.clear()
            return Outcome(Match(IDENTITY, 0.0, _SLIP, _SLIP, overlap=0.0), jump=0.5, is_break=True)
        jump = 1 / (1 + math.exp((min(match.overlap / usual, 2.0) - _BROKEN) / _BROKEN_SPREAD))
        _, _, turn = match.shift
        return Outcome(match, max(jump, _RESCUED) if abs(turn) > _LARGE_TURN else jump)

    def overlap(self, beams: Beams, pose: Pose) -> float:
        """Roughly, the share of a scan's surfels that lie on the local map."""
        return self.local_map.overlap(thinned(extract_surfels(beams.points, beams.origin), _COARSE), pose)

    def wants_keyframe(self, pose: Pose, overlap: float) -> bool:
        """Whether a scan from there would add to the local map."""
        distance, angle = separation(self._keyframe, pose)
        return overlap < _FAMILIAR or distance > _KEYFRAME_DISTANCE or angle > _KEYFRAME_ANGLE

    def add_keyframe(self, surfels: Surfels, pose: Pose, is_mapped: Flags) -> None:
        self._keyframe = pose
        self.local_map.insert(surfels, pose, is_mapped)

    def _rescue(
        self, surfels: Surfels, skew: Skew, other: Pose, predicted: Pose, to_beat: float
    ) -> Match | None:
        """The best match from other first guesses, if its overlap is better than `to_beat`."""
        few, few_times = thinned(surfels, _COARSE), thinned(skew.times[None], _COARSE).ravel()
        guesses = list(_guesses(other, predicted, sweep_seconds=2 * float(skew.times.max(initial=0))))
        deskewed = {
            error: skew._replace(times=few_times).turning_faster(error).removed_from(few)
            for error in {guess.turn_rate_error for guess in guesses}
        }

        def promise(guess: _Guess) -> float:
            overlap = self.local_map.overlap(deskewed[guess.turn_rate_error], guess.pose)
            return overlap - _penalty(guess.pose, other, predicted)

        best = None
        for pose, turn_rate_error in sorted(guesses, key=promise, reverse=True)[:_REFINED]:
            match = match_to_local_map(
                self.local_map, surfels, skew.turning_faster(turn_rate_error), pose, _SLIP
            )
            if (score := match.overlap - _penalty(pose, other, predicted)) > to_beat:
                shift, to_beat = relative(predicted, compose(pose, match.shift)), score
                best = match._replace(shift=shift, turn_rate_error=turn_rate_error + match.turn_rate_error)
        return best


def _guesses(other: Pose, predicted: Pose, sweep_seconds: float) -> Iterator[_Guess]:
    """Any heading at either position, and a spin that starts or stops."""
    for x, y, yaw in predicted, other:
        for turn in _ANY_HEADING:
            yield _Guess((x, y, yaw + turn))
    if sweep_seconds:
        x, y, yaw = predicted
        for turn in _SWEEP_TURNS:
            for sweeps_ago in 0.5, 1, 1.5:
                yield _Guess((x, y, yaw + sweeps_ago * turn), turn / sweep_seconds)


def _penalty(guess: Pose, other: Pose, predicted: Pose) -> float:
    """The overlap that a guess must gain. It grows fast, because any corridor fits when turned round."""
    unreported = min(abs(wrap_angle(guess[2] - other[2])), abs(wrap_angle(guess[2] - predicted[2])))
    return _PER_RADIAN * unreported * max(unreported / _RIGHT_ANGLE, 1.0)
