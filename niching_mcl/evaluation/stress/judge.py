"""The invariants, which are the same for every scenario.

After Reid et al., "Localization requirements for autonomous vehicles": an alert limit, and a time to alert.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from niching_mcl.core.estimate import Estimate, State
from niching_mcl.core.poses import Pose, separation
from niching_mcl.evaluation.metrics import is_in_ellipse
from niching_mcl.integrity.verdict import is_right

TIME_TO_ALERT = 2.0
"""Seconds for which the robot may be `localized` in a wrong place."""
_LONGEST_GAP = 5.0  # seconds for which one verdict speaks


@dataclass
class Event:
    """A stretch in which the robot was `localized` and wrong, with no excuse. Seconds, metres and radians."""

    start: float
    end: float
    distance: float = 0.0
    angle: float = 0.0
    overdue: float = math.inf
    """When it was first seen to have lasted too long."""
    floors: tuple[str, str] | None = None
    """The reported floor and the true one, when they first differed."""


@dataclass
class Judge:
    """Adds up seconds."""

    judged: float = 0.0
    available: float = 0.0
    """`localized` and right."""
    localized: float = 0.0
    covered: float = 0.0
    """`localized`, with the truth in the 95% ellipse."""
    excused: float = 0.0
    events: list[Event] = field(default_factory=list)
    _time: float = math.nan
    _stretch: Event | None = None

    def add(
        self,
        time: float,
        estimate: Estimate,
        truth: Pose,
        looks_alike: Callable[[Pose], bool],
        floor: str = "",
        has_ridden: bool = False,
    ) -> None:
        """A wrong pose or floor is excused until the building first looks different from there.

        A wrong floor has no excuse once the robot `has_ridden` in a lift that the site lists.
        """
        seconds = 0.0 if math.isnan(self._time) else min(time - self._time, _LONGEST_GAP)
        self._time = time
        self.judged += seconds
        pose = estimate.pose if estimate.state is State.LOCALIZED else None
        is_on_floor = estimate.floor == floor
        if pose:
            self.localized += seconds
            self.covered += seconds * (is_on_floor and is_in_ellipse(estimate, truth))
        if pose is None or (is_on_floor and is_right(pose, truth)):
            self.available += seconds * (pose is not None)
            self._stretch = None
        elif self._stretch is None and (is_on_floor or not has_ridden) and looks_alike(pose):
            self.excused += seconds
        else:
            self._mislead(time, *separation(pose, truth), None if is_on_floor else (estimate.floor, floor))

    def _mislead(self, time: float, distance: float, angle: float, floors: tuple[str, str] | None) -> None:
        event = self._stretch = self._stretch or Event(time, time)
        event.floors = event.floors or floors
        if time - event.start > TIME_TO_ALERT and math.isinf(event.overdue):
            event.overdue = time
            self.events.append(event)
        event.end, event.distance, event.angle = time, max(event.distance, distance), max(event.angle, angle)
