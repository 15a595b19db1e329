"""A scan as the nearest reading in each of a fixed set of sectors, whatever the lidar and its driver."""

import math

import numpy as np

from niching_mcl.core.arrays import Floats, Integers
from niching_mcl.core.scan import Scan

SECTORS = 120
WIDTH = math.tau / SECTORS
"""Radians. A few beams, so that one lost beam is no news; and under 2 cm at the robot's front."""
BEARINGS = (np.arange(SECTORS) + 0.5) * WIDTH
"""Of the sectors' middles, in the lidar's frame."""

TOO_CLOSE, SILENT, UNSWEPT = 0.0, math.inf, math.nan
"""What a sector holds in place of a range. Silence may be open space, or a beam that does not work."""

_SATURATED = 0.95  # of range_max. Some drivers report a miss as a reading just below that.
_ERROR_CODES = 0.02  # metres. A lower reading lies within the lidar itself; Hokuyo's are error codes.


def sector_of(bearings: Floats) -> Integers:
    """The sector that holds each bearing."""
    return np.floor(bearings / WIDTH + 1e-6).astype(int) % SECTORS


def sector_ranges(scan: Scan) -> Floats:
    """Metres to the nearest return in each sector. Without any, it holds one of the three codes."""
    beams, sector = _beams_and_sectors(scan)
    readings, ranges = scan.ranges[beams].astype(np.float64), np.full(SECTORS, UNSWEPT)
    is_measured = (readings >= _ERROR_CODES) & (readings < _SATURATED * scan.range_max)
    is_return = is_measured & (readings > scan.range_min)
    ranges[sector] = SILENT
    np.minimum.at(ranges, sector[is_return], readings[is_return])
    is_too_close = np.isneginf(readings) | (is_measured & ~is_return)  # REP 117
    ranges[sector[is_too_close & (ranges[sector] == SILENT)]] = TOO_CLOSE
    return ranges


def silence_around(ranges: Floats) -> Floats:
    """Radians from each sector to the nearest that is not silent."""
    offsets = np.abs(np.arange(SECTORS)[:, None] - np.flatnonzero(ranges != SILENT))
    return WIDTH * np.minimum(offsets, SECTORS - offsets).min(axis=1, initial=SECTORS)


def _beams_and_sectors(scan: Scan) -> tuple[Integers, Integers]:
    """Each beam and its sector, and then each sector within the sweep and the beam nearest to it."""
    beams = np.arange(len(scan.ranges) if scan.angle_increment else 0)
    step = scan.angle_increment or math.tau
    nearest = ((BEARINGS - scan.angle_min) / step + 0.5) % (math.tau / abs(step))
    swept = np.flatnonzero(nearest < len(beams))
    return np.append(beams, nearest[swept].astype(int)), np.append(
        sector_of(scan.angle_min + step * beams), swept
    )
