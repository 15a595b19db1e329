"""Following the robot from scan to scan on its local map, and noticing when a scan does not follow on."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.symmetric import Symmetric
from niching_mcl.core.poses import IDENTITY, Pose, compose, compose_all, relative, separation, wrap_angles
from niching_mcl.core.surfels import Surfels
from niching_mcl.front_end.local_map import PROBATION, LocalMap, insert, without_people
from niching_mcl.front_end.registration import Match, overlaps, register
from niching_mcl.front_end.sighting import Sighting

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
_HEADINGS = np.linspace(-math.pi, math.pi, 64, endpoint=False)
_PER_RADIAN = 0.1  # overlap that a guess must gain for each radian that no sensor has reported
_RIGHT_ANGLE = math.pi / 2
_TURNS = np.arange(-0.7, 0.71, 0.1)  # radians by which a sweep may have turned more than predicted
_REFINED = 3  # guesses


class Outcome(NamedTuple):
    """What became of a prediction. `jump` is the probability that the robot was carried off."""

    match: Match
    jump: float = 0.0
    is_break: bool = False


class LidarOdometry:
    """Poses are in the front end's own frame. `travelled` is the local map's clock, in metres."""

    def __init__(self) -> None:
        self.travelled = self._started = 0.0
        self._map = LocalMap.empty()
        self._keyframe = IDENTITY

    def correct(
        self, sighting: Sighting, last: Pose, predicted: Pose, covariance: Symmetric, usual: float
    ) -> Outcome:
        """Match a scan near `predicted`, or farther off if it overlaps much less there than is `usual`."""
        match = self._match(sighting, predicted, covariance)
        if match.overlap >= SUSPECT * usual or usual < _CONTINUOUS:
            return Outcome(match)
        best = self._rescue(sighting, last, predicted, match.overlap + _BETTER * usual) or match
        if best.overlap < _BROKEN * usual:
            self._map.clear()
            self._started = self.travelled
            return Outcome(Match(IDENTITY, 0.0, _SLIP, _SLIP, 0.0), 0.5, is_break=True)
        jump = 1 / (1 + math.exp((min(best.overlap / usual, 2.0) - _BROKEN) / _BROKEN_SPREAD))
        return Outcome(best, max(jump, _RESCUED) if abs(best.shift[2]) > _JOLT else jump)

    def overlap(self, sighting: Sighting, pose: Pose) -> float:
        """Roughly, the share of the surfels that lie on the local map."""
        return float(self._overlaps(sighting, np.array([[*pose, 0.0]]))[0])

    def without_people(self, surfels: Surfels, pose: Pose) -> Surfels:
        """Less the small things that have not stayed. A robot that has only just started has to take all."""
        if self.travelled < self._started + 2 * PROBATION:
            return surfels
        return without_people(*self._map, self.travelled, surfels, pose)

    def offer_keyframe(self, sighting: Sighting, pose: Pose, overlap: float) -> bool:
        """Remember a scan if it adds to the local map, and tell whether it did."""
        distance, angle = separation(self._keyframe, pose)
        if overlap >= _FAMILIAR and distance <= _KEYFRAME[0] and angle <= _KEYFRAME[1]:
            return False
        self._keyframe = pose
        insert(*self._map, self.travelled, sighting.straight_surfels(), pose)
        return True

    def _match(self, sighting: Sighting, pose: Pose, covariance: Symmetric) -> Match:
        surfels, delays, velocity, sigma = sighting[:4]
        return Match(
            *register(*self._map, self.travelled, surfels, delays, velocity, sigma, pose, covariance)
        )

    def _overlaps(self, sighting: Sighting, guesses: NDArray[np.float64]) -> Floats:
        surfels, delays, velocity = sighting[:3]
        return overlaps(*self._map, self.travelled, surfels, delays, velocity, guesses)

    def _rescue(self, sighting: Sighting, last: Pose, predicted: Pose, to_beat: float) -> Match | None:
        guesses = _first_guesses(last, predicted, float(sighting.delays.max()))
        unreported = np.minimum(*(abs(wrap_angles(guesses[:, 2] - each[2])) for each in (last, predicted)))
        unreported *= np.maximum(unreported / _RIGHT_ANGLE, 1)  # turned round, any corridor fits
        scores = self._overlaps(sighting, guesses) - _PER_RADIAN * unreported
        best = None
        for k in np.argsort(-scores, kind="stable")[:_REFINED]:
            x, y, yaw, swerve = guesses[k].tolist()
            rival = self._match(sighting.swerved(swerve), (x, y, yaw), _SLIP)
            if (score := rival.overlap - _PER_RADIAN * unreported[k]) > to_beat:
                shift = relative(predicted, compose((x, y, yaw), rival.shift))
                best, to_beat = rival._replace(shift=shift, swerve=swerve + rival.swerve), score
        return best


def _first_guesses(last: Pose, predicted: Pose, sweep_seconds: float) -> NDArray[np.float64]:
    """Rows of x, y, yaw and swerve: any heading at either end of the step, or a spin that starts or stops."""
    turns = np.column_stack([0 * _HEADINGS, 0 * _HEADINGS, _HEADINGS])
    poses = np.concatenate([compose_all(end, turns) for end in (predicted, last)])
    guesses = np.column_stack([poses, np.zeros(len(poses))])
    if not sweep_seconds:
        return guesses
    swerving = [
        (*predicted[:2], predicted[2] + late * turn, turn / sweep_seconds)
        for turn in _TURNS
        for late in (0, 0.5, 1)
    ]
    return np.concatenate([guesses, swerving])
