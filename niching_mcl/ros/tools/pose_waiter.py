"""A node that ends once the localizer publishes map→odom, which Nav2's global costmap needs to activate."""

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from niching_mcl.ros.endpoints import LATCHED, TF, Endpoints

_REMINDER_PERIOD = 15.0
_WAITING = (
    "navigation starts once the robot is localized. If it stays ambiguous, drive it by hand, "
    "or give it a pose with RViz's 2D Pose Estimate"
)


class PoseWaiterNode(Node):
    """Learns the map's frame from `amcl_pose`, then waits for it in TF: a given pose can precede any scan."""

    def __init__(self) -> None:
        super().__init__("wait_for_pose")
        self._map_frame: str | None = None
        self._endpoints = Endpoints(self)
        self._endpoints.subscription(PoseWithCovarianceStamped, "amcl_pose", self._on_pose, LATCHED)
        self._endpoints.timer(_REMINDER_PERIOD, self._remind)
        self._remind()

    def _remind(self) -> None:
        no_transform = (
            f"there is a pose, but no transform from {self._map_frame}: do scans and odometry arrive?"
        )
        self.get_logger().info(_WAITING if self._map_frame is None else no_transform)

    def _on_pose(self, pose: PoseWithCovarianceStamped) -> None:
        if self._map_frame is None:  # TF is busy, and the wait can be long
            self._endpoints.subscription(TFMessage, "/tf", self._on_tf, TF)
        self._map_frame = pose.header.frame_id

    def _on_tf(self, message: TFMessage) -> None:
        if any(link.header.frame_id == self._map_frame for link in message.transforms):
            self.get_logger().info("the robot has a pose: navigation can start")
            raise SystemExit(0)
