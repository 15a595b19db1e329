"""A node in Nav2's velocity chain that lets commands pass only while the robot is localized."""

import logging
import math
import time
from typing import TYPE_CHECKING

from geometry_msgs.msg import Twist, TwistStamped
from std_msgs.msg import Bool

from niching_mcl.ros.declarations import SUPERVISOR_DECLARATIONS, FrameParameters, SupervisorParameters
from niching_mcl.ros.driving.driving_node import DrivingNode
from niching_mcl.ros.driving.velocities import VelocityInput
from niching_mcl.ros.endpoints import NEWEST
from niching_mcl.ros.nav2.wiring import BYPASS_COMMANDS, UNSUPERVISED_COMMANDS

if TYPE_CHECKING:
    from niching_mcl.ros.nav2.goal_keeper import GoalKeeper

log = logging.getLogger(__name__)

_WATCH_PERIOD = 0.05  # seconds
_SILENCE = 0.4  # seconds, or four messages, without `is_localized`. With the next watch, under half a second.


class SupervisorNode(DrivingNode):
    """From `cmd_vel_unsupervised` to `cmd_vel`. With `relocalize`, it drives whenever Nav2 may not."""

    def __init__(self) -> None:
        super().__init__("supervisor", SUPERVISOR_DECLARATIONS)
        settings = SupervisorParameters.from_values(self.values)
        self._drive = self.new_drive() if settings.relocalize else None
        self._goals = self._goal_keeper() if settings.keep_goals else None
        self._is_bypassing = settings.bypass_at_start
        if self._is_bypassing:
            self.output.move_to(BYPASS_COMMANDS)
        self._is_localized, self._heard = False, -math.inf
        self._is_open = self._has_driven = False
        is_stamped = self.limits.enable_stamped_cmd_vel
        VelocityInput(self, self.endpoints, UNSUPERVISED_COMMANDS, is_stamped, self._on_command)
        # Not the latched message: it may be the last word of a localizer that hangs.
        self.endpoints.subscription(Bool, "is_localized", self._on_is_localized, NEWEST)
        self.endpoints.timer(_WATCH_PERIOD, self._watch)
        log.info("holding Nav2's commands until the robot is localized")

    def _goal_keeper(self) -> "GoalKeeper":
        from niching_mcl.ros.nav2.goal_keeper import GoalKeeper  # only this needs Nav2's actions

        frames = FrameParameters.from_values(self.values)
        return GoalKeeper(self, frames.global_frame, frames.transform_tolerance)

    def _end_bypass(self) -> None:
        if self._is_bypassing:
            self._is_bypassing = False
            self.output.move_to("cmd_vel")

    def _on_command(self, command: Twist | TwistStamped) -> None:
        self._end_bypass()  # no command of Nav2's goes round its collision monitor
        self._watch()
        if self._is_open:
            self.output.send(command)
        elif not self.output.was_heard:  # a supervisor that was killed may have left the robot moving
            self.output.send(Twist())

    def _on_is_localized(self, message: Bool) -> None:
        self._is_localized, self._heard = message.data, time.monotonic()
        self._watch()

    def _watch(self) -> None:
        is_alive = time.monotonic() - self._heard < _SILENCE
        was_open, self._is_open = self._is_open, is_alive and self._is_localized
        if was_open and not self._is_open:
            self.output.stop()
            log.info(
                "holding Nav2's commands: the %s",
                "robot is not localized" if is_alive else "localizer is silent",
            )
        self._relocalize(is_alive)
        if (
            self._is_bypassing
            and self._is_open
            and self.count_subscribers(self.resolve_topic_name("cmd_vel"))
        ):
            self._end_bypass()
        if self._goals:
            self._goals.update(self._is_open)
        if self._is_open and not was_open:
            log.info("the robot is localized: Nav2 may drive")

    def _relocalize(self, is_alive: bool) -> None:
        """One run for each doubt: after giving up, or `~/stop`, the robot stands."""
        if not (drive := self._drive):
            return
        drive.is_held = not (is_alive and drive.is_needed)
        self._has_driven &= not drive.is_localized
        if self._is_open:
            drive.end("localized")
        elif drive.is_held:
            self.output.stop()
        elif not self._has_driven:
            drive.start()
            self._has_driven = True
