"""A node that, when asked, drives until the robot is localized."""

from niching_mcl.ros.declarations import RELOCALIZE_DECLARATIONS
from niching_mcl.ros.driving.driving_node import DrivingNode


class RelocalizeNode(DrivingNode):
    """Silent until `~/start` is called, unless `autostart` is set."""

    def __init__(self) -> None:
        super().__init__("relocalize", RELOCALIZE_DECLARATIONS)
        self._drive = self.new_drive()
        if self.limits.autostart:
            self._drive.start()
