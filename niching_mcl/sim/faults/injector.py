"""Laying faults over a sound robot's scans and odometry."""

import math
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from niching_mcl.core.poses import IDENTITY, Pose, compose, relative
from niching_mcl.core.scan import Scan
from niching_mcl.sim.faults import ALL_FAULTS
from niching_mcl.sim.faults.base import Fault, Sweep, WheelStep
from niching_mcl.sim.faults.outside import Outside, Setting, Surfaces

_MOST_AT_ONCE = 3
_FROM_THE_START, _TO_THE_END = 0.3, 0.4  # of the faults: many are built into the robot
_SHORTEST = 3.0  # seconds


class Episode(NamedTuple):
    """One fault, and the seconds between which it lasts."""

    name: str
    size: float = 0.5
    onset: float = 0.0
    end: float = math.inf


class Moment(NamedTuple):
    """What a sound robot senses."""

    time: float
    odom: Pose | None
    scan: Scan
    place: Pose
    """In any frame that is fixed to the building."""
    stalled: float = 0.0
    """Metres so far that the wheels were told to drive, and could not."""
    outside: Outside = Outside()
    setting: Setting | None = None
    surfaces: Surfaces | None = None
    """These three are for a site."""


class Spoiled(NamedTuple):
    """A moment as the faults leave it."""

    odom: Pose | None
    scan: Scan | None
    blanked: Scan
    """For a control run: the sound scan, with NaN wherever a reading was made false."""


def draw_faults(rng: np.random.Generator, names: Sequence[str]) -> list[str]:
    """None to three of them."""
    return [names[i] for i in rng.permutation(len(names))[: rng.integers(_MOST_AT_ONCE + 1)]]


def draw_episode(rng: np.random.Generator, name: str, duration: float) -> Episode:
    """At some time in a drive of so many seconds."""
    onset = 0.0 if rng.random() < _FROM_THE_START else rng.uniform(0, 0.8 * duration)
    length = math.inf if rng.random() < _TO_THE_END else _SHORTEST + rng.uniform(0, duration / 2)
    return Episode(name, rng.random(), onset, min(onset + length, duration))


def draw_episodes(
    rng: np.random.Generator, names: Sequence[str], duration: float, pushes: Sequence[float]
) -> list[Episode]:
    """A fault that needs an obstacle lasts from the first of `pushes` on."""
    episodes = [draw_episode(rng, name, duration) for name in names]
    return [
        each._replace(onset=pushes[0], end=duration) if ALL_FAULTS[each.name].needs_obstacle else each
        for each in episodes
    ]


class Injector:
    """Give it every moment in order. Each fault has random numbers of its own, whichever others there are."""

    def __init__(self, episodes: Iterable[Episode], seed: int) -> None:
        self.episodes = list(episodes)
        self._seed = seed
        self._faults: dict[Episode, tuple[Fault, float]] = {}
        self._last: Moment | None = None
        self._sum = IDENTITY

    def switch_to(self, names: Iterable[str], size: float) -> None:
        """These faults from the next moment on. Those that are there already go on as they were."""
        present = {(each.name, each.size): each for each in self.episodes}
        self.episodes = [present.get((name, size), Episode(name, size, -math.inf)) for name in names]
        self._faults = {each: begun for each, begun in self._faults.items() if each in self.episodes}

    def spoil(self, moment: Moment) -> Spoiled:
        """`moment`, with the faults of its time."""
        active = self._active(moment.time)
        odom = self._odometry(moment, [fault for fault, _ in active])
        self._last, sound = moment, moment.scan
        ranges = sound.ranges
        for fault, began in active:
            ranges = fault.readings(Sweep(sound, ranges, moment.place, moment.time - began))
        scan: Scan | None = sound
        blanked = sound
        if ranges is not sound.ranges:
            scan = replace(sound, ranges=ranges)
            blanked = replace(sound, ranges=np.where(ranges == sound.ranges, ranges, math.nan))
        if surfaces := moment.surfaces:
            intensities = surfaces.intensities
            for fault, _ in active:
                intensities = fault.intensities(intensities, surfaces)
            # What hides a reflector is not bright.
            intensities = np.where(ranges == sound.ranges, intensities, surfaces.dull)
            scan = replace(sound, ranges=ranges, intensities=intensities.astype(np.float32))
        for fault, _ in active:
            scan = scan and fault.published(scan)
        return Spoiled(odom, scan, blanked)

    def deliver(self, moment: Moment) -> Outside:
        """The fixes and detections of `moment`, with the faults of its time."""
        outside = moment.outside
        if moment.setting:
            for fault, _ in self._active(moment.time):
                outside = fault.messages(outside, moment.setting)
        return outside

    def _active(self, time: float) -> list[tuple[Fault, float]]:
        return [self._begun(each, time) for each in self.episodes if each.onset <= time <= each.end]

    def _begun(self, episode: Episode, time: float) -> tuple[Fault, float]:
        if episode not in self._faults:
            rng = np.random.default_rng([self._seed, zlib.crc32(episode.name.encode())])
            self._faults[episode] = ALL_FAULTS[episode.name](episode.size, rng), time
        return self._faults[episode]

    def _odometry(self, moment: Moment, faults: Sequence[Fault]) -> Pose | None:
        if moment.odom is None:
            return None
        last = self._last or moment
        motion = relative(last.odom or moment.odom, moment.odom)
        step = WheelStep(motion, moment.time - last.time, moment.stalled - last.stalled)
        for fault in faults:
            step = step._replace(motion=fault.wheels(step))
        pose = self._sum = compose(self._sum, step.motion) if self._last else moment.odom
        for fault in faults:
            pose = fault.odometry(pose, step)
        return pose
