"""From scans and users' requests to map→odom: when it starts, and when it changes."""

import dataclasses
import logging
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.errors import PoseError
from niching_mcl.core.estimate import Estimate, State
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose, compose, invert, relative, separation
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.transforms import Transform
from niching_mcl.io.pose_file import map_checksum
from niching_mcl.localizer import Localizer
from niching_mcl.ros.localizer.scan_queue import PlacedScan

log = logging.getLogger(__name__)

_UNCHANGED = 1e-4  # metres and radians
_MAX_REQUESTS = 16


@dataclass(frozen=True, eq=False)
class GivenPose:
    """Where the robot is said to have been when its odometry read `odometry`, or else at the next scan."""

    pose: Pose
    covariance: Floats | None
    odometry: Pose | None = None
    map_checksum: str | None = None
    """If set, the pose holds on that map only."""


@dataclass(frozen=True, eq=False)
class Result:
    """The filter's answer to the latest scan."""

    stamp: int
    estimate: Estimate
    grid: OccupancyGrid
    particle_count: int
    update_seconds: float


class Tracker:
    """Requests wait for the next scan: there may be no map yet, and a given pose must catch up with it."""

    def __init__(self) -> None:
        self.publish_when_ambiguous = False
        self.result: Result | None = None
        self.correction: Transform | None = None
        """map→odom; None until the output has started."""
        self._planar_correction: Pose | None = None
        self._odometry: Pose | None = None
        self._has_started = False
        self._starts: deque[GivenPose | None] = deque(maxlen=_MAX_REQUESTS)
        self._wants_update = self._has_new_odometry = False

    def start_at(self, given: GivenPose) -> None:
        """Continue from this pose, unless the filter refuses it."""
        self._starts.append(given)

    def search(self) -> None:
        """Look for the robot on the whole map."""
        self._starts.append(None)

    def request_update(self) -> None:
        """Update and publish at the next scan, even without motion."""
        self._wants_update = True

    def reset_odometry(self) -> None:
        """Earlier odometry cannot be compared with what comes next."""
        self._has_new_odometry, self._odometry = True, None
        for index, given in enumerate(list(self._starts)):
            self._starts[index] = given and dataclasses.replace(given, odometry=None)

    def known_pose(self) -> GivenPose | None:
        """The pose that was last given or published, if any."""
        if self._starts:
            return self._starts[-1]
        if self.correction and self.result and self.result.estimate.pose:
            return GivenPose(self.result.estimate.pose, self.result.estimate.covariance, self._odometry)
        return None

    def step(self, localizer: Localizer, placed: PlacedScan) -> bool:
        """Use one scan, and tell whether `correction` is new."""
        scan = transforms.mounted_scan(placed.message, placed.mount, placed.message.frame)
        odometry = transforms.to_pose(placed.odometry)
        self._hand_over_requests(localizer, odometry)
        start = time.perf_counter()
        estimate = localizer.update(odometry, scan)
        seconds = time.perf_counter() - start
        if estimate.pose and not np.isfinite(sum(estimate.pose) + estimate.covariance.sum()):
            raise PoseError("the estimate is not finite")
        if self.result and not estimate.updated:
            count, seconds = self.result.particle_count, self.result.update_seconds
        else:
            count = len(localizer.weights)
        self.result = Result(placed.message.stamp, estimate, localizer.grid, count, seconds)
        self._odometry = odometry

        self._has_started |= self.publish_when_ambiguous or estimate.state is State.LOCALIZED
        if not self._has_started or estimate.pose is None:
            return False
        planar, before = compose(estimate.pose, invert(odometry)), self._planar_correction
        if before and not estimate.updated and max(separation(before, planar)) < _UNCHANGED:
            return False
        # In 3D, so that the robot ends up level on the map whatever height or tilt its odometry has.
        in_map = transforms.from_pose(estimate.pose)
        self.correction = transforms.compose(in_map, transforms.invert(placed.odometry))
        self._planar_correction = planar
        return True

    def _hand_over_requests(self, localizer: Localizer, odometry: Pose) -> None:
        if self._has_new_odometry:
            localizer.reset_odometry()
        if self._wants_update:
            localizer.request_update()
            self._planar_correction = None
        self._wants_update = self._has_new_odometry = False
        while self._starts:
            try:
                _start(localizer, self._starts.popleft(), odometry)
            except PoseError as error:
                log.warning("ignoring the initial pose: %s", error)
            else:
                self._has_started, self._planar_correction = True, None


def _start(localizer: Localizer, given: GivenPose | None, odometry: Pose) -> None:
    if given is None:
        localizer.search()
    elif given.map_checksum and given.map_checksum != map_checksum(localizer.grid):
        raise PoseError("the pose file is stale: it was saved on another map")
    else:
        since = relative(given.odometry or odometry, odometry)
        localizer.set_pose(compose(given.pose, since), given.covariance)
