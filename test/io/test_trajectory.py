import math

import numpy as np
import pytest

from niching_mcl.core.errors import BagError
from niching_mcl.io.trajectory import Trajectory, read_tum, tum_line

LINES = tum_line(2_500_000_001, (5e5, -2, 3)) + tum_line(10**9, (1, 2, -0.5))


@pytest.mark.parametrize(
    "text",
    [
        LINES,
        "# time x y z qx qy qz qw\n\n" + LINES.replace("\n", " \r\n"),
        "time,x,y,z,qx,qy,qz,qw\n" + LINES.replace(" ", ","),
        LINES.replace(" ", "\t"),
        LINES.replace(" ", ";").replace(".", ","),
    ],
)
def test_written_poses_are_read_back_in_order_of_time(tmp_path, text):
    (tmp_path / "poses.tum").write_bytes(text.encode("utf-16"))
    trajectory = read_tum(tmp_path / "poses.tum")
    assert trajectory.times.tolist() == [1, 2.500000001]
    np.testing.assert_allclose(trajectory.poses, [(1, 2, -0.5), (5e5, -2, 3)])


@pytest.mark.parametrize("line", ["3 1 2 0", "3 nan 0 0 0 0 0 1", "3 0 0 0 0 0 0 0", "3,5 1,2 0 0 0 1"])
def test_a_malformed_line_is_named(tmp_path, line):
    (tmp_path / "poses.tum").write_text(LINES + line)
    with pytest.raises(BagError, match="line 3: expected"):
        read_tum(tmp_path / "poses.tum")


def test_interpolation_wraps_headings_and_spans_only_short_gaps():
    trajectory = Trajectory.from_rows([(0, 0, 0, 3.0), (1, 2, 0, -3.0), (10, 9, 9, 0)])
    poses = trajectory.at(np.array([-0.005, 0.25, 1.005, 10, -1, 5, 11]), max_gap=2)
    np.testing.assert_allclose(
        poses[:4], [(0, 0, 3), (0.5, 0, 3 + (math.tau - 6) / 4), (2, 0, -3), (9, 9, 0)]
    )
    assert np.isnan(poses[4:]).all()
