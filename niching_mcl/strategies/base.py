"""What every niching strategy offers the localizer. All poses are in the grid frame."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from niching_mcl.core.arrays import Floats, Particles
from niching_mcl.core.beams import Beams
from niching_mcl.core.belief import Belief
from niching_mcl.core.declarations import ParameterGroup, Value
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import Pose
from niching_mcl.core.view import View


@dataclass(frozen=True)
class Context:
    """What a strategy is made from."""

    fields: MapFields
    values: Mapping[str, Value]
    """Every filter parameter, checked."""
    rng: np.random.Generator
    background_search: bool = False
    atlas: Atlas | None = None
    """All floors, of which `fields` is one."""


class Strategy(ABC):
    """Each view comes in through `observe`. One of the `start_` methods or `resume` is called first."""

    parameter_groups: ClassVar[tuple[type[ParameterGroup], ...]] = ()
    """The parameters that this strategy adds to the shared ones."""

    knows_floors: ClassVar[bool] = False
    """It works in the frame of the context's Atlas, so it can hold poses on several floors."""

    particles: Particles
    weights: Floats
    """They sum to 1."""

    def __init__(self, context: Context) -> None:
        self.fields, self.rng = context.fields, context.rng
        self.has_lidar_odometry = False
        """Whether any view has been matched. With fewer beams than that takes, even tracking needs luck."""

    @abstractmethod
    def start_at(self, pose: Floats, covariance: Floats) -> None:
        """Begin again from a pose that the user gave."""

    @abstractmethod
    def start_anywhere(self) -> None:
        """Begin again with no idea of the pose."""

    @abstractmethod
    def resume(self, belief: Belief, particles: Particles, weights: Floats) -> None:
        """Go on from where another strategy, or this one with other parameters or another map, left off."""

    def observe(self, view: View) -> Belief:
        """Move by the view's travel, then weigh its beams, which may be empty. Every strategy writes this."""
        return self.update(view.travel.motion, view.beams)

    def inherit(self, predecessor: "Strategy") -> None:  # noqa: B027
        """After `resume` on a map that fits as well: what has been weighed should not count again."""

    @property
    def search_seconds(self) -> float:
        """Of `observe` so far, that `background_search` would have moved to another thread."""
        return 0.0

    def wants_update(self, quality: float) -> bool:
        """Told the quality of each scan between updates; may ask for an update with that scan."""
        return False

    def close(self) -> None:  # noqa: B027
        """Give up any work in the background."""

    # Outside strategies may write or call `update`, which is `observe` without what the front end knows.

    def __init_subclass__(cls) -> None:
        if "update" in vars(cls) and "observe" not in vars(cls):
            cls.observe = Strategy.observe  # type: ignore[method-assign]

    def update(self, motion: Pose, beams: Beams) -> Belief:
        """`observe`, for a `motion` of the wheels in the robot's frame."""
        for base in type(self).__mro__:
            if (observe := vars(base).get("observe", Strategy.observe)) is not Strategy.observe:
                return observe(self, View.from_wheels(motion, beams))
        raise NotImplementedError(f"the strategy {type(self).__name__} must define observe")
