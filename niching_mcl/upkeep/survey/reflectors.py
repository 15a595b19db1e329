"""From bright spots to the reflectors of a floor."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Flags, Floats, Integers
from niching_mcl.core.poses import Pose, compose, compose_all, invert, separation
from niching_mcl.core.scan import Scan
from niching_mcl.upkeep.survey.places import LEAST_SIGHTINGS, UNMOVED, Finding, Outcome, middle, piles

_NAME = "reflector"
_SPACING = 0.15  # metres or radians between views that count. Waiting is no more evidence.
_FARTHEST = 20.0  # metres, where half a degree of heading is most of `_SAME_PLACE`
_SAME_PLACE = 0.25  # metres
_SAME_REFLECTOR = 0.5  # metres from an entry within which a reflector is that one. Scans cannot part them.
_LEAST_WALK = 1.0  # metres between its viewpoints. A glint on steel or paint follows the robot.
_LEAST_SHARE = 0.5  # of the near views that have it in sight, in which it must be bright
_BEAMS = np.array([[-1], [0], [1]])  # round a bearing, any of which may be the one that hits a thin pole


class _Pile(NamedTuple):
    """Spots at one place."""

    place: tuple[float, float]
    views: Integers
    reach: float
    """The median distance from which it was seen."""


class _View(NamedTuple):
    """In two bytes a beam, since all are kept."""

    lidar: Pose
    angle_min: float
    angle_increment: float
    ranges: NDArray[np.float16]

    def sight_of(self, places: Floats) -> tuple[Floats, Flags, Flags]:
        """For N x 3 places: the distance, whether it is in sight, and whether the beams pass through it."""
        x, y, _ = compose_all(invert(self.lidar), places).T
        turn = (np.arctan2(y, x) - self.angle_min) * np.sign(self.angle_increment) % math.tau
        beams = np.rint(turn / abs(self.angle_increment)).astype(np.int64)
        distances = np.hypot(x, y)
        beyond = self.ranges.take(beams + _BEAMS, mode="clip") - distances
        is_in_sight = (beams < len(self.ranges)) & (beyond[1] > -_SAME_PLACE)
        return distances, is_in_sight, is_in_sight & (abs(beyond) > _SAME_PLACE).all(axis=0)


class ReflectorSurvey:
    """Collects the views of one floor."""

    def __init__(self, floor: str) -> None:
        self._floor = floor
        self._views: list[_View] = []
        self._spots: list[Floats] = []
        self._last_poses: dict[str, Pose] = {}

    def add(self, robot: Pose, scan: Scan, spots: Floats) -> None:
        """A scan that has intensities, with its N x 2 bright spots in the robot's frame."""
        last = self._last_poses.get(scan.lidar)
        if not (len(scan.ranges) and scan.angle_increment) or (
            last and sum(separation(last, robot)) < _SPACING
        ):
            return
        self._last_poses[scan.lidar], lidar = robot, compose(robot, scan.mount)
        is_return = (scan.ranges > max(scan.range_min, 0)) & (
            scan.ranges < min(scan.range_max, 2 * _FARTHEST)
        )
        ranges = np.where(is_return, scan.ranges, np.inf).astype(np.float16)
        places = compose_all(robot, np.pad(spots, ((0, 0), (0, 1))))[:, :2]
        distances = np.hypot(*(places - lidar[:2]).T)
        rows = np.column_stack([places, distances, np.full(len(places), len(self._views))])
        self._spots.append(rows[distances < _FARTHEST])
        self._views.append(_View(lidar, scan.angle_min, scan.angle_increment, ranges))

    def applied_to(self, listed: Floats) -> tuple[NDArray[np.float64], list[Finding]]:
        """The new N x 2 entries, and what was found of each reflector and of each other bright place."""
        entries, findings = [(x, y) for x, y in listed.tolist()], []
        unseen = set(range(len(entries)))
        for place, flaw in self._places():
            gaps = np.hypot(*(np.reshape(entries, (-1, 2)) - place).T)
            nearest = int(gaps.argmin()) if gaps.min(initial=math.inf) < _SAME_REFLECTOR else None
            if nearest is None:
                findings.append(self._finding(flaw or Outcome.NEW, place))
                entries += [] if flaw else [place]
            elif nearest in unseen and not flaw:
                unseen.remove(nearest)
                if gaps[nearest] <= UNMOVED:
                    findings.append(self._finding(Outcome.CONFIRMED, entries[nearest]))
                else:
                    findings.append(self._finding(Outcome.MOVED, entries[nearest], place))
                    entries[nearest] = place
        findings += [self._finding(Outcome.UNSEEN, entries[row]) for row in sorted(unseen)]
        return np.reshape(entries, (-1, 2)), findings

    def _finding(self, outcome: Outcome, *places: tuple[float, float]) -> Finding:
        return Finding(_NAME, outcome, [(self._floor, place) for place in places])

    def _places(self) -> Iterator[tuple[tuple[float, float], Outcome | None]]:
        """Each bright place, with what speaks against it. The sound ones come first."""
        spots = np.concatenate([np.empty((0, 4)), *self._spots])
        viewpoints = np.array([view.lidar[:2] for view in self._views])
        often, seldom = list[_Pile](), list[_Pile]()
        for rows in piles(spots[:, :2], _SAME_PLACE):
            views = np.unique(spots[rows, 3].astype(np.int64))
            walk = math.hypot(*np.ptp(viewpoints[views], axis=0))
            pile = _Pile(middle(spots[rows, :2], spots[rows, 2]), views, float(np.median(spots[rows, 2])))
            (often if len(views) >= LEAST_SIGHTINGS and walk >= _LEAST_WALK else seldom).append(pile)
        is_steady = self._are_steady(often)
        yield from ((often[row].place, None) for row in np.flatnonzero(is_steady))
        yield from ((often[row].place, Outcome.UNSTEADY) for row in np.flatnonzero(~is_steady))
        yield from ((pile.place, Outcome.SELDOM) for pile in seldom)

    def _are_steady(self, bright: list[_Pile]) -> Flags:
        """Judged from within each one's reach. One that the beams pass through in the end has gone."""
        if not bright:
            return np.empty(0, np.bool_)
        places = np.array([(*pile.place, 0.0) for pile in bright])
        reaches = np.array([pile.reach for pile in bright])
        seen_in: list[list[int]] = [[] for _ in self._views]
        for number, pile in enumerate(bright):
            for view in pile.views:
                seen_in[view].append(number)
        hits, misses, passes = np.zeros((3, len(bright)))
        for each, numbers in zip(self._views, seen_in, strict=True):
            distances, is_in_sight, is_passed = each.sight_of(places)
            is_near, is_bright = distances <= reaches, np.isin(np.arange(len(bright)), numbers)
            hits += is_near & is_bright
            misses += is_near & is_in_sight & ~is_bright
            passes = (passes + (is_near & is_passed)) * ~is_bright
        return (hits >= _LEAST_SHARE * (hits + misses)) & (passes < LEAST_SIGHTINGS)
