"""The pose that outlives a restart: AMCL's `key: value` lines, then any floor and a checksum of the map."""

import math
import os
import tempfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from niching_mcl.core.errors import OutputError, PoseError, quoted, shortened
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose, checked_pose
from niching_mcl.io.text_file import read_text

FORMAT = "1"
_MAX_BYTES = 10_000


@dataclass(frozen=True)
class SavedPose:
    """`timestamp` is seconds since 1970. A file that AMCL wrote has no `map_checksum`."""

    timestamp: float
    frame: str
    pose: Pose
    map_checksum: str | None
    floor: str = ""
    """Empty on a plain map, whose file has no such line."""


def map_checksum(grid: OccupancyGrid) -> str:
    """Tells maps apart."""
    geometry = " ".join(f"{number:.4f}" for number in (*grid.cells.shape, grid.resolution, *grid.origin))
    return f"{zlib.crc32(grid.cells.data, zlib.crc32(geometry.encode())):08x}"


def write_pose(path: Path, saved: SavedPose) -> None:
    """Replace the file in one step, so that a power cut leaves the old one or the new one."""
    x, y, yaw = saved.pose
    fields = {
        "format": FORMAT,
        "timestamp": saved.timestamp,
        "frame_id": saved.frame,
        "x": x,
        "y": y,
        "z": 0.0,
    }
    floor = {"floor": saved.floor} if saved.floor else {}
    fields |= {"yaw": yaw, **floor, "map_checksum": saved.map_checksum}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handle, name = tempfile.mkstemp(prefix=f".{path.name}.", dir=path.parent)
        try:
            with os.fdopen(handle, "w", encoding="utf-8") as file:
                file.writelines(f"{key}: {value}\n" for key, value in fields.items())
                file.flush()
                os.fsync(file.fileno())
            Path(name).replace(path)
        finally:
            Path(name).unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise OutputError(f"cannot write the pose file {path}: {error}") from None


def read_pose(path: Path) -> SavedPose:
    """The pose in the file, or a PoseError that says what is wrong with it."""
    text = read_text(path, "the pose file", PoseError, _MAX_BYTES)
    lines = (line.partition(":") for line in text.splitlines())
    fields = {key.strip(): value.strip() for key, _, value in lines}
    if fields.get("format", FORMAT) != FORMAT:
        raise PoseError(f"the pose file {path} has the unknown format {quoted(fields['format'])}")
    # Cut inside its last number, a file of AMCL's would still parse. Ours end with the checksum.
    is_whole = len(fields.get("map_checksum", "")) == 8 if "format" in fields else text.endswith("\n")
    if not (is_whole and {"timestamp", "frame_id", "x", "y", "yaw"} <= fields.keys()):
        raise PoseError(f"the pose file {path} is cut off, or is not a pose file")
    try:
        timestamp, *numbers = (float(fields[key]) for key in ("timestamp", "x", "y", "yaw"))
    except ValueError as error:
        raise PoseError(f"the pose file {path} is malformed: {shortened(str(error))}") from None
    if not math.isfinite(timestamp):
        raise PoseError(f"the pose file {path} has no usable timestamp")
    pose = checked_pose(numbers, f"the pose in {path}")
    frame = fields["frame_id"].lstrip("/")
    return SavedPose(timestamp, frame, pose, fields.get("map_checksum"), fields.get("floor", ""))
