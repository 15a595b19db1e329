"""How bright a lidar's returns are."""

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import Pose, compose
from niching_mcl.core.scan import Scan

_WALL, _TAPE = 1000.0, 4000.0  # on a scale of our own, as each maker has one
_NOISE = 0.1  # as a share of the value
_RADIUS = 0.07  # metres: half of a strip 0.1 m wide, and room for the noise of a range


def intensities(scan: Scan, robot: Pose, reflectors: Floats, rng: np.random.Generator) -> Floats:
    """One for each range: bright where the beam ends on a reflector, and 0 where it has no return."""
    x, y, yaw = compose(robot, scan.mount)
    beams = np.flatnonzero(np.isfinite(scan.ranges))
    ends = scan.ranges[beams] * np.exp(1j * (yaw + scan.angle_min + scan.angle_increment * beams))
    places = (reflectors - (x, y)) @ np.array([1, 1j])
    is_bright = (abs(ends[:, None] - places[abs(places) < scan.range_max + _RADIUS]) < _RADIUS).any(axis=1)
    values = np.zeros(len(scan.ranges))
    values[beams] = np.where(is_bright, _TAPE, _WALL) * rng.normal(1, _NOISE, len(beams))
    return values
