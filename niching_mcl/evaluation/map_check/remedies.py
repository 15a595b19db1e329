"""Changes to a site that shorten the drives. Each is made in the simulation, and tried by the same wakes."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

from niching_mcl.core.poses import Pose
from niching_mcl.evaluation.map_check.scene import Scene
from niching_mcl.evaluation.map_check.survey import Figures, doubtful_starts, figures, survey, wake_all
from niching_mcl.evaluation.map_check.waking import Place, Waker

_SCREENING_DRIVES = 8  # for each candidate; only the best one gets a whole survey
# What a remedy must take off the mean drive to be worth a user's trouble: metres, and a share of it.
_LEAST_SAVING, _LEAST_SHARE = 1.0, 0.15


class Remedy(Protocol):
    """Something that a user could put up."""

    @property
    def kind(self) -> str:
        """Its name in the summary and on the page."""

    def applied(self, scene: Scene) -> Scene:
        """With it, both in the building and in what the localizer is given."""

    def is_in_the_way(self, pose: Pose) -> bool:
        """Whether a robot can no longer stand there."""

    def entry(self) -> dict[str, Any]:
        """For the summary: `x` and `y` in the map frame, and whatever else says how to put it up."""


Proposer: TypeAlias = Callable[[Waker, Sequence[Place]], Sequence[Remedy]]
"""A few remedies of one kind that are worth trying, given a survey."""


class Tried(NamedTuple):
    """`before` has the earlier remedies of its kind in place, and `after` this one too."""

    remedy: Remedy
    before: Figures
    after: Figures


def find_remedies(waker: Waker, places: Sequence[Place], propose: Proposer, drives: int) -> Iterator[Tried]:
    """One after another, for as long as the best candidate saves enough."""
    while (before := figures(places)).mean_cost > _LEAST_SAVING:
        candidates = propose(waker, places)
        if not candidates:
            return
        remedy = min(candidates, key=lambda candidate: _screening_cost(candidate, waker, places))
        waker = waker.in_scene(remedy.applied(waker.scene))
        starts = [(place.pose, place.seed) for place in places if not remedy.is_in_the_way(place.pose)]
        if not starts:
            return
        after = figures(places := survey(waker, starts, drives))
        if before.mean_cost - after.mean_cost < max(_LEAST_SAVING, _LEAST_SHARE * before.mean_cost):
            return
        yield Tried(remedy, before, after)


def _screening_cost(remedy: Remedy, waker: Waker, places: Sequence[Place]) -> float:
    """From other places than a survey drives from, so that the winner's luck is not in its promise."""
    starts = [start for start in doubtful_starts(places) if not remedy.is_in_the_way(start[0])]
    changed = waker.in_scene(remedy.applied(waker.scene))
    drives = wake_all(changed.drive, starts[-_SCREENING_DRIVES:], f"Trying: {remedy.kind}")
    return sum(drive.cost for drive in drives) / len(drives) if drives else float("inf")
