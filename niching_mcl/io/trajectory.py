"""Planar trajectories, and the TUM format: a line of `time x y z qx qy qz qw` for each pose."""

import itertools
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.errors import BagError, PoseError
from niching_mcl.core.poses import Pose, wrap_angles
from niching_mcl.io.frames import transforms
from niching_mcl.io.text_file import read_text

MAX_TUM_BYTES = 2**28
SAME_TIME = 0.01
"""Seconds. Stamps this close count as equal, as in evo."""


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`times` in seconds, ascending, and N x 3 `poses`."""

    times: Floats
    poses: Floats

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[float, float, float, float]]) -> "Trajectory":
        """From (time, x, y, yaw) in any order."""
        table = np.fromiter(itertools.chain.from_iterable(rows), np.float64).reshape(-1, 4)
        table = table[np.argsort(table[:, 0], kind="stable")]
        return cls(table[:, 0], table[:, 1:])

    def at(self, times: Floats, max_gap: float = 0.0) -> Floats:
        """The poses at `times`, interpolated across gaps of up to `max_gap` seconds, or else NaN."""
        after = np.minimum(np.searchsorted(self.times, times), len(self.times) - 1)
        before = np.maximum(after - 1, 0)
        since, until = times - self.times[before], self.times[after] - times
        is_between = (since > 0) & (until > 0) & (since + until <= max_gap)
        share = np.where(is_between, since / np.maximum(since + until, 1e-9), abs(until) <= abs(since))
        step = self.poses[after] - self.poses[before]
        step[:, 2] = wrap_angles(step[:, 2])
        poses = self.poses[before] + share[:, None] * step
        poses[:, 2] = wrap_angles(poses[:, 2])
        poses[~is_between & (np.minimum(abs(since), abs(until)) > SAME_TIME)] = np.nan
        return poses


def read_tum(path: str | os.PathLike[str]) -> Trajectory:
    """The poses of a TUM file, projected onto the floor. Raises BagError."""
    path = Path(path).expanduser()
    lines = read_text(path, "the trajectory", BagError, MAX_TUM_BYTES).splitlines()
    contents = [(number, line.partition("#")[0].strip()) for number, line in enumerate(lines, 1)]
    contents = [(number, line) for number, line in contents if line.strip(",;")]
    if contents and not re.search(r"\d", contents[0][1]):  # column names
        del contents[0]
    if not contents:
        raise BagError(f"the trajectory {path} has no poses")
    return Trajectory.from_rows(_row(line, f"{path}, line {number}") for number, line in contents)


def tum_line(stamp: int, pose: Pose) -> str:
    """One line of a TUM file. `stamp` is in nanoseconds."""
    x, y, _, _, _, qz, qw = transforms.from_pose(pose)
    seconds, nanoseconds = divmod(abs(stamp), 10**9)
    return f"{'-' * (stamp < 0)}{seconds}.{nanoseconds:09d} {x:.6f} {y:.6f} 0 0 0 {qz:.9f} {qw:.9f}\n"


def _fields(line: str) -> list[str]:
    """Spaces or semicolons part them, with either decimal mark; or else commas do."""
    fields = line.replace(";", " ").split()
    if len(fields) == 8 and not any(field.endswith(",") for field in fields):
        return [field.replace(",", ".") for field in fields]
    return line.rstrip(",").split(",")


def _row(line: str, place: str) -> tuple[float, float, float, float]:
    try:
        time, x, y, z, qx, qy, qz, qw = map(float, _fields(line))
        pose = transforms.to_pose(transforms.checked((x, y, z, qx, qy, qz, qw)))
    except (ValueError, PoseError):
        time = np.nan
    if not np.isfinite(time):
        raise BagError(f"{place}: expected the finite numbers `time x y z qx qy qz qw`, not {line!r:.100}")
    return time, *pose
