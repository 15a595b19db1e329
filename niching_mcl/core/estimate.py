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


NO_FIT = "no place on the map fits the scans well enough"
NOT_SEARCHED = "other places that may fit are not ruled out yet"
LOOK_ALIKES = "the scans fit other places too"
NOT_FIXED = "the scans do not fix the position here"
TOO_LITTLE = "too little has been seen to be sure of any place"
SYMMETRIC = "the map is symmetric: no place within reach tells the look-alikes apart"
UNTESTED = "no scan has tested the given pose yet"
MISDESCRIBED = "the lidar moves another way than odometry says: check its mount in TF"
OTHER_FLOORS = "the scans fit other floors too"
REASONS = (
    "",
    NO_FIT,
    NOT_SEARCHED,
    LOOK_ALIKES,
    NOT_FIXED,
    TOO_LITTLE,
    SYMMETRIC,
    UNTESTED,
    MISDESCRIBED,
    OTHER_FLOORS,
)
"""All that `Estimate.reason` can be with the built-in strategies."""


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One place where the robot may be. `covariance` is 3 x 3, over x, y and yaw."""

    pose: Pose
    covariance: Floats
    probability: float
    floor: str = ""
    """The name of the floor in whose map frame `pose` is; empty on a plain map."""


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
    """That of `pose` first, then by probability. The first keeps its place until a rival is far likelier."""
    updated: bool
    """False if only odometry was applied: the robot had not moved enough, or the scan was empty."""
    confidence: float = 0.0
    """The probability that `pose` is within 1 m and 30° of the truth."""
    reason: str = ""
    """Why the state is not `localized`, in one line; empty when it is."""
    floor: str = ""
    """The name of the floor that `pose` is on; empty on a plain map, and while there is no pose."""
