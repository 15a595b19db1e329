"""Clouds in the layouts of real drivers, from a tilted sensor that drives and turns inside a round wall."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from niching_mcl.core.errors import ParameterError, ScanError
from niching_mcl.core.flattening import CloudParameters
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND, FrameTree
from niching_mcl.io.frames.point_cloud import Field, cloud_scan
from niching_mcl.sim.lidar_3d import cloud_message

STAMP, COUNT, CENTRE, RADIUS = 1_700_000_000 * SECOND, 8000, 2 + 1j, 5.0
SPEED, TURN_RATE = 1.5, 2.0
TILT, PLACE = Rotation.from_euler("xyz", (3.0, 0.4, 1.0)), (0.3, -0.1, 0.6)
MOUNT = (*PLACE, *TILT.as_quat())
XYZ = [(axis, "<f4") for axis in "xyz"]
LIVOX = [*XYZ, ("intensity", "<f4"), ("tag", "u1"), ("line", "u1"), ("timestamp", "<f8")]
VELODYNE = [*XYZ, ("intensity", "<f4"), ("ring", "<u2"), ("time", "<f4")]
OUSTER = {
    "names": ["x", "y", "z", "intensity", "t", "reflectivity"],
    "formats": ["<f4", "<f4", "<f4", "<f4", "<u4", "<u2"],
    "offsets": [0, 4, 8, 16, 20, 24],
    "itemsize": 48,
}
BACKWARDS = [("t", ">f8"), ("z", ">f8"), ("y", ">f8"), ("x", ">f8")]


def driven(seconds):
    """The robot's place as a complex number, and its heading."""
    return SPEED / TURN_RATE * -1j * (np.exp(1j * TURN_RATE * seconds) - 1), TURN_RATE * seconds


def odometry(until=0.2, stamp=STAMP):
    tree = FrameTree()
    for seconds in np.arange(-0.2, until + 0.001, 0.01):
        place, yaw = driven(seconds)
        tree.add(
            "odom",
            "base",
            stamp + round(seconds * SECOND),
            transforms.from_pose((place.real, place.imag, yaw)),
        )
    return lambda at: tree.lookup("odom", "base", at)


def rows(layout=VELODYNE, field="time", clock=lambda seconds: seconds, first=0.0):
    """A third each are on the wall, the floor and the ceiling."""
    rng = np.random.default_rng(0)
    seconds, heights = first + rng.permutation(COUNT) * 0.1 / COUNT, rng.choice([0, 1, 2.5], COUNT)
    seen = CENTRE + np.where(heights == 1, RADIUS, 3) * np.exp(1j * rng.uniform(0, math.tau, COUNT))
    place, yaw = driven(seconds)
    seen = (seen - place) * np.exp(-1j * yaw)
    points = np.zeros(COUNT, layout)
    local = TILT.inv().apply(np.column_stack([seen.real, seen.imag, heights]) - PLACE)
    points["x"], points["y"], points["z"], points[field] = *local.T, clock(seconds)
    return points


def scan_of(message, odometry_at=None, **limits):
    return cloud_scan(message, MOUNT, "lidar", CloudParameters(**limits), odometry_at or odometry())


def worst_error(scan):
    ends = scan.endpoints() @ (1, 1j)
    assert len(ends) > 600
    return abs(abs(ends - CENTRE) - RADIUS).max()


@pytest.mark.parametrize(
    "driver",
    [
        (LIVOX, "timestamp", lambda seconds: STAMP + seconds * 1e9),
        (LIVOX, "timestamp", lambda seconds: STAMP / 1e9 + seconds, -0.1),
        (LIVOX, "timestamp", lambda seconds: 5e12 + seconds * 1e9),
        (OUSTER, "t", lambda seconds: seconds * 1e9),
        (VELODYNE, "time", lambda seconds: seconds, -0.1),
        (BACKWARDS, "t", lambda seconds: seconds * 1e3),
    ],
    ids=["livox", "absolute seconds", "own clock", "ouster", "velodyne", "big-endian milliseconds"],
)
def test_the_sweeps_motion_is_undone(driver):
    message = cloud_message(STAMP, "lidar", rows(*driver))
    scan = scan_of(message)
    assert worst_error(scan) < 0.015
    assert (scan.mount, scan.stamp) == ((0.3, -0.1, 0), STAMP / SECOND)
    assert worst_error(cloud_scan(message, MOUNT, "lidar", CloudParameters())) > 0.1


def test_a_simulated_clock_may_have_just_begun():
    points = rows(LIVOX, "timestamp", lambda seconds: (0.5 + seconds) * 1e9)
    assert worst_error(scan_of(cloud_message(SECOND // 2, "", points), odometry(stamp=SECOND // 2))) < 0.015


def test_odometry_need_not_reach_the_end_of_the_sweep():
    assert worst_error(scan_of(cloud_message(STAMP, "", rows()), odometry(until=0))) < 0.015


def test_odometry_that_jumps_is_not_taken_for_motion():
    message = cloud_message(STAMP, "", rows())
    jumping = scan_of(message, lambda at: transforms.from_pose((40.0 * (at > STAMP), 0, 0)))
    np.testing.assert_array_equal(jumping.ranges, scan_of(message, lambda _: transforms.IDENTITY).ranges)


def test_padded_rows_and_misses_are_passed_over():
    points = np.zeros((80, 110), VELODYNE)
    points["x"] = 1  # the padding
    points[:, :100] = rows().reshape(80, 100)
    points[0, :100], points[1, :100] = (0, 0, 0, 0, 0, 0.09), (math.nan, math.nan, math.nan, 0, 0, math.nan)
    assert worst_error(scan_of(cloud_message(STAMP, "", points)._replace(width=100), min_range=0.05)) < 0.015


def test_the_robots_own_body_can_be_left_out():
    points = rows()
    body = TILT.inv().apply([(0.3 * math.cos(a), 0.3 * math.sin(a), 0) for a in np.arange(0, 6.3, 0.003)])
    for axis, values in zip("xyz", body.T, strict=True):
        points[axis][: len(body)] = values
    assert worst_error(scan_of(cloud_message(STAMP, "", points), min_range=0.4)) < 0.015
    assert np.nanmedian(scan_of(cloud_message(STAMP, "", points)).ranges) < 0.5


def test_a_beam_is_as_bright_as_its_surface():
    points = np.zeros(3, OUSTER)
    points["x"], points["z"], points["reflectivity"], points["intensity"] = (2, 2, 4), 1, (10, 90, 250), 7
    scan = cloud_scan(cloud_message(0, "", points), transforms.IDENTITY, "", CloudParameters())
    assert scan.intensities[np.isfinite(scan.ranges)].tolist() == [90]


def test_an_empty_cloud_is_a_blind_scan():
    message = cloud_message(STAMP, "", rows()[:0])._replace(fields=[])
    assert len(scan_of(message).endpoints()) == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"fields": [Field("x", 0, 7), Field("y", 4, 7)]}, r"no field z; its fields are \['x', 'y'\]"),
        ({"fields": [Field("x", 0, 77)]}, "field x has the unknown datatype 77"),
        ({"point_step": 10}, "field z does not fit in its point_step of 10"),
        ({"width": COUNT + 1}, "has 176,000 bytes, and 8001 x 1 points need 176,022"),
        ({"height": 2**31}, "the limit is 10,000,000"),
    ],
)
def test_a_malformed_cloud_is_refused(change, cause):
    with pytest.raises(ScanError, match=cause):
        scan_of(cloud_message(STAMP, "", rows())._replace(**change))


def test_the_heights_must_be_in_order():
    with pytest.raises(ParameterError, match="cloud_min_height"):
        CloudParameters(min_height=2)
