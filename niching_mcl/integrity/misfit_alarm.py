"""A last check that needs no model: a pose whose scans hardly touch the map is not `localized` for long."""

from niching_mcl.core.surfels import SPARSE
from niching_mcl.integrity import constants


class MisfitAlarm:
    """It counts scans, since a parked robot brings no new evidence to weigh."""

    def __init__(self) -> None:
        self._scans = 0

    def note(self, quality: float, returns: int) -> bool:
        """Tells whether the alarm is on. A scan with few returns changes nothing unless it fits."""
        if quality >= constants.NO_FIT:
            self._scans = 0
        elif returns >= SPARSE:
            self._scans += 1
        return self._scans >= constants.NO_FIT_SCANS
