"""rclpy's executor, less its idle turns."""

from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node


class FrugalExecutor(SingleThreadedExecutor):
    """Waits once for each callback, where rclpy's own waits twice.

    Each callback wakes the executor again, in case another thread has work for it. That turn finds nothing,
    yet gathering all of a node's endpoints for it costs more than a scan's way through the filter. So the
    turn after a callback gets no nodes. Whatever is ready stays ready for the next.
    """

    _has_just_worked = False

    def wait_for_ready_callbacks(self, *args: Any, **kwargs: Any) -> Any:
        work = super().wait_for_ready_callbacks(*args, **kwargs)
        self._has_just_worked = True
        return work

    def get_nodes(self) -> list[Node]:
        """rclpy asks at the start of each turn."""
        if not self._has_just_worked:
            return super().get_nodes()
        self._has_just_worked = False
        self.wake()  # so that a turn without nodes cannot block, whatever rclpy does
        return []
