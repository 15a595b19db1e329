"""A small furnished room, and what a lidar sees in it, for checking kernels against plain NumPy."""

import functools
import math

import numpy as np
from scipy import ndimage

from niching_mcl.core.beams import Beams
from niching_mcl.core.grid import FREE, OCCUPIED, UNKNOWN, OccupancyGrid
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import IDENTITY, compose
from niching_mcl.core.scan import Scan
from niching_mcl.core.surfels import extract_surfels

RESOLUTION = 0.05
ROBOT = (2.3, 2.6, 0.4)


@functools.cache
def room():
    """8 m by 6 m, with thin walls, a partition, a solid block and an unmapped patch."""
    cells = np.pad(np.full((118, 158), FREE, np.int8), 1, constant_values=OCCUPIED)
    cells[80:, 50] = cells[20:40, 100:130] = OCCUPIED
    cells[85:110, 110:145] = UNKNOWN
    return MapFields(OccupancyGrid(cells, RESOLUTION))


def look_up(table, x, y, outside):
    """The entries of an array in the map's shape, at positions in metres."""
    rows, columns = np.floor(y / RESOLUTION).astype(int), np.floor(x / RESOLUTION).astype(int)
    inside = (rows >= 0) & (rows < table.shape[0]) & (columns >= 0) & (columns < table.shape[1])
    return np.where(inside, table[rows * inside, columns * inside], outside)


def obstacle_distances(x, y):
    """Metres from the cells at these positions to the nearest obstacle. Off the map, infinity."""
    return look_up(ndimage.distance_transform_edt(~room().grid.occupied) * RESOLUTION, x, y, np.inf)


def marched(blocked, pose, bearings, reach=10.0):
    """The range to the first blocked cell along each bearing, found in steps of 5 mm."""
    steps, angles = np.arange(0, reach, 0.005), pose[2] + np.asarray(bearings)[:, None]
    hits = look_up(blocked, pose[0] + steps * np.cos(angles), pose[1] + steps * np.sin(angles), True)
    return np.where(hits.any(axis=1), steps[hits.argmax(axis=1)], np.inf)


def bearings(count):
    return np.arange(count) * math.tau / count


def true_ranges(pose=ROBOT, count=60, mount=IDENTITY):
    return marched(room().grid.occupied, compose(pose, mount), bearings(count))


def beams_of(ranges, mount=IDENTITY, reach=10.0):
    return Beams.from_scan(Scan(ranges, 0, math.tau / len(ranges), 0, reach, mount), SensorParameters())


def surfels_of(ranges):
    return extract_surfels(beams_of(ranges).points, (0.0, 0.0))


def swept_scan(pose, turn_rate):
    """360 beams, taken over 0.2 s by a robot that turns on the spot."""
    ranges = marched(room().grid.occupied, pose, bearings(360) + turn_rate * np.arange(360) * 0.2 / 360)
    return Scan(ranges, 0, math.tau / 360, 0, 10, time_increment=0.2 / 360)


def matrix(symmetric):
    return np.take(symmetric, [[0, 1, 2], [1, 3, 4], [2, 4, 5]])


def seen_from(particles, points):
    """x and y, each particles by points, of the points as each particle sees them."""
    x, y, yaw = np.asarray(particles, float)[:, :, None]
    places = x + 1j * y + np.exp(1j * yaw) * (points[0] + 1j * points[1])
    return places.real, places.imag


def cloud(mean, sigmas, count, seed=0):
    """Gaussian particles, with headings wrapped."""
    particles = np.random.default_rng(seed).normal(mean, sigmas, (count, 3)).T
    particles[2] = wrapped(particles[2])
    return particles.astype(np.float32, order="C")


def wrapped(angles):
    return np.angle(np.exp(1j * np.asarray(angles, float)))
