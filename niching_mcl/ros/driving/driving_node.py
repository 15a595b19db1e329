"""What the nodes that command the base share."""

import os
from collections.abc import Mapping

from rclpy.node import Node

from niching_mcl.core.declarations import Declaration
from niching_mcl.ros.declarations import FrameParameters, RelocalizeParameters
from niching_mcl.ros.driving.drive import Drive
from niching_mcl.ros.driving.velocities import VelocityOutput
from niching_mcl.ros.endpoints import Endpoints
from niching_mcl.ros.log_relay import LogRelay
from niching_mcl.ros.node_parameters import NodeParameters, given_at_start


class DrivingNode(Node):
    """Publishes `cmd_vel`, and stops the robot before it ends. Its parameters are read at start."""

    def __init__(self, name: str, declarations: Mapping[str, Declaration]) -> None:
        super().__init__(name)
        LogRelay(self)
        given = {"enable_stamped_cmd_vel": os.environ.get("ROS_DISTRO") != "humble"} | given_at_start(self)
        self.values = NodeParameters(
            self, declarations, given, lambda _: None, frozenset(declarations)
        ).values
        self.limits = RelocalizeParameters.from_values(self.values)
        self._names = FrameParameters.from_values(self.values)
        self.endpoints = Endpoints(self)
        self.output = VelocityOutput(
            self, self.endpoints, self.limits.enable_stamped_cmd_vel, self._names.base_frame
        )

    def new_drive(self) -> Drive:
        """One that has not started."""
        return Drive(self, self.endpoints, self.output, self.limits, self._names)

    def destroy_node(self) -> None:
        """Stop the robot first."""
        self.output.stop_for_good()
        super().destroy_node()
