"""One of Nav2's actions, served in its place, so that a goal can outlive several attempts by Nav2."""

import copy
import logging
import time
from dataclasses import dataclass, field
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient, ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future

from niching_mcl.ros.nav2.wiring import unsupervised

log = logging.getLogger(__name__)

_FEEDBACK_PERIOD = 0.1  # seconds; Nav2 reports ten times as often, which is costly to pass on in Python
_RETRY_PERIOD = 1.0  # seconds between offers of a goal while Nav2 starts


@dataclass(eq=False)
class _Attempt:
    """A goal as Nav2 has it."""

    pose_count: int
    handle: Any = None
    """None until Nav2 has accepted it."""
    is_recalled: bool = False
    is_cancel_sent: bool = False


@dataclass(eq=False)
class _Goal:
    """A goal as the user has it."""

    handle: Any
    poses_left: int
    result: Future = field(default_factory=Future)
    attempt: _Attempt | None = None
    is_replaced: bool = False


class GoalRelay:
    """Hands goals to Nav2 and its answers back. While Nav2 may not drive, it takes the goals back."""

    def __init__(self, node: Node, action_type: Any, name: str, map_frame: str) -> None:
        self._type, self._name, self._map_frame = action_type, name, map_frame
        self._goals: list[_Goal] = []
        self._may_drive = self._has_nav2_started = False
        self._next_offer = self._next_feedback = 0.0
        self._nav2 = ActionClient(node, action_type, unsupervised(name))
        self._server = ActionServer(
            node, action_type, name, self._serve, cancel_callback=lambda _: CancelResponse.ACCEPT
        )

    def update(self, may_drive: bool) -> None:
        """Call this often, and at once when `may_drive` changes."""
        self._may_drive = may_drive
        for goal in list(self._goals):
            if goal.attempt is None:
                self._tend_waiting(goal)
            elif not self._nav2.server_is_ready():
                self._recall(goal.attempt)  # in case it can still hear
                self._abort(goal, "Nav2 has gone")
            elif goal.attempt.is_recalled or goal.handle.is_cancel_requested or not may_drive:
                self._recall(goal.attempt)

    async def _serve(self, handle: Any) -> Any:
        for earlier in self._goals:
            earlier.is_replaced = True  # if Nav2 is at work on it, Nav2 ends it
        goal = _Goal(handle, len(_poses(handle.request)))
        self._goals.append(goal)
        self.update(self._may_drive)
        if goal.attempt is None and not goal.result.done():
            log.info("%s: the goal waits until the robot is localized and Nav2 is running", self._name)
        return await goal.result

    def _tend_waiting(self, goal: _Goal) -> None:
        # Nav2 ends all its goals when one is cancelled.
        is_nav2_cancelling = any(other.attempt and other.attempt.is_recalled for other in self._goals)
        is_due = self._may_drive and not is_nav2_cancelling and time.monotonic() >= self._next_offer
        if goal.handle.is_cancel_requested:
            goal.handle.canceled()
            self._end(goal, self._type.Result())
        elif goal.is_replaced:
            self._abort(goal, "a newer goal has replaced it")
        elif is_due and self._nav2.server_is_ready():
            self._offer(goal)
        elif is_due and self._has_nav2_started:
            self._abort(goal, "Nav2 has gone")

    def _offer(self, goal: _Goal) -> None:
        request = copy.deepcopy(goal.handle.request)
        del _poses(request)[: -goal.poses_left]
        goal.attempt = attempt = _Attempt(goal.poses_left)
        reply = self._nav2.send_goal_async(
            request, lambda news: self._on_feedback(goal, attempt, news.feedback)
        )
        reply.add_done_callback(lambda reply: self._on_reply(goal, attempt, reply.result()))

    def _recall(self, attempt: _Attempt) -> None:
        attempt.is_recalled = True
        if attempt.handle is not None and not attempt.is_cancel_sent:
            attempt.is_cancel_sent = True
            attempt.handle.cancel_goal_async()

    def _on_reply(self, goal: _Goal, attempt: _Attempt, handle: Any) -> None:
        if goal.attempt is not attempt:
            return
        if handle.accepted:
            attempt.handle, self._has_nav2_started = handle, True
            handle.get_result_async().add_done_callback(lambda end: self._on_end(goal, attempt, end.result()))
        elif self._has_nav2_started:  # someone has paused it, and would not expect the goal to start later
            self._abort(goal, "Nav2 has refused it")
        else:
            goal.attempt, self._next_offer = None, time.monotonic() + _RETRY_PERIOD

    def _on_feedback(self, goal: _Goal, attempt: _Attempt, feedback: Any) -> None:
        if goal.attempt is not attempt or attempt.is_recalled:
            return
        if 0 < getattr(feedback, "number_of_poses_remaining", 0) <= attempt.pose_count:
            goal.poses_left = feedback.number_of_poses_remaining
        if time.monotonic() >= self._next_feedback:
            self._next_feedback = time.monotonic() + _FEEDBACK_PERIOD
            goal.handle.publish_feedback(feedback)

    def _on_end(self, goal: _Goal, attempt: _Attempt, end: Any) -> None:
        if goal.attempt is not attempt:
            return
        if not attempt.is_recalled:
            (goal.handle.succeed if end.status == GoalStatus.STATUS_SUCCEEDED else goal.handle.abort)()
            self._end(goal, end.result)
        elif goal.handle.is_cancel_requested:
            goal.handle.canceled()
            self._end(goal, end.result)
        elif frames := _frames(goal.handle.request) - {"", self._map_frame}:
            self._abort(goal, f"the robot was lost, and a goal in the frame {min(frames)} may have moved")
        else:
            goal.attempt = None  # even a success counts for nothing: Nav2 judged it on a doubtful pose
            log.info("%s: the goal waits until the robot is localized", self._name)

    def _abort(self, goal: _Goal, reason: str) -> None:
        log.warning("%s: the goal is aborted: %s", self._name, reason)
        result = self._type.Result()
        if hasattr(result, "error_msg"):  # Humble has none
            result.error_msg = reason
        goal.handle.abort()
        self._end(goal, result)

    def _end(self, goal: _Goal, result: Any) -> None:
        self._goals.remove(goal)
        goal.attempt = None
        goal.result.set_result(result)


def _poses(request: Any) -> list[Any]:
    """The request's own list, if it has several poses. From Kilted on that is inside a nav_msgs/Goals."""
    return getattr(request.poses, "goals", request.poses) if hasattr(request, "poses") else [request.pose]


def _frames(request: Any) -> set[str]:
    return {pose.header.frame_id.lstrip("/") for pose in _poses(request)}
