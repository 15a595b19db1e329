"""Follows replays, and hands what a `localized` robot sees to the surveys of tags and reflectors."""

import dataclasses
import math

import numpy as np

from niching_mcl.core.estimate import Estimate, State
from niching_mcl.core.poses import Pose
from niching_mcl.core.site import Site
from niching_mcl.core.view import View
from niching_mcl.evaluation.replay.news import Heard
from niching_mcl.io.recording.scans import Reading
from niching_mcl.localizer import Localizer
from niching_mcl.outside.reflectors import spots
from niching_mcl.upkeep.placing import is_sharp
from niching_mcl.upkeep.survey.places import Finding
from niching_mcl.upkeep.survey.reflectors import ReflectorSurvey
from niching_mcl.upkeep.survey.tags import TagSurvey


class Surveyor:
    """A prompt, an observer and a listener. `used` is the metres that were driven at a pose that counts."""

    def __init__(self, site: Site) -> None:
        self.used, self._site = 0.0, site
        self._tags, self._reflectors = TagSurvey(), {name: ReflectorSurvey(name) for name in site.floors}
        self._view: View | None = None

    def prompt(self, _: Reading, localizer: Localizer) -> None:
        localizer.watches_brightness = True

    def observe(self, reading: Reading, estimate: Estimate, localizer: Localizer) -> None:
        is_new, self._view = localizer.view is not self._view, localizer.view
        if is_new and self._view and (pose := _sure_pose(estimate)):
            self.used += math.hypot(*self._view.travel.motion[:2])
            if reading.scan.intensities is not None:
                seen = np.empty((0, 2)) if localizer.bright is None else spots(localizer.bright)
                self._reflectors[estimate.floor].add(pose, reading.scan, seen)

    def listen(self, _: Reading, estimate: Estimate, heard: Heard) -> None:
        for name, seen in heard.tags:
            self._tags.add(name, estimate.floor, _sure_pose(estimate), seen)

    def surveyed(self) -> tuple[Site, list[Finding], list[Finding]]:
        """The site with what was seen, and the findings of its tags and of its reflectors."""
        floors, bright = dict(self._site.floors), []
        landmarks, tags = self._tags.applied_to({name: floor.landmarks for name, floor in floors.items()})
        for name, floor in floors.items():
            reflectors, findings = self._reflectors[name].applied_to(floor.reflectors)
            floors[name] = dataclasses.replace(floor, landmarks=landmarks[name], reflectors=reflectors)
            bright += findings
        return Site(floors, self._site.lifts), tags, bright


def _sure_pose(estimate: Estimate) -> Pose | None:
    return estimate.pose if estimate.state is State.LOCALIZED and is_sharp(estimate) else None
