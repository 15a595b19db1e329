"""`map_changes`, and how much of what the robot sees disagrees with the map."""

import math
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

from nav_msgs.msg import OccupancyGrid as GridMessage

from niching_mcl.core.estimate import Estimate, State
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.io.cdr import encoding
from niching_mcl.localizer import Localizer
from niching_mcl.ros.endpoints import LATCHED, Endpoints
from niching_mcl.upkeep.changes_grid import changes_grid
from niching_mcl.upkeep.placing import Placed, Placer
from niching_mcl.upkeep.tally import Tally

_WAITING = 1000  # views, in a stretch of lidar odometry and again before the thread has counted them
_REST = 20  # times as long as the thread's last turn took
_RECENT = 5.0  # metres of driving


class MapChanges:
    """Counts and compares in a thread, which delays no scan. The grid is made only for a subscriber."""

    def __init__(self, endpoints: Endpoints, grid: OccupancyGrid, floor: str) -> None:
        self.grid, self.floor, self.disagreement = grid, floor, 0.0
        self._publisher = endpoints.publisher(GridMessage, "map_changes", LATCHED)
        self._placer, self._tally = Placer(grid.origin, _WAITING), Tally(grid)
        self._views: deque[Placed] = deque(maxlen=_WAITING)
        self._thread = ThreadPoolExecutor(1, "map changes")
        endpoints.on_close(lambda: self._thread.shutdown(wait=False))
        self._turn: Future[bytes | None] | None = None
        self._rests_until, self._is_current = 0.0, False

    def after_scan(self, localizer: Localizer, estimate: Estimate) -> None:
        """Note its view, if that is a new one."""
        self._views.extend(self._placer.place(localizer.view, estimate))
        if estimate.updated and localizer.view and estimate.state is State.LOCALIZED:
            rate = -math.expm1(-localizer.view.travel.path / _RECENT)
            self.disagreement += rate * (1 - localizer.view_quality - self.disagreement)

    def publish(self, frame: str) -> None:
        """Call now and then."""
        if self._turn and self._turn.done():
            turn, self._turn = self._turn, None
            if message := turn.result():
                self._publisher.publish(message)
            self._is_current = message is not None
        is_wanted = self._publisher.get_subscription_count() > 0
        has_work = self._views or (is_wanted and not self._is_current)
        if has_work and not self._turn and time.monotonic() > self._rests_until:
            self._turn = self._thread.submit(self._count, frame, is_wanted)

    def _count(self, frame: str, is_wanted: bool) -> bytes | None:
        began, message = time.thread_time(), None
        while self._views:
            self._tally.add(*self._views.popleft())
        if is_wanted:
            message = encoding.occupancy_grid(frame, changes_grid(self.grid, self._tally.changes()))
        self._rests_until = time.monotonic() + min(_REST * (time.thread_time() - began), _REST / 2)
        return message
