"""A fix says where the robot is in the map frame: GNSS, radio, a dock, a compass, or a barometer's floor."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.symmetric import Symmetric, rotated, weighted_sum
from niching_mcl.core.maps.atlas import Atlas, turned
from niching_mcl.core.matching.search import Region
from niching_mcl.core.poses import Pose, compose
from niching_mcl.gaussians.gaussian_sum import GaussianSum
from niching_mcl.outside.messages import Message
from niching_mcl.outside.sighting import Sighting

_FALSE = 0.15  # of the fixes. Radio and GNSS are that bad near walls.
_FALSE_FLOOR = 1e-4  # the odds of a floor that a fix has not named, so that one fix settles twenty floors
_MAP_ERROR: Symmetric = 0.05**2, 0.0, 0.0, 0.05**2, 0.0, 0.02**2  # between the map and any outside frame


class Fix(NamedTuple):
    sighting: Sighting
    atlas: Atlas
    message: Message

    @classmethod
    def of(cls, message: Message, atlas: Atlas, then: Pose, drift: Symmetric) -> "Fix":
        """It was taken at the pose `then` in the robot's frame, give or take `drift`."""
        targets = np.empty((len(atlas), 3))
        for floor, grid in enumerate(atlas.grids):
            middle = compose(grid.origin, (grid.size[0] / 2, grid.size[1] / 2, 0.0))
            x, y = np.where(message.known_axes, message.pose, middle)[:2]
            targets[floor] = atlas.placed(floor, (x, y, message.pose[2]))
        noise = weighted_sum(rotated(message.noise, -message.pose[2]), 1.0, _MAP_ERROR, 1.0)
        area = max(math.prod(grid.size) for grid in atlas.grids)
        return cls(Sighting(then, drift, targets, noise, area, _FALSE), atlas, message)

    def for_floors(self, hypotheses: GaussianSum) -> Floats | float:
        """What it adds to the sighting's log ratios."""
        if self.message.floor is None:
            return 0.0
        return -math.log(_FALSE_FLOOR) * (self.atlas.floors_of(hypotheses.poses) == self.message.floor)

    def places(self, search: Callable[[Region], Floats]) -> Floats:
        floor, found = self.message.floor, list[Floats]()
        for each in range(len(self.atlas)) if floor is None else [floor]:
            (covariance,) = turned(
                self.message.covariance[None], -np.array(self.atlas.grids[each].origin[2:])
            )
            found.append(search(Region(self.sighting.implied_poses()[each], covariance)))
        return np.concatenate(found)

    def complaint(self, name: str, pose: Pose) -> tuple[str, str]:
        """The kind and text of a fault, if the robot is `localized` at `pose` and such fixes disagree."""
        floor, _ = self.atlas.locate(pose)
        x, y, yaw = np.subtract(compose(pose, self.sighting.offset), self.sighting.targets[floor])
        known_x, known_y, _ = self.message.known_axes
        if self.message.floor not in (None, floor):
            how = f"they name the floor {self.atlas.names[self.message.floor or 0]}"
        elif known_x or known_y:
            how = f"they are {math.hypot(x, y):.1f} m away"
        else:
            how = f"their heading is {abs(math.degrees(math.remainder(yaw, math.tau))):.0f}° off"
        return "false_fixes", f"the fixes{f' from {name}' * bool(name)} keep disagreeing with the map: {how}"
