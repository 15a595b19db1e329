"""A landmark, such as a printed tag, has a name and a place. A camera says where it is beside the robot."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.symmetric import Symmetric, rotated, weighted_sum
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.matching.search import HEADINGS, Region
from niching_mcl.core.poses import Pose, compose, compose_all
from niching_mcl.gaussians.gaussian_sum import GaussianSum
from niching_mcl.outside.messages import Message
from niching_mcl.outside.sighting import UNKNOWN, Sighting

_FALSE = 0.02  # of the tags, which have been moved or have a double
_FLIPPED = 0.2  # of the detections. A small tag that is seen head-on has two orientations that fit.
_MOUNTING, _MOUNTING_ANGLE = 0.08, 0.05  # metres and radians by which a tag is off its listed pose
_NEAR, _PER_METRE, _ANGLE = 0.02, 0.02, 0.1  # errors of a detection: metres, more with range, and radians


def usual_covariance(distance: float) -> Floats:
    """Of a detection so many metres away."""
    sigma = _NEAR + _PER_METRE * distance
    return np.diag([sigma, sigma, _ANGLE]) ** 2


class Detection(NamedTuple):
    sighting: Sighting

    @classmethod
    def of(cls, name: str, message: Message, atlas: Atlas, then: Pose, drift: Symmetric) -> "Detection":
        """It was made from the pose `then` in the robot's frame, give or take `drift`."""
        listed = {
            number: floor.landmarks[name]
            for number, floor in enumerate(atlas.site.floors.values())
            if name in floor.landmarks
        }
        targets = np.array([atlas.placed(floor, np.r_[place, 0.0][:3]) for floor, place in listed.items()])
        heading = _MOUNTING_ANGLE**2 if all(len(place) == 3 for place in listed.values()) else UNKNOWN
        mounting = _MOUNTING**2, 0.0, 0.0, _MOUNTING**2, 0.0, heading
        noise = weighted_sum(rotated(message.noise, then[2]), 1.0, drift, 1.0)
        area = sum(math.prod(grid.size) for grid in atlas.grids)
        return cls(Sighting(compose(then, message.pose), noise, targets, mounting, area, _FALSE, _FLIPPED))

    def for_floors(self, hypotheses: GaussianSum) -> float:
        return 0.0

    def places(self, search: Callable[[Region], Floats]) -> Floats:
        """A ring round the landmark, since its heading may be false."""
        (x, y, _), targets = self.sighting.offset, self.sighting.targets
        centres = np.repeat(targets, HEADINGS, axis=0)
        centres[:, 2] = np.tile(np.arange(HEADINGS) * math.tau / HEADINGS, len(targets))
        return compose_all(centres, (-x, -y, 0.0))

    def complaint(self, name: str, pose: Pose) -> tuple[str, str]:
        """The kind and text of a fault, if the robot is `localized` at `pose` and these disagree."""
        away = np.hypot(*(self.sighting.targets - compose(pose, self.sighting.offset)).T[:2]).min()
        where = f"{away:.1f} m from where" if away < UNKNOWN else "on another floor than"
        return "moved_landmark", f"the landmark {name} is seen {where} the site file has it"
