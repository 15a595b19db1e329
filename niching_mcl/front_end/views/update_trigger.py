"""Which scans update the filter."""

import math

from niching_mcl.core.compiled.symmetric import AA, XX, YY
from niching_mcl.core.parameters import UpdateParameters
from niching_mcl.core.view import Travel

_MAX_LIDARS = 64


class UpdateTrigger:
    """Enough motion, or a request, makes every lidar due. Each then contributes its next usable scan."""

    def __init__(self) -> None:
        self._is_due: dict[str, bool] = {}

    def request(self) -> None:
        """Make every lidar due."""
        self._is_due = dict.fromkeys(self._is_due, True)

    def note_travel(self, travel: Travel, is_disputed: bool, thresholds: UpdateParameters) -> bool:
        """Whether `travel`, since the last update, is enough. A dispute about it always is."""
        x, y, turn = travel.motion
        enough = (
            math.hypot(x, y) > thresholds.update_min_d
            or abs(turn) > thresholds.update_min_a
            or travel.jump > 0
            or is_disputed
            or travel.covariance[AA] > (thresholds.update_min_a / 2) ** 2
            or travel.covariance[XX] + travel.covariance[YY] > thresholds.update_min_d**2
        )
        if enough:
            self.request()
        return enough

    def take_turn(self, lidar: str) -> bool:
        """Whether this lidar is due, which a new one is. Afterwards it is not."""
        was_due = self._is_due.pop(lidar, True)
        self._is_due[lidar] = False
        if len(self._is_due) > _MAX_LIDARS:
            del self._is_due[next(iter(self._is_due))]
        return was_due
