"""From detections to the landmarks of a site."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import Pose, compose, wrap_angle, wrap_angles
from niching_mcl.upkeep.survey.places import LEAST_SIGHTINGS, UNMOVED, Finding, Outcome, middle, piles

USUAL_NAME = re.compile(
    r"(.*/)?([a-z]*\d+h\d+:\d+|(tag|apriltag|marker|aruco|aruco_marker|ar_marker|fiducial)_?\d+|aruco_marker_frame)",
    re.IGNORECASE,
)
"""Of a tag's frame: apriltag_ros's `tag36h11:7` or `tag_7`, and ArUco nodes' `marker_7` and the like."""

_FARTHEST = 6.0  # metres, where a detection is 15 cm off
_SAME_PLACE = 0.5  # metres: over three times that
_SAME_YAW = 0.2  # radians: twice the error of a detection that is not flipped
_CLEAR_LEAD = 2.0  # times as many detections as any other yaw has
_YAWS = np.radians(np.arange(0, 360, 3))

Landmarks: TypeAlias = dict[str, dict[str, tuple[float, ...]]]
"""By floor, and then by name."""


class TagSurvey:
    """Collects the detections of one or more drives."""

    def __init__(self) -> None:
        self._seen: defaultdict[str, defaultdict[str, array[float]]] = defaultdict(
            lambda: defaultdict(lambda: array("d"))
        )

    def add(self, name: str, floor: str, robot: Pose | None, seen: tuple[float, ...]) -> None:
        """`seen` is in the robot's frame. If the robot's pose is in doubt, only the name is noted."""
        by_floor, (x, y, yaw) = self._seen[name], (*seen, 0.0)[:3]
        if robot and (distance := math.hypot(x, y)) <= _FARTHEST:
            x, y, yaw = compose(robot, (x, y, yaw))
            by_floor[floor].extend((x, y, yaw if len(seen) == 3 else math.nan, distance))

    def applied_to(
        self, listed: Mapping[str, Mapping[str, tuple[float, ...]]]
    ) -> tuple[Landmarks, list[Finding]]:
        """The new entries, and what was found of each tag."""
        entries = {floor: dict(own) for floor, own in listed.items()}
        names = dict.fromkeys([*(name for own in listed.values() for name in own), *sorted(self._seen)])
        return entries, [finding for name in names for finding in self._enter(name, entries)]

    def _enter(self, name: str, entries: Landmarks) -> Iterator[Finding]:
        listed = {floor: own[name] for floor, own in entries.items() if name in own}
        found = [
            (floor, place) for floor, rows in self._seen.get(name, {}).items() for place in _places(rows)
        ]
        floors = {floor for floor, _ in found}
        if not found:
            yield Finding(name, Outcome.SELDOM if name in self._seen else Outcome.UNSEEN, [*listed.items()])
            return
        # A site may list one name on several floors, but only the user can say that it is meant.
        if len(found) > 1 and (len(found) > len(floors) or floors - listed.keys()):
            yield Finding(name, Outcome.SEVERAL_PLACES, found)
            return
        for floor, place in found:
            if floor in listed and _is_unmoved(listed[floor], place):
                yield Finding(name, Outcome.CONFIRMED, [(floor, listed[floor])])
                continue
            old = [(at, was) for at, was in listed.items() if at == floor or len(listed) == 1]
            for at, _ in old:
                del entries[at][name]
            entries[floor][name] = place
            yield Finding(name, Outcome.MOVED if old else Outcome.NEW, [*old, (floor, place)])


def _places(numbers: "array[float]") -> Iterator[tuple[float, ...]]:
    """A pile that touches a denser one is its fringe."""
    sightings, taken = np.array(numbers).reshape(-1, 4), list[tuple[float, float]]()
    for rows in piles(sightings[:, :2], _SAME_PLACE):
        position = middle(sightings[rows, :2], sightings[rows, 3])
        if len(rows) >= LEAST_SIGHTINGS and all(math.dist(position, at) > 2 * _SAME_PLACE for at in taken):
            taken.append(position)
            yield *position, *_yaw(sightings[rows, 2])


def _yaw(yaws: Floats) -> tuple[float, ...]:
    """The commonest, or none. A flipped yaw is mirrored in the line of sight, so it changes with the view."""
    known = yaws[~np.isnan(yaws)]
    if 2 * len(known) <= len(yaws):
        return ()
    counts = np.array([np.count_nonzero(abs(wrap_angles(known - yaw)) < _SAME_YAW) for yaw in _YAWS])
    best = float(_YAWS[counts.argmax()])
    if counts.max() < _CLEAR_LEAD * counts[abs(wrap_angles(_YAWS - best)) > 2 * _SAME_YAW].max():
        return ()
    for _ in range(3):
        errors = wrap_angles(known - best)
        best += float(np.median(errors[abs(errors) <= _SAME_YAW]))
    return (round(wrap_angle(best), 3),)


def _is_unmoved(listed: tuple[float, ...], seen: tuple[float, ...]) -> bool:
    has_turned = len(listed) == len(seen) == 3 and abs(wrap_angle(listed[2] - seen[2])) > _SAME_YAW
    return math.dist(listed[:2], seen[:2]) <= UNMOVED and not has_turned
