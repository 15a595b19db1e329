"""What a localizer remembers for planning: where the robot has been, and whether driving is of any use."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.beams import Beams
from niching_mcl.core.belief import Belief, moved
from niching_mcl.core.clustering.bins import NO_MODES, Modes
from niching_mcl.core.estimate import LOOK_ALIKES, SYMMETRIC, State
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.poses import IDENTITY, Pose, compose, compose_all, invert, relative
from niching_mcl.guidance.disambiguation import plan

_TRAIL = 400  # updates, about 100 m


class _Outcome(NamedTuple):
    """Of a plan."""

    goal: Pose | None = None
    is_symmetric: bool = False


_NO_OUTCOME = _Outcome()


class Guide:
    """Poses are in the front end's frame. A planner may run in any thread: it only posts its outcome."""

    def __init__(self) -> None:
        self._trail: deque[Pose] = deque(maxlen=_TRAIL)
        self.forget()

    def forget(self) -> None:
        """The next doubt is a new one."""
        self._trail.clear()
        self._outcome = _NO_OUTCOME
        self._mailbox: list[_Outcome] = []  # a plan that is under way posts to the old one

    def note_update(self, pose: Pose, belief: Belief) -> None:
        """The robot has looked from `pose`."""
        self._trail.append(pose)
        if belief.reason != LOOK_ALIKES:
            self._outcome = _Outcome(self._last_outcome().goal)

    def explained(self, belief: Belief) -> Belief:
        """`belief`, with the reason that the last plan found."""
        is_symmetric = belief.reason == LOOK_ALIKES and self._last_outcome().is_symmetric
        return belief._replace(reason=SYMMETRIC) if is_symmetric else belief

    def planner(
        self, atlas: Atlas, belief: Belief, motion: Pose, pose: Pose, beams: Beams
    ) -> Callable[[], Floats | None]:
        """The robot has come to `pose` by `motion` since `belief`, and sees `beams` there."""
        modes = NO_MODES if belief.state is State.LOST else moved(belief.modes, IDENTITY, motion)
        floor, among_look_alikes = 0, belief.reason == LOOK_ALIKES
        for number, rows, poses in atlas.by_floor(modes.poses):
            if rows[0] == 0:  # Other floors differ anywhere or nowhere, so new ground is the best bet.
                floor, among_look_alikes = number, among_look_alikes and len(rows) == len(modes.poses)
                shares = modes.probabilities[rows]
                modes = (
                    Modes(poses, modes.covariances[rows], shares / shares.sum()) if len(atlas) > 1 else modes
                )
                break
        trail = np.ascontiguousarray(compose_all(invert(pose), np.array([*self._trail, pose]))[:, :2])
        goal, mailbox = relative(pose, self._last_outcome().goal or pose)[:2], self._mailbox

        def run() -> Floats | None:
            path, is_symmetric = plan(atlas.fields(floor), modes, beams, trail, goal, among_look_alikes)
            end = None if path is None else compose(pose, (path[-1, 0], path[-1, 1], 0.0))
            mailbox.append(_Outcome(end, is_symmetric))
            return path

        return run

    def _last_outcome(self) -> _Outcome:
        while self._mailbox:
            self._outcome = self._mailbox.pop(0)
        return self._outcome
