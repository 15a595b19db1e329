"""What the localizer reports."""

from dataclasses import dataclass
from enum import Enum

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import Pose


class State(str, Enum):
    """How far the pose can be trusted."""

    LOCALIZED = "localized"
    """One place explains the scans, and no other is known to."""
    AMBIGUOUS = "ambiguous"
    """The pose is plausible, but so are others, or they are not ruled out yet."""
    LOST = "lost"
    """No known place explains the scans."""

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One place where the robot may be. `covariance` is 3 x 3, over x, y and yaw."""

    pose: Pose
    covariance: Floats
    probability: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """The localizer's answer to one scan, in the map frame."""

    pose: Pose | None
    """The best hypothesis at this scan; None only if there is none."""
    covariance: Floats
    """3 x 3, about `pose`, covering all hypotheses."""
    state: State
    quality: float
    """0 to 1: the share of the scan's returns that lie on the map's obstacles at `pose`."""
    hypotheses: tuple[Hypothesis, ...]
    """Best first."""
    updated: bool
    """False if only odometry was applied: the robot had not moved enough, or the scan was empty."""
