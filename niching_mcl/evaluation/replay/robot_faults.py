"""What the localizer finds wrong with the robot during a replay."""

from typing import Any

from niching_mcl.core.estimate import Estimate
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.io.recording.scans import Reading
from niching_mcl.localizer import Localizer


class RobotFaults:
    """An observer. Each kind keeps the text that was logged, and when it first and last showed."""

    def __init__(self) -> None:
        self._faults: dict[str, dict[str, Any]] = {}
        self._first_stamp: int | None = None

    @property
    def found(self) -> list[dict[str, Any]]:
        """In the order in which they showed."""
        return list(self._faults.values())

    def add(self, reading: Reading, _: Estimate, localizer: Localizer) -> None:
        if self._first_stamp is None:
            self._first_stamp = reading.stamp
        seconds = (reading.stamp - self._first_stamp) / SECOND
        for kind, text in localizer.robot_faults.items():
            self._faults.setdefault(kind, {"kind": kind, "text": text, "first": seconds})["last"] = seconds
