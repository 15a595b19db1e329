"""What a localizer remembers for planning: where the robot has been, and whether driving is of any use."""

from collections import deque
from collections.abc import Callable

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.beams import Beams
from niching_mcl.core.belief import Belief, moved
from niching_mcl.core.clustering.bins import NO_MODES
from niching_mcl.core.estimate import LOOK_ALIKES, SYMMETRIC, State
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import IDENTITY, Pose, compose, compose_all, invert, relative
from niching_mcl.upkeep.disambiguation import plan

_TRAIL = 400  # updates, about 100 m


class Guide:
    """Poses are in the front end's frame."""

    def __init__(self) -> None:
        self._trail: deque[Pose] = deque(maxlen=_TRAIL)
        self._goal: Pose | None = None
        self._is_symmetric = False

    def forget(self) -> None:
        """The next doubt is a new one."""
        self._trail.clear()
        self._goal, self._is_symmetric = None, False

    def note_update(self, pose: Pose, belief: Belief) -> None:
        """The robot has looked from `pose`."""
        self._trail.append(pose)
        self._is_symmetric &= belief.reason == LOOK_ALIKES

    def explained(self, belief: Belief) -> Belief:
        """`belief`, with the reason that the last plan found."""
        return belief._replace(reason=SYMMETRIC) if self._is_symmetric else belief

    def planner(
        self, fields: MapFields, belief: Belief, motion: Pose, pose: Pose, beams: Beams
    ) -> Callable[[], Floats | None]:
        """The robot has come to `pose` by `motion` since `belief`, and sees `beams` there."""
        modes = NO_MODES if belief.state is State.LOST else moved(belief.modes, IDENTITY, motion)
        trail = np.ascontiguousarray(compose_all(invert(pose), np.array([*self._trail, pose]))[:, :2])

        def run() -> Floats | None:
            goal = relative(pose, self._goal or pose)[:2]
            path, self._is_symmetric = plan(fields, modes, beams, trail, goal, belief.reason == LOOK_ALIKES)
            self._goal = None if path is None else compose(pose, (path[-1, 0], path[-1, 1], 0.0))
            return path

        return run
