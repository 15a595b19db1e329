"""What users ask of the filter. A request waits for the next scan, since there may be no map yet."""

import dataclasses
import logging
import time
from collections import deque
from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav2_msgs.srv import SetInitialPose
from std_srvs.srv import Empty

from niching_mcl.core.errors import PoseError
from niching_mcl.core.poses import Pose, compose, relative
from niching_mcl.core.site import Site
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.localizer import Localizer
from niching_mcl.ros.declarations import Settings
from niching_mcl.ros.endpoints import RELIABLE, Endpoints
from niching_mcl.ros.localizer.inputs.initial_pose import GivenPose, pose_in_file, pose_in_message

log = logging.getLogger(__name__)

_MAX_WAITING = 16
_MAP_DELAY = 10.0  # seconds by which a floor's map may follow its pose


class PoseRequests:
    """`initialpose` and the services. `odometry_near` gives the odometry at a stamp.

    `served_floor` gives the floor whose map the user sees, or None on a plain map.
    """

    def __init__(
        self,
        endpoints: Endpoints,
        settings: Settings,
        odometry_near: Callable[[int | None], Pose | None],
        served_floor: Callable[[], str | None],
    ) -> None:
        self.settings = settings
        self.is_active = False
        self.held: GivenPose | None = None
        """A pose for the next activation."""
        self.starts: deque[GivenPose | None] = deque(maxlen=_MAX_WAITING)
        """None asks for a search."""
        self.wants_update = False
        self._odometry_near, self._served_floor = odometry_near, served_floor
        self._refused: tuple[GivenPose, Site, float] | None = None
        # Best effort also hears a reliable publisher, but it may lose the one pose that a user sends.
        endpoints.subscription(PoseWithCovarianceStamped, "initialpose", self._on_pose, RELIABLE)
        endpoints.service(SetInitialPose, "set_initial_pose", lambda request: self._on_pose(request.pose))
        endpoints.service(Empty, "reinitialize_global_localization", self._on_search)
        endpoints.service(Empty, "request_nomotion_update", self._on_update)

    def activate(self, has_pose: bool) -> None:
        """Ask for the initial pose that the parameters choose."""
        start, given = self.settings.start, self.held
        if start.set_initial_pose:
            floor = start.floor if start.floor and self.settings.site else None
            given = GivenPose((start.x, start.y, start.yaw), np.zeros((3, 3)), floor=floor)
        elif not has_pose:  # after a mere pause, the filter knows better than the file
            given = pose_in_file(start, self.settings.frames.global_frame) or given
        if given:
            self.starts.append(given)
        self.held, self.is_active, self.wants_update = None, True, True

    def forget_odometry(self) -> None:
        """Earlier odometry cannot be compared with what comes next."""
        self._refused = None
        for index, given in enumerate(list(self.starts)):
            self.starts[index] = given and dataclasses.replace(given, odometry=None)

    def apply(self, localizer: Localizer, odometry: Pose) -> bool:
        """Pass all that waits to the filter, and tell whether that starts anew."""
        if self.wants_update:
            localizer.request_update()
        if self._refused and self._refused[1] is not localizer.site:
            given, _, when = self._refused
            if time.monotonic() - when < _MAP_DELAY:
                self.starts.appendleft(given)
            self._refused = None
        self.wants_update = has_started = False
        while self.starts:
            has_started |= self._start(localizer, self.starts.popleft(), odometry)
        return has_started

    def _start(self, localizer: Localizer, given: GivenPose | None, odometry: Pose) -> bool:
        self._refused = None
        if given is None:
            localizer.search()
            return True
        given = dataclasses.replace(given, odometry=given.odometry or odometry)
        try:
            since = relative(given.odometry or odometry, odometry)
            localizer.set_pose(compose(given.pose, since), given.covariance, given.floor_on(localizer.site))
        except PoseError as error:
            log.warning("ignoring the initial pose: %s", error)
            self._refused = given, localizer.site, time.monotonic()
        return self._refused is None

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        try:
            given = pose_in_message(message, self.settings)
        except PoseError as error:
            log.warning("ignoring the initial pose: %s", error)
            return
        log.info("initial pose: x %.3f m, y %.3f m, yaw %.3f rad", *given.pose)
        stamp = message.header.stamp.sec * SECOND + message.header.stamp.nanosec
        floor = given.floor or self._served_floor()
        given = dataclasses.replace(given, odometry=self._odometry_near(stamp or None), floor=floor)
        if self.is_active:
            self.starts.append(given)
        else:
            self.held = given

    def _on_search(self, _: Empty.Request) -> None:
        log.info("searching the whole map from the next scan on")
        self.held = None
        self.starts.append(None)

    def _on_update(self, _: Empty.Request) -> None:
        self.wants_update = True
