"""A TF tree without ROS: transforms between named frames, interpolated in time.

Stamps are whole nanoseconds. Frame names lose a leading slash, which ROS 1 allowed.
"""

import bisect
from dataclasses import dataclass, field

from niching_mcl.core.errors import NichingMclError
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.transforms import SECOND, Transform

MAX_FRAMES = 2_000
MAX_SAMPLES = 20_000
"""Per frame, whatever their rate."""


class TransformError(NichingMclError):
    """Two frames do not connect, or not at the time asked for."""


class TransformTimeError(TransformError):
    """The frames connect, but not at this stamp.

    `offset` is the seconds by which the stamp lies after the newest transform (positive: waiting may help)
    or before the oldest (negative).
    """

    def __init__(self, parent: str, child: str, offset: float) -> None:
        side = "after the newest" if offset > 0 else "before the oldest"
        super().__init__(f"the stamp is {abs(offset):.3f} s {side} transform from {parent} to {child}")
        self.offset = offset


@dataclass
class _TransformHistory:
    """A frame's recent poses in its parent, oldest first."""

    parent: str
    static: bool
    stamps: list[int] = field(default_factory=list)
    samples: list[Transform] = field(default_factory=list)

    def add(self, stamp: int, transform: Transform, history: int) -> None:
        stamps, samples = self.stamps, self.samples
        # Far in the past means that time jumped. Starting again also heals a stray stamp in the future.
        if self.static or (stamps and stamp < stamps[-1] - history):
            del stamps[:], samples[:]
        start, end = bisect.bisect_left(stamps, stamp), bisect.bisect_right(stamps, stamp)
        stamps[start:end], samples[start:end] = [stamp], [transform]
        # One sample older than the history stays, to interpolate across a pause.
        expired = max(bisect.bisect_left(stamps, stamps[-1] - history) - 1, len(stamps) - MAX_SAMPLES)
        if expired > 0:
            del stamps[:expired], samples[:expired]

    def at(self, stamp: int, child: str, tolerance: int) -> Transform:
        if self.static:
            return self.samples[0]
        stamps = self.stamps
        nearest = min(max(stamp, stamps[0]), stamps[-1])
        if abs(stamp - nearest) > tolerance:
            raise TransformTimeError(self.parent, child, (stamp - nearest) / SECOND)
        index = bisect.bisect_left(stamps, nearest)
        if stamps[index] == nearest:
            return self.samples[index]
        share = (nearest - stamps[index - 1]) / (stamps[index] - stamps[index - 1])
        return transforms.interpolate(self.samples[index - 1], self.samples[index], share)


class FrameTree:
    """Keeps `history` seconds of each moving frame. Not thread-safe."""

    def __init__(self, history: float = 30.0) -> None:
        self._history = round(history * SECOND)
        self._links: dict[str, _TransformHistory] = {}

    def add(self, parent: str, child: str, stamp: int, transform: Transform, static: bool = False) -> None:
        """Record the pose of `child` in `parent`. If it is unusable, raise PoseError and change nothing."""
        parent, child = parent.lstrip("/"), child.lstrip("/")
        transform = transforms.checked(transform)
        link = self._links.get(child)
        if link is None or link.parent != parent or link.static != static:
            if link is None and len(self._links) >= MAX_FRAMES:
                self._forget_stalest_frame()
            link = self._links[child] = _TransformHistory(parent, static)
        link.add(stamp, transform, self._history)

    def lookup(self, target: str, source: str, stamp: int | None = None, tolerance: float = 0.0) -> Transform:
        """The pose of `source` in `target` at `stamp`, or at the latest time that every link between has.

        A stamp up to `tolerance` seconds outside a link's samples takes the nearest. Raises TransformError.
        """
        target_branch, source_branch = self._branches(target.lstrip("/"), source.lstrip("/"))
        if stamp is None:
            links = (self._links[frame] for frame in target_branch + source_branch)
            stamp = min((link.stamps[-1] for link in links if not link.static), default=0)
        slack = round(tolerance * SECOND)
        source_pose = self._along(source_branch, stamp, slack)
        if not target_branch:
            return source_pose
        return transforms.compose(transforms.invert(self._along(target_branch, stamp, slack)), source_pose)

    def connects(self, first: str, second: str) -> bool:
        """Whether the frames are in one tree, at any time."""
        return self.lineage(first)[-1] in self.lineage(second)

    def lineage(self, frame: str) -> list[str]:
        """`frame`, its parent, and so on up to the root, or until the links form a loop."""
        frames = [frame.lstrip("/")]
        while (link := self._links.get(frames[-1])) and link.parent not in frames:
            frames.append(link.parent)
        return frames

    def forget_motion(self) -> None:
        """Drop all but the static transforms, as when time has jumped back."""
        self._links = {child: link for child, link in self._links.items() if link.static}

    def _branches(self, target: str, source: str) -> tuple[list[str], list[str]]:
        """The frames from each of the two up to their common ancestor, without it."""
        above_target, above_source = self.lineage(target), self.lineage(source)
        for depth, frame in enumerate(above_source):
            if frame in above_target:
                return above_target[: above_target.index(frame)], above_source[:depth]
        places = " and ".join(map(self._whereabouts, (above_target, above_source)))
        raise TransformError(f"the frames {target} and {source} do not connect: {places}")

    def _whereabouts(self, lineage: list[str]) -> str:
        if len(lineage) > 1:
            return f"{lineage[0]} is under {lineage[-1]}"
        is_known = any(link.parent == lineage[0] for link in self._links.values())
        return f"{lineage[0]} has no parent" if is_known else f"no transform names {lineage[0]}"

    def _along(self, branch: list[str], stamp: int, tolerance: int) -> Transform:
        pose = transforms.IDENTITY
        for frame in branch:
            pose = transforms.compose(self._links[frame].at(stamp, frame, tolerance), pose)
        return pose

    def _forget_stalest_frame(self) -> None:
        links = self._links
        del links[min(links, key=lambda frame: (links[frame].static, links[frame].stamps[-1]))]
