"""Where outside evidence waits for the next view, and becomes measurements."""

import logging
import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from niching_mcl.core.arrays import Points
from niching_mcl.core.belief import Belief, moved
from niching_mcl.core.clustering import Modes
from niching_mcl.core.compiled.symmetric import Symmetric
from niching_mcl.core.errors import PoseError, quoted
from niching_mcl.core.estimate import State
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.poses import IDENTITY, Pose, relative
from niching_mcl.core.view import View, wheel_variances
from niching_mcl.gaussians.gaussian_sum import GaussianSum
from niching_mcl.integrity.constants import CARRIED
from niching_mcl.integrity.evidence import log_poses
from niching_mcl.outside.fixes import Fix
from niching_mcl.outside.landmarks import Detection, usual_covariance
from niching_mcl.outside.messages import Message
from niching_mcl.outside.reflectors import Reflectors, spots
from niching_mcl.outside.sources import Report, Source
from niching_mcl.outside.timeline import Timeline
from niching_mcl.posterior.lifts import Lifts

_log = logging.getLogger(__name__)

_RIDE = 3.0  # seconds in a car, in which no lift shuts its doors, moves, and opens them
_SCAN_PERIOD = 0.2  # seconds, for scans without a stamp
_MOST_SENDERS = 64


class Inbox:
    """Poses are in the front end's frame. With one plain map and no fixes, it only keeps the time."""

    def __init__(self, atlas: Atlas) -> None:
        self._timeline, self._logged = Timeline(), set[object]()
        self._stamp: float | None = None
        self._pose: Pose | None = None
        self._clock = 0.0
        self.set_atlas(atlas)

    @property
    def faults(self) -> dict[str, str]:
        """Of the sources that keep disagreeing with a `localized` robot."""
        faults: dict[str, str] = {}
        for kind, text in filter(None, (source.fault for source in self._sources.values())):
            faults[kind] = f"{faults[kind]}; {text}" if kind in faults else text
        return faults

    def set_atlas(self, atlas: Atlas) -> None:
        """What is waiting was meant for the old one."""
        self._atlas, self._lifts, self.reflectors = atlas, Lifts(atlas), Reflectors(atlas)
        self._landmarks = {name for floor in atlas.site.floors.values() for name in floor.landmarks}
        self._sources: dict[tuple[object, ...], Source] = {}
        self._ride_due = math.inf

    def start_afresh(self) -> None:
        """The robot may be anywhere."""
        self.reflectors.start_afresh()
        self._ride_due = math.inf
        for source in self._sources.values():
            source.start_afresh()

    def add_fix(
        self,
        pose: Iterable[float],
        covariance: ArrayLike,
        floor: str | None,
        stamp: float | None,
        sender: str,
    ) -> None:
        message = Message.checked("the fix", pose, covariance, stamp)
        message = message._replace(floor=None if floor is None else self._atlas.number_of(floor))
        # One topic may carry a compass and a radio.
        key = sender, message.known_axes, floor is None
        if key not in self._sources and len(self._sources) >= _MOST_SENDERS + len(self._landmarks):
            raise PoseError(f"there are over {_MOST_SENDERS} sources of fixes, such as {quoted(sender)}")
        self._sources.setdefault(key, Source(sender, is_landmark=False)).waiting.append((message, self._pose))

    def add_detection(
        self, name: str, pose: Iterable[float], covariance: ArrayLike | None, stamp: float | None
    ) -> None:
        message = Message.checked(
            "the detection", pose, np.zeros((3, 3)) if covariance is None else covariance, stamp
        )
        if covariance is None:
            usual = usual_covariance(math.hypot(*message.pose[:2]))
            message = message._replace(covariance=message.covariance + usual)
        if not isinstance(name, str):
            raise PoseError(f"a landmark's name must be text, not {quoted(name)}")
        if name in self._landmarks:
            self._sources.setdefault((name,), Source(name, is_landmark=True)).waiting.append(
                (message, self._pose)
            )

    def note_scan(self, stamp: float | None, pose: Pose) -> bool:
        """Tells whether a view is due."""
        self._stamp, self._pose = stamp, pose
        self._clock = self._clock + _SCAN_PERIOD if stamp is None else stamp
        if stamp is not None:
            self._timeline.add(stamp, pose)
        if self._sources and any(source.is_due(stamp) for source in self._sources.values()):
            return True
        return self._clock >= self._ride_due

    def completed(self, view: View, belief: Belief, bright: Points | None) -> View:
        """With what has come since the last view, which led to `belief`. `bright` are its bright returns."""
        if not (self._sources or self._lifts or self.reflectors):
            return view
        assert self._pose
        modes = moved(belief.modes, IDENTITY, view.travel.motion)
        has_ridden, is_in_car = self._clock >= self._ride_due, self._lifts.hold(modes.poses)
        if view.travel.jump > CARRIED or (has_ridden and is_in_car[:1].all()):
            self.start_afresh()
        if not is_in_car.any():
            self._ride_due = math.inf
        elif has_ridden or not self._clock <= self._ride_due <= self._clock + _RIDE:
            self._ride_due = self._clock + _RIDE
        seen = np.empty((0, 2)) if bright is None else spots(bright)
        reflections = self.reflectors.reflections(seen, self._pose, view.travel.path, modes)
        reports = tuple(self._reports(modes, belief.state is State.LOCALIZED and not has_ridden))
        return view._replace(
            clues=(reflections, *reports) if reflections else reports, may_have_ridden=has_ridden
        )

    def _reports(self, modes: Modes, is_localized: bool) -> Iterator[Report]:
        for source in self._sources.values():
            if source.is_due(self._stamp):
                messages: list[Fix | Detection] = [
                    Detection.of(source.name, message, self._atlas, *then)
                    if source.is_landmark
                    else Fix.of(message, self._atlas, *then)
                    for message, came_at in source.waiting
                    if (then := self._then(message, came_at))
                ]
                source.waiting.clear()
                if messages:
                    held = GaussianSum.of(modes)
                    yield source.report(messages, held, is_localized, log_poses(self._atlas), self._stamp)
                if source.fault:
                    self._warn_once(source, source.fault[1])

    def _then(self, message: Message, came_at: Pose | None) -> tuple[Pose, Symmetric] | None:
        """The pose at the message's time in the robot's frame, and what it may have drifted since."""
        assert self._pose
        is_timed = message.stamp is not None and self._timeline
        pose = self._timeline.pose_at(message.stamp or 0.0) if is_timed else came_at or self._pose
        if pose is None:
            self._warn_once("late", "a fix or detection is stamped long before the scans: check its clock")
            return None
        x, y, turn = then = relative(self._pose, pose)
        ahead, left, heading = wheel_variances(math.hypot(x, y), abs(turn))
        return then, (ahead, 0.0, 0.0, left, 0.0, heading)

    def _warn_once(self, subject: object, text: str) -> None:
        if subject not in self._logged:
            self._logged.add(subject)
            _log.warning("%s", text)
