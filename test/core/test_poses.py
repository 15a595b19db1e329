import math

import numpy as np
import pytest

from niching_mcl.core import poses
from niching_mcl.core.errors import PoseError

PAIRS = np.random.default_rng(0).uniform(-9, 9, (50, 2, 3))


def matrix(pose):
    x, y, yaw = pose
    return np.array([[math.cos(yaw), -math.sin(yaw), x], [math.sin(yaw), math.cos(yaw), y], [0, 0, 1]])


def test_poses_combine_as_their_matrices_do():
    for a, b in PAIRS:
        assert matrix(poses.compose(a, b)) == pytest.approx(matrix(a) @ matrix(b))
        assert matrix(poses.relative(a, b)) == pytest.approx(np.linalg.solve(matrix(a), matrix(b)))
        assert matrix(poses.invert(a)) == pytest.approx(np.linalg.inv(matrix(a)))
        assert max(abs(poses.compose(a, b)[2]), abs(poses.relative(a, b)[2])) <= math.pi


def test_arrays_compose_like_single_poses_and_broadcast():
    table = poses.compose_all(PAIRS[:, :1], PAIRS[:, 1])
    assert table == pytest.approx(np.array([[poses.compose(a, b) for b in PAIRS[:, 1]] for a in PAIRS[:, 0]]))


def test_separation_goes_the_short_way_round():
    assert poses.separation((0, 0, 3), (3, 4, -3)) == pytest.approx((5, math.tau - 6))


@pytest.mark.parametrize(
    "values", [None, (1, 2), (1, 2, 3, 4), ("x", 0, 0), (0, math.nan, 0), (0, 0, math.inf), (10**400, 0, 0)]
)
def test_a_bad_pose_is_refused_by_name(values):
    with pytest.raises(PoseError, match=r"^the dock must be"):
        poses.checked_pose(values, "the dock")


def test_a_covariance_is_made_symmetric_and_free_of_negative_variance():
    assert poses.checked_covariance([2, 1, 0, 0, 2, 0, 0, 0, 1]) == pytest.approx(
        np.array([[2, 0.5, 0], [0.5, 2, 0], [0, 0, 1]])
    )
    repaired = poses.checked_covariance([[1, 3, 0], [3, 1, 0], [0, 0, 0]])
    assert repaired == pytest.approx(np.array([[2, 2, 0], [2, 2, 0], [0, 0, 0]]))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.eye(6), "3 x 3"),
        (np.full((3, 3), np.nan), "finite"),
        (np.eye(3) * 1e300, "finite"),
        (np.diag([1, -1, 1]), "negative variance"),
    ],
)
def test_a_bad_covariance_is_refused(values, cause):
    with pytest.raises(PoseError, match=cause):
        poses.checked_covariance(values)
