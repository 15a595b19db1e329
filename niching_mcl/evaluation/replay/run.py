"""One strategy run over a recording."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from tqdm import tqdm

from niching_mcl.core.arrays import Floats
from niching_mcl.core.estimate import Estimate
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose
from niching_mcl.core.site import Site
from niching_mcl.evaluation.replay.news import Listener, Messenger
from niching_mcl.evaluation.track import Track, TrackBuilder
from niching_mcl.io.recording.outside import Wanted
from niching_mcl.io.recording.scans import Reading, Recording
from niching_mcl.io.trajectory import Trajectory
from niching_mcl.localizer import Localizer
from niching_mcl.precompile import precompile
from niching_mcl.upkeep.site_update import SiteUpdate

Observer: TypeAlias = Callable[[Reading, Estimate, Localizer], object]
"""Called after each scan."""
Prompt: TypeAlias = Callable[[Reading, Localizer], object]
"""Called before each scan, to do what a user would."""


@dataclass(frozen=True)
class Inputs:
    """Everything that a run over a recording needs. `parameters` are the filter's, with the seed."""

    recording: Recording
    maps: OccupancyGrid | Site
    map_name: str
    strategies: tuple[str, ...]
    parameters: Mapping[str, object] = field(default_factory=dict)
    reference: Trajectory | None = None
    reference_name: str | None = None
    start: float = 0.0
    duration: float = math.inf
    name: str | None = None
    """Of the bag, if that is not its path."""
    shows_progress: bool = True
    floor: str | None = None
    """Of the initial pose."""
    is_unlisted_tag: Callable[[str], bool] = lambda _: False
    """Which frames are detections too, beside those that the site names."""

    @property
    def site(self) -> Site:
        """A plain map is a site of one floor."""
        return self.maps if isinstance(self.maps, Site) else Site.of(self.maps)

    @property
    def wanted(self) -> Wanted:
        """The floors and tags that the bag may name."""
        floors = self.site.floors
        listed = {name for floor in floors.values() for name in floor.landmarks}
        return Wanted(floors, lambda frame: frame in listed or self.is_unlisted_tag(frame))

    @property
    def scan_count(self) -> int | None:
        """Known beforehand only if the whole bag is used."""
        return self.recording.scan_count if (self.start, self.duration) == (0, math.inf) else None

    def parameters_for(self, strategy: str) -> dict[str, Any]:
        """The keyword arguments of a Localizer."""
        return {**self.parameters, "niching_strategy": strategy}


def observer_for(update: SiteUpdate) -> Observer:
    """Adds one drive to `update`."""
    add = update.new_drive()
    return lambda _, estimate, localizer: add(localizer.view, estimate)


def replay(
    inputs: Inputs,
    strategy: str,
    initial_pose: Pose | None = None,
    covariance: Floats | None = None,
    observers: Iterable[Observer] = (),
    prompt: Prompt = lambda *_: None,
    listeners: Iterable[Listener] = (),
) -> Track:
    """Feed every scan, fix and detection to a new localizer. Without `initial_pose` it searches the map."""
    parameters = inputs.parameters_for(strategy)
    builder, has_odometry = TrackBuilder(inputs.site.floors), inputs.recording.layout.has_odometry
    with (
        tqdm(
            desc=f"{strategy} (preparing)",
            total=inputs.scan_count,
            unit=" scans",
            leave=False,
            disable=None if inputs.shows_progress else True,
        ) as progress,
        closing(Localizer(inputs.maps, **parameters)) as localizer,
    ):
        if initial_pose is not None:
            localizer.set_pose(initial_pose, covariance, inputs.floor)
        precompile(**parameters)  # or the first update's time would be the compiler's
        progress.set_description_str(strategy)
        progress.reset()
        messenger = Messenger(localizer)
        for event in inputs.recording.events(inputs.start, inputs.duration, inputs.wanted):
            if not isinstance(event, Reading):
                messenger.tell(event)
                continue
            prompt(reading := event, localizer)
            began = time.perf_counter()
            estimate = localizer.update(reading.odom if has_odometry else None, reading.scan)
            reading = reading if has_odometry else reading._replace(odom=localizer.odometry)
            builder.add(reading, estimate, time.perf_counter() - began)
            for observe in observers:
                observe(reading, estimate, localizer)
            heard = messenger.heard_by(reading)
            for listen in listeners:
                listen(reading, estimate, heard)
            progress.update()
    return builder.track()
