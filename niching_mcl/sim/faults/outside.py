"""What a robot on a site senses besides ranges and odometry."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Places
from niching_mcl.core.poses import Pose

UNMEASURED = 1e9
"""The variance of an axis that a fix says nothing of."""
NO_REFLECTOR = -1


class Fix(NamedTuple):
    """Of the robot, in the map frame."""

    source: str
    pose: Pose
    variances: tuple[float, float, float]
    stamp: float
    floor: str | None = None

    @property
    def covariance(self) -> Floats:
        """3 x 3."""
        return np.diag(self.variances)

    def moved(self, shift: complex, turn: float) -> "Fix":
        """Along those axes that it measures."""
        x, y, yaw = np.add(self.pose, np.less(self.variances, UNMEASURED) * (shift.real, shift.imag, turn))
        return self._replace(pose=(float(x), float(y), float(yaw)))


class Detection(NamedTuple):
    """A tag in the robot's frame, at the time of its scan."""

    name: str
    pose: Pose


class Outside(NamedTuple):
    """The messages that come with one scan."""

    fixes: tuple[Fix, ...] = ()
    detections: tuple[Detection, ...] = ()


class Surfaces(NamedTuple):
    """What each beam of a scan has met."""

    ends: Places
    """In the building's frame."""
    reflectors: NDArray[np.int64]
    """A number that no other reflector of the site has, or NO_REFLECTOR."""
    dull: Floats
    """The intensity that a wall would give there."""
    bright: Floats
    """The intensity that a reflector would give there."""

    @property
    def intensities(self) -> Floats:
        """Of a sound scan."""
        return np.where(self.reflectors == NO_REFLECTOR, self.dull, self.bright)


class Setting(NamedTuple):
    """What a fault of the messages may need to know."""

    time: float
    place: Pose
    """Of the robot, in the building's frame."""
    floors: tuple[str, ...]
    tags: tuple[str, ...]
    """The names of all that the site has."""
