"""A recording with its map and reference in one file, which trials in other processes read from anywhere."""

import functools
import hashlib
import logging
import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from niching_mcl.core.arrays import Floats, Integers
from niching_mcl.core.errors import BagError, SiteError
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import Pose
from niching_mcl.core.scan import Scan
from niching_mcl.core.site import Floor, Site
from niching_mcl.evaluation.replay.run import Inputs
from niching_mcl.io.frames.frame_tree import SECOND

_logger = logging.getLogger(__name__)

# Seconds across which the reference is interpolated; the second if the first serves no scan.
_GAPS = 0.25, 1.0


@dataclass(frozen=True, eq=False)
class Drive:
    """One row for each scan."""

    fields: MapFields
    odometry: Floats
    truth: Floats
    """NaN where there is no reference."""
    geometry: Floats
    """The scan's two angles and two range limits, its mount, its lidar's number, and its two times."""
    ranges: Floats
    bounds: Integers
    """Where each scan's ranges begin, and at last where they end."""
    intensities: Floats
    """Beside `ranges`, with NaN for a scan that has none. Empty if no scan has any."""
    reflectors: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 2)))

    @functools.cached_property
    def atlas(self) -> Atlas:
        """The map with its reflectors. Localizers that are given it share its tables."""
        return Atlas(Site({"": Floor(self.fields.grid, reflectors=self.reflectors)}), (self.fields,))

    @functools.cached_property
    def path(self) -> Floats:
        """Metres of odometry up to each scan."""
        return np.concatenate([[0], np.cumsum(np.hypot(*np.diff(self.odometry[:, :2], axis=0).T))])

    @functools.cached_property
    def referenced(self) -> Integers:
        """The scans that have a reference."""
        return np.flatnonzero(~np.isnan(self.truth[:, 0]))

    def referenced_after(self, metres: float) -> int:
        """The first scan with a reference from this far along the path, or else the last one."""
        later = int(np.searchsorted(self.path[self.referenced], metres))
        return int(self.referenced[min(later, len(self.referenced) - 1)])

    @property
    def stamps(self) -> Floats:
        """Seconds."""
        return self.geometry[:, -1]

    def truth_at(self, index: int) -> Pose | None:
        return None if math.isnan(self.truth[index, 0]) else tuple(self.truth[index].tolist())

    def odometry_at(self, index: int) -> Pose:
        return tuple(self.odometry[index].tolist())

    def scan(self, index: int, reach: float | None) -> Scan:
        """As recorded, or as a lidar with this reach would have seen it."""
        first, step, nearest, farthest, x, y, yaw, lidar, increment, stamp = self.geometry[index].tolist()
        beams = slice(self.bounds[index], self.bounds[index + 1])
        ranges, intensities = self.ranges[beams], self.intensities[beams]
        known = intensities if len(intensities) and not np.isnan(intensities).all() else None
        if reach is not None and reach < farthest:
            ranges, farthest = np.where(ranges >= reach, math.inf, ranges), reach
        return Scan(ranges, first, step, nearest, farthest, (x, y, yaw), str(lidar), increment, stamp, known)


def save_drive(inputs: Inputs, folder: Path) -> Path:
    """Read the whole recording into a file that is named by its content."""
    if inputs.reference is None:
        raise BagError("trials need true poses: give --reference")
    if not inputs.recording.layout.has_odometry:
        raise BagError("trials are laid out along the odometry; replay works without")
    floor, *others = inputs.site.floors.values()
    if others:
        raise SiteError("trials take a site of one floor, as a reference names none; replay takes any site")
    if floor.landmarks or inputs.recording.layout.fix_topics:
        _logger.warning("trials use the scans and reflectors, but no landmarks or fixes; replay uses all")
    stamps, odometry, geometry, scans, lidars = [], [], [], [], dict[str, int]()
    for stamp, odom, scan in inputs.recording.readings(inputs.start, inputs.duration):
        stamps.append(stamp / SECOND)
        odometry.append(odom)
        limits = scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max
        lidar = lidars.setdefault(scan.lidar, len(lidars))
        geometry.append((*limits, *scan.mount, lidar, scan.time_increment, stamp / SECOND))
        scans.append(scan)
    for gap in _GAPS:
        truth = inputs.reference.at(np.array(stamps), gap)
        if np.count_nonzero(~np.isnan(truth[:, 0])) >= 2:
            break
    else:
        raise BagError(f"the reference {inputs.reference_name} has no poses at the times of the scans")
    arrays = [
        floor.grid.cells,
        np.array([floor.grid.resolution, *floor.grid.origin]),
        *map(np.array, (odometry, truth, geometry)),
        np.concatenate([scan.ranges for scan in scans]),
        np.cumsum([0, *(len(scan.ranges) for scan in scans)]),
        _joined([scan.intensities for scan in scans], scans),
        *[floor.reflectors][: len(floor.reflectors)],  # so that a plain map's file keeps its name
    ]
    digest = hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]
    path = folder / f"drive_{digest}.npz"
    np.savez(path, *arrays)
    return path


def _joined(columns: list[Floats | None], scans: list[Scan]) -> Floats:
    """Values that some scans have for each beam."""
    if all(column is None for column in columns):
        return np.empty(0, np.float32)
    pairs = zip(columns, scans, strict=True)
    return np.concatenate(
        [np.full_like(scan.ranges, math.nan) if own is None else own for own, scan in pairs]
    )


@functools.lru_cache(maxsize=1)
def load_drive(path: str) -> Drive:
    """Kept for the next trial, with the tables made from its map."""
    try:
        with np.load(path) as file:
            cells, (resolution, x, y, yaw), *columns = (file[name] for name in file.files)
    except OSError as error:
        raise BagError(
            f"a worker cannot read {path}: --out must be on a file system that all share"
        ) from error
    return Drive(MapFields(OccupancyGrid(cells, resolution, (x, y, yaw))), *columns)
