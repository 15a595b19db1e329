"""The motion since the last view, by the wheels and by the scans, and the choice between them."""

import math
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Flags
from niching_mcl.core.compiled.symmetric import Vector, outer, weighted_sum
from niching_mcl.core.poses import IDENTITY, Pose, compose, wrap_angle
from niching_mcl.core.surfels import NO_SURFELS, Surfels
from niching_mcl.core.view import AT_REST, Travel
from niching_mcl.front_end.witnesses.map_witness import MapWitness
from niching_mcl.front_end.witnesses.suspicion import Suspicion
from niching_mcl.front_end.witnesses.votes import Account, Votes, count_telling, count_votes

_DISPUTE = 0.15  # metres or radians of disagreement that call for a view: half of what a match can mend
_MATCH_DISTANCE, _MATCH_ANGLE = 0.02, 0.01  # metres and radians by which sound scans err from view to view
_TELLING = 3.0  # surfels that measure a motion
_BROKEN = 0.1  # the probability of a jump from which two views cannot be compared


class Finding(NamedTuple):
    """About the distance of a stretch, or about its turn."""

    wheels_wrong: float
    is_measured: bool
    """The scans show it, and are beyond doubt."""
    is_confirmed: bool
    """Surfaces on the map show it too."""


class Stretch(NamedTuple):
    """What calibration and diagnosis may learn from the way between two views."""

    by_scans: Pose
    by_wheels: Pose
    distance: Finding
    turn: Finding


class Verdict(NamedTuple):
    travel: Travel
    """Its covariance covers what is still in dispute."""
    surfels: Surfels
    """Less those that have moved."""
    stretch: Stretch | None = None


class Arbiter:
    """Distance and turn are judged apart: encoders fail without the gyro, and wheels skid in turns."""

    def __init__(self) -> None:
        self.distance, self.turn = Suspicion(), Suspicion()
        self.map_witness: MapWitness | None = None
        self.by_wheels: Pose | None = IDENTITY
        """Since the last view. None unless there was odometry all along."""
        self._by_scans, self._surfels, self._was_matched = AT_REST, NO_SURFELS, False

    @property
    def travel(self) -> Travel:
        """By the witnesses that were believed at the last view."""
        if self.by_wheels and (self.distance.follows_wheels or self.turn.follows_wheels):
            return self._by_scans._replace(motion=self._believed(self._by_scans.motion, self.by_wheels))
        return self._by_scans

    @property
    def is_disputed(self) -> bool:
        """Whether the witnesses have drifted so far apart that the map should be asked."""
        x, y, turn = _difference(self.by_wheels or self._by_scans.motion, self._by_scans.motion)
        return math.hypot(x, y) > _DISPUTE or abs(turn) > _DISPUTE

    def beyond_doubt(self, by_scans: Pose, by_wheels: Pose) -> Pose:
        """Of two accounts of a step, the one to learn from. No motion while that is in dispute."""
        is_open = self.distance.unsettled > _DISPUTE or self.turn.unsettled > _DISPUTE
        return IDENTITY if is_open else self._believed(by_scans, by_wheels)

    def on_map(self, surfels: Surfels, motion: Pose | None = None) -> Flags:
        """Which are, if seen after this motion since the last view; by default the one that is believed."""
        if self.map_witness:
            return self.map_witness.shows(surfels, motion or self.travel.motion)
        return np.zeros(surfels.shape[1], np.bool_)

    def add(self, by_scans: Travel, by_wheels: Pose | None, is_matched: bool) -> None:
        """One scan's step."""
        self._was_matched |= is_matched
        self._by_scans = self._by_scans.then(by_scans.motion, by_scans.covariance, by_scans.jump)
        self.by_wheels = self.by_wheels and by_wheels and compose(self.by_wheels, by_wheels)

    def restart(self, surfels: Surfels = NO_SURFELS) -> None:
        """Let the travel begin at the latest scan, which showed these surfels."""
        self._by_scans, self.by_wheels, self._surfels = AT_REST, IDENTITY, surfels
        self._was_matched = False

    def judge(self, surfels: Surfels, wheel_variances: Vector) -> Verdict:
        """On the way to a view that shows these surfels."""
        travel, by_wheels = self._by_scans, self.by_wheels
        if not by_wheels or not self._was_matched or travel.jump > _BROKEN:
            return Verdict(travel, surfels)
        by_scans, (ahead, left, in_heading) = travel.motion, wheel_variances
        x, y, turn = _difference(by_wheels, by_scans)
        moved: list[Flags] = []

        def weigh(suspicion: Suspicion, apart: float, sigma: float, size: float, *motions: Pose) -> float:
            votes, is_for_scans = Votes(), None
            if apart > sigma:
                scans, wheels = (Account(motion, self.on_map(surfels, motion)) for motion in motions)
                votes, is_for_scans = count_votes(self._surfels, surfels, scans, wheels)
            variance = suspicion.weigh(apart, sigma, max(size, apart), votes)
            if suspicion.follows_wheels and is_for_scans is not None:
                moved.append(is_for_scans)
            return variance

        at_x, at_y, _ = self._believed(by_scans, by_wheels)
        sigma, size = math.sqrt(in_heading + _MATCH_ANGLE**2), max(abs(by_scans[2]), abs(by_wheels[2]))
        in_turn = weigh(
            self.turn, abs(turn), sigma, size, (at_x, at_y, by_scans[2]), (at_x, at_y, by_wheels[2])
        )

        _, _, heading = self._believed(by_scans, by_wheels)
        longer = max(by_scans, by_wheels, key=_length)
        sigma, motions = (
            math.sqrt(ahead + _MATCH_DISTANCE**2),
            ((*by_scans[:2], heading), (*by_wheels[:2], heading)),
        )
        along = weigh(self.distance, math.hypot(x, y), sigma, _length(longer), *motions)

        motion, share = self._believed(by_scans, by_wheels), self.distance.scans_wrong
        bearing = math.atan2(y, x) - motion[2]
        of_wheels = share * ahead, 0.0, 0.0, share * left, 0.0, self.turn.scans_wrong * in_heading + in_turn
        doubt = weighted_sum(of_wheels, 1.0, outer((math.cos(bearing), math.sin(bearing), 0.0)), along)
        path = _length(motion) if self.distance.follows_wheels else travel.path
        for_distance, for_turn, *mapped = count_telling(surfels, self.on_map(surfels, by_scans), longer)
        findings = _finding(self.distance, for_distance, mapped[0]), _finding(self.turn, for_turn, mapped[1])
        return Verdict(
            Travel(motion, weighted_sum(travel.covariance, 1.0, doubt, 1.0), path, travel.jump),
            surfels.compress(~np.any(moved, axis=0), axis=1) if moved else surfels,
            Stretch(by_scans, by_wheels, *findings),
        )

    def _believed(self, by_scans: Pose, by_wheels: Pose) -> Pose:
        """Of two accounts of one motion, the likelier distance with the likelier turn."""
        x, y, _ = by_wheels if self.distance.follows_wheels else by_scans
        return x, y, (by_wheels if self.turn.follows_wheels else by_scans)[2]


def _finding(suspicion: Suspicion, telling: float, mapped: float) -> Finding:
    is_settled = suspicion.is_settled_for_scans
    return Finding(
        suspicion.wheels_wrong, is_settled and telling > _TELLING, is_settled and mapped > _TELLING
    )


def _length(motion: Pose) -> float:
    return math.hypot(motion[0], motion[1])


def _difference(one: Pose, other: Pose) -> Vector:
    return one[0] - other[0], one[1] - other[1], wrap_angle(one[2] - other[2])
