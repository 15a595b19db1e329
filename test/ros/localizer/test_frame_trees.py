"""One suite for both trees that the node may use."""

import math
from importlib.util import find_spec

import pytest

from niching_mcl.core.errors import PoseError
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND, FrameTree, TransformError, TransformTimeError
from niching_mcl.ros.localizer.inputs.frames import new_tree

START = 1_700_000_000 * SECOND


@pytest.fixture(params=["own", "tf2_ros"])
def tree(request):
    if request.param == "tf2_ros":
        pytest.importorskip("tf2_ros")
    tree = FrameTree() if request.param == "own" else new_tree()
    tree.add("/odom", "/base", START, transforms.from_pose((0, 0, 3.0)))
    tree.add("odom", "base", START + 2 * SECOND, transforms.from_pose((2, 0, -3.0)))
    tree.add("base", "laser", 0, (0.5, 0, 0.2, 1, 0, 0, 0), static=True)
    return tree


def test_the_node_prefers_tf2_ros():
    assert type(new_tree()).__name__ == ("Tf2Tree" if find_spec("tf2_ros") else "FrameTree")


def test_lookups_interpolate_chain_and_invert(tree):
    assert tree.lookup("odom", "laser", START + SECOND)[:3] == pytest.approx((0.5, 0, 0.2))
    assert tree.lookup("laser", "base", 5)[:3] == pytest.approx((-0.5, 0, 0.2))
    assert transforms.to_pose(tree.lookup("/odom", "base")) == pytest.approx((2, 0, -3.0))
    assert tree.lookup("unheard_of", "unheard_of") == transforms.IDENTITY


@pytest.mark.parametrize(("seconds", "offset"), [(7.25, 5.25), (-1.5, -1.5)])
def test_a_stamp_outside_the_history_says_by_how_much(tree, seconds, offset):
    with pytest.raises(TransformTimeError) as error:
        tree.lookup("odom", "laser", START + round(seconds * SECOND))
    assert error.value.offset == pytest.approx(offset, abs=1e-3)


@pytest.mark.parametrize("frame", ["unheard_of", "island", ""])
def test_frames_that_do_not_connect_are_named(tree, frame):
    tree.add("sea", "island", 0, transforms.IDENTITY, static=True)
    assert tree.connects("odom", "laser")
    assert not tree.connects("base", frame)
    with pytest.raises(TransformError, match=f"base and {frame} do not connect"):
        tree.lookup("base", frame)


def test_a_static_transform_can_change_but_not_to_nan(tree):
    tree.add("base", "laser", 0, transforms.from_pose((0.1, 0, 0)), static=True)
    with pytest.raises(PoseError):
        tree.add("base", "laser", 0, transforms.from_pose((math.nan, 0, 0)), static=True)
    assert tree.lookup("base", "laser")[0] == pytest.approx(0.1)


def test_a_stamp_from_the_far_future_does_no_lasting_harm(tree):
    tree.add("odom", "base", START + 10**6 * SECOND, transforms.IDENTITY)
    tree.add("odom", "base", START + 3 * SECOND, transforms.from_pose((3, 0, 0)))
    assert tree.lookup("odom", "laser", START + 3 * SECOND)[0] == pytest.approx(3.5)


def test_forgetting_keeps_the_static_transforms(tree):
    tree.forget_motion()
    assert tree.connects("base", "laser")
    assert not tree.connects("odom", "base")
