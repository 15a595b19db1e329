"""How bright a lidar's returns are."""

import dataclasses

import numpy as np

from niching_mcl.core.arrays import Flags, Floats
from niching_mcl.core.poses import Pose, compose
from niching_mcl.core.scan import Scan

TAPE = 0.1
"""Metres: the width of a reflector."""
OFF_THE_WALL = 0.1
"""Metres by which a reflector may lie behind a wall's face, as it does on a map of coarse cells."""

_DULL, _BRIGHT = 1000.0, 4000.0  # on a scale of our own, as each maker has one
_NOISE = 0.1  # as a share of the value


def beams_on(scan: Scan, robot: Pose, reflectors: Floats) -> Flags:
    """Which beams end on it, in a row for each of the N x 2 reflectors that is within reach."""
    x, y, yaw = compose(robot, scan.mount)
    places = (reflectors - (x, y)) @ np.array([1, 1j])
    bearings = yaw + scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    offsets = places[abs(places) < scan.range_max, None] * np.exp(-1j * bearings)
    return (abs(offsets.imag) < TAPE / 2) & (abs(offsets.real - scan.ranges) < OFF_THE_WALL)


def lit(scan: Scan, robot: Pose, reflectors: Floats, rng: np.random.Generator) -> Scan:
    """With an intensity for each range, which is 0 where there is no return."""
    values = np.where(beams_on(scan, robot, reflectors).any(axis=0), _BRIGHT, _DULL)
    values *= rng.normal(1, _NOISE, len(values)) * np.isfinite(scan.ranges)
    return dataclasses.replace(scan, intensities=values)
