"""Keeps the user's goals alive while the robot is not localized.

Left alone, Nav2 would see a stopped robot as stuck, use up its recoveries, and abort. Or it would find its
wrong pose to be at the goal, and report success.
"""

import logging

from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import NavigateThroughPoses, NavigateToPose
from nav2_msgs.srv import ClearEntireCostmap
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.task import Future

from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.ros.endpoints import RELIABLE
from niching_mcl.ros.nav2.goal_relay import GoalRelay
from niching_mcl.ros.nav2.wiring import GOAL_TOPIC, THROUGH_POSES, TO_POSE

log = logging.getLogger(__name__)

_COSTMAPS = "global_costmap", "local_costmap"
_SCAN_MARGIN = 0.5  # seconds for the costmaps to get a scan under the new pose: two of a 5 Hz lidar
_CLEARING_PATIENCE = 5.0  # seconds; five updates of Nav2's global costmap


class GoalKeeper:
    """Takes the goals from Nav2 when the robot is lost, and returns them, with clean costmaps, once found.

    The localizer dates map→odom `transform_tolerance` ahead, so Nav2 sees a new pose that much later.
    """

    def __init__(self, node: Node, map_frame: str, transform_tolerance: float) -> None:
        self._clock, self._settling_time = node.get_clock(), transform_tolerance + _SCAN_MARGIN
        self._relays = [
            GoalRelay(node, NavigateToPose, TO_POSE, map_frame),
            GoalRelay(node, NavigateThroughPoses, THROUGH_POSES, map_frame),
        ]
        self._costmaps = [
            node.create_client(ClearEntireCostmap, f"{name}/clear_entirely_{name}") for name in _COSTMAPS
        ]
        self._found_at: float | None = None
        self._are_costmaps_spoiled = False
        self._clearings: list[Future] = []
        self._own_server = ActionClient(node, NavigateToPose, TO_POSE)
        node.create_subscription(PoseStamped, GOAL_TOPIC, self._on_goal_pose, RELIABLE)

    def update(self, is_localized: bool) -> None:
        """Call this often, and at once when `is_localized` changes."""
        if not is_localized:
            self._found_at = None
            self._are_costmaps_spoiled |= any(costmap.service_is_ready() for costmap in self._costmaps)
        may_drive = is_localized and self._prepare_nav2()
        for relay in self._relays:
            relay.update(may_drive)

    def _prepare_nav2(self) -> bool:
        """One step from being found towards driving on. True once all are done."""
        now = self._clock.now().nanoseconds / SECOND
        if self._found_at is None or now < self._found_at:  # simulated time can start again
            self._found_at = now
        settled_for = now - self._found_at - self._settling_time
        if settled_for < 0:
            return False
        if self._are_costmaps_spoiled:
            self._are_costmaps_spoiled = False
            ready = [costmap for costmap in self._costmaps if costmap.service_is_ready()]
            self._clearings = [costmap.call_async(ClearEntireCostmap.Request()) for costmap in ready]
        self._clearings = [clearing for clearing in self._clearings if not clearing.done()]
        if self._clearings and settled_for > _CLEARING_PATIENCE:
            log.warning("a costmap has not answered: it may hold obstacles that were seen from a wrong pose")
            self._clearings = []
        return not self._clearings

    def _on_goal_pose(self, pose: PoseStamped) -> None:
        self._own_server.send_goal_async(NavigateToPose.Goal(pose=pose))
