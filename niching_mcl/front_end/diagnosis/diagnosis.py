"""The faults that a robot has, each logged once."""

import logging
from collections.abc import Iterable

from niching_mcl.core.poses import Pose
from niching_mcl.front_end.diagnosis.odometry_faults import MOUNTS, OdometryFaults
from niching_mcl.front_end.witnesses.arbiter import Stretch

_log = logging.getLogger(__name__)

_CHECKED_EVERY = 0.8  # metres or radians. A parked robot may stand by a wall, or repeat a simulated scan.
_LASTING = 3  # checks in a row


class Diagnosis:
    """Faults are texts, by the name of their kind."""

    def __init__(self) -> None:
        self._odometry, self._of_lidars = OdometryFaults(), dict[str, str]()
        self._streaks = dict[str, int]()
        self._unchecked, self._logged = 0.0, set[str]()

    @property
    def faults(self) -> dict[str, str]:
        """Those that show now."""
        return self._odometry.faults | self._of_lidars

    @property
    def is_misdescribed(self) -> bool:
        """The lidar is not mounted as we are told, so the pose that fits its scans is not the robot's."""
        return not self._odometry.faults.keys().isdisjoint(MOUNTS)

    def note_stretch(self, stretch: Stretch, by_odometry: Pose) -> None:
        """`by_odometry` is as it came, with no calibration."""
        self._odometry.note(
            stretch.by_scans, by_odometry, stretch.distance.is_measured, stretch.turn.is_measured
        )
        if self._odometry.faults:
            self._log_news()

    def are_lidars_due(self, motion: Pose) -> bool:
        """Told each view's motion."""
        self._unchecked += max(map(abs, motion))
        return self._unchecked > _CHECKED_EVERY

    def note_lidars(self, findings: Iterable[tuple[str, str]]) -> None:
        """The kinds and texts of what `lidar_faults` sees now."""
        texts, self._unchecked = dict(findings), 0.0
        self._streaks = {kind: self._streaks.get(kind, 0) + 1 for kind in texts}
        self._of_lidars = {kind: text for kind, text in texts.items() if self._streaks[kind] >= _LASTING}
        self._log_news()

    def _log_news(self) -> None:
        for kind, text in self.faults.items():
            if kind not in self._logged:
                self._logged.add(kind)
                _log.warning("%s", text)
