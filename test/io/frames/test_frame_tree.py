import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from niching_mcl.core.errors import PoseError
from niching_mcl.io.frames import frame_tree, transforms
from niching_mcl.io.frames.frame_tree import SECOND, FrameTree, TransformError, TransformTimeError
from niching_mcl.io.frames.transforms import from_pose, to_pose


def matrix(transform):
    result = np.eye(4)
    result[:3, :3], result[:3, 3] = Rotation.from_quat(transform[3:]).as_matrix(), transform[:3]
    return result


@pytest.mark.parametrize("seed", range(5))
def test_transforms_agree_with_scipy(seed):
    first, second = (
        transforms.checked(tuple(row)) for row in np.random.default_rng(seed).normal(size=(2, 7))
    )
    assert matrix(transforms.compose(first, second)) == pytest.approx(matrix(first) @ matrix(second))
    assert matrix(transforms.invert(first)) == pytest.approx(np.linalg.inv(matrix(first)))
    between = matrix(transforms.interpolate(first, second, 0.3))
    rotation = Slerp([0, 1], Rotation.from_quat([first[3:], second[3:]]))(0.3)
    assert between[:3, :3] == pytest.approx(rotation.as_matrix())
    assert between[:3, 3] == pytest.approx(0.7 * np.array(first[:3]) + 0.3 * np.array(second[:3]))


@pytest.mark.parametrize("roll_pitch_yaw", [(0, 0, 1.5), (math.pi, 0, 0.4), (0, math.pi, -2.0)])
def test_a_mounted_scan_ends_where_the_beams_do_in_3d(roll_pitch_yaw):
    mount = (0.2, -0.1, 0.3, *Rotation.from_euler("xyz", roll_pitch_yaw).as_quat())
    message = SimpleNamespace(
        ranges=[1, 2],
        angle_min=0.5,
        angle_increment=0.25,
        range_min=0,
        range_max=9,
        time_increment=0,
        stamp=0,
    )
    beams = [[math.cos(0.5), math.sin(0.5), 0, 1], [2 * math.cos(0.75), 2 * math.sin(0.75), 0, 1]]
    endpoints = transforms.mounted_scan(message, mount, "laser").endpoints()
    assert endpoints == pytest.approx((beams @ matrix(mount).T)[:, :2])


@pytest.fixture
def tree():
    tree = FrameTree(history=10)
    tree.add("odom", "base", 102 * SECOND, from_pose((2, 0, -3.0)))
    tree.add("/odom", "/base", 100 * SECOND, from_pose((0, 0, 3.0)))
    tree.add("base", "laser", 0, from_pose((0.5, 0, 0)), static=True)
    tree.add("base", "camera", 0, from_pose((0, 1, 0)), static=True)
    return tree


def test_lookups_interpolate_and_cross_branches(tree):
    assert to_pose(tree.lookup("odom", "laser", 101 * SECOND))[:2] == pytest.approx((0.5, 0))
    assert to_pose(tree.lookup("camera", "laser", 5)) == pytest.approx((0.5, -1, 0))
    assert to_pose(tree.lookup("odom", "base")) == pytest.approx((2, 0, -3.0))


def test_errors_say_by_how_much_the_clocks_differ(tree):
    with pytest.raises(TransformTimeError, match=r"5.000 s after the newest transform from odom to base"):
        tree.lookup("odom", "laser", 107 * SECOND)
    with pytest.raises(TransformTimeError) as error:
        tree.lookup("odom", "laser", 99 * SECOND)
    assert error.value.offset == -1
    assert tree.lookup("odom", "base", 99 * SECOND, tolerance=1) == pytest.approx(from_pose((0, 0, 3.0)))


def test_errors_say_which_frames_do_not_connect(tree):
    assert tree.connects("odom", "laser")
    assert not tree.connects("base", "lidar")
    with pytest.raises(TransformError, match="base is under odom and no transform names lidar"):
        tree.lookup("base", "lidar")


def test_a_loop_of_frames_does_not_hang(tree):
    tree.add("laser", "odom", 0, transforms.IDENTITY, static=True)
    with pytest.raises(TransformError):
        tree.lookup("base", "lidar")


@pytest.mark.parametrize("transform", [(math.nan, 0, 0, 0, 0, 0, 1), (0,) * 7])
def test_an_unusable_transform_changes_nothing(tree, transform):
    with pytest.raises(PoseError):
        tree.add("base", "laser", 0, transform, static=True)
    assert tree.lookup("base", "laser")[0] == 0.5


def test_time_may_jump_back(tree):
    tree.add("odom", "base", 5 * SECOND, from_pose((7, 0, 0)))
    assert tree.lookup("odom", "base")[0] == 7
    tree.forget_motion()
    assert not tree.connects("odom", "base")
    assert tree.connects("base", "laser")


def test_old_samples_and_stale_frames_are_forgotten(tree, monkeypatch):
    monkeypatch.setattr(frame_tree, "MAX_FRAMES", 10)
    for second in range(103, 200):
        tree.add("odom", "base", second * SECOND, transforms.IDENTITY)
        tree.add("camera", f"marker_{second}", second * SECOND, transforms.IDENTITY)
    with pytest.raises(TransformTimeError):
        tree.lookup("odom", "base", 185 * SECOND)
    assert not tree.connects("base", "marker_150")
    assert tree.lookup("odom", "laser", 190 * SECOND)[0] == 0.5
