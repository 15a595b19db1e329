import math

import numpy as np
import pytest

from niching_mcl.core.errors import BagError
from niching_mcl.io.trajectory import Trajectory
from niching_mcl.io.tum_file import read_tum, tum_line

LINES = tum_line(2_500_000_001, (5e5, -2, 3)) + tum_line(10**9, (1, 2, -0.5))


def sheet(columns, delimiter=",", cell="{}"):
    """LINES as a spreadsheet with these columns."""
    rows = [{name: name for name in columns.split()}]
    for line in LINES.splitlines():
        pose = zip(["time", "x", "y", "z", "qx", "qy", "qz", "qw"], line.split(), strict=True)
        rows.append({"note": '"left, then right"', "speed": "0.2", **dict(pose)})
    return "".join(delimiter.join(cell.format(row[name]) for name in rows[0]) + "\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        LINES,
        "# time x y z qx qy qz qw\n\n" + LINES.replace("\n", " \r\n"),
        "time,x,y,z,qx,qy,qz,qw\n" + LINES.replace(" ", ","),
        LINES.replace(" ", "\t"),
        LINES.replace(" ", ";").replace(".", ","),
        sheet("time x y z qx qy qz qw", cell='"{}"'),
        sheet("qw qz y x time"),
        sheet("note time x y z qx qy qz qw speed"),
        "Run 3, second floor\n\n" + sheet("time x y qz qw", ";").replace(".", ",") + ";;;;\n",
        sheet("time x y qz qw").replace("time,x,y", "Timestamp [s],X (m),Y (m)"),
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


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sheet("time x y z qx"), "names no column qz, qw"),
        (sheet("time x y qz qw").replace("x,", "x [mm],"), "column 2 is in mm"),
        (sheet("time x y qz qw speed").replace("speed", "stamp"), "several columns could be `time`"),
        (LINES.replace("\n", " 7\n"), "not 9 columns"),
        ("".join(tum_line(10**9, (x, 0, 0)) for x in range(9)), "with all their digits"),
        ("1 " * 40_000, "too long a line"),
    ],
    ids=lambda value: value[:20],
)
def test_a_sheet_that_could_be_misread_is_refused(tmp_path, text, cause):
    (tmp_path / "poses.csv").write_text(text)
    with pytest.raises(BagError, match=cause):
        read_tum(tmp_path / "poses.csv")


def test_interpolation_wraps_headings_and_spans_only_short_gaps():
    trajectory = Trajectory.from_rows([(0, 0, 0, 3.0), (1, 2, 0, -3.0), (10, 9, 9, 0)])
    poses = trajectory.at(np.array([-0.005, 0.25, 1.005, 10, -1, 5, 11]), max_gap=2)
    np.testing.assert_allclose(
        poses[:4], [(0, 0, 3), (0.5, 0, 3 + (math.tau - 6) / 4), (2, 0, -3), (9, 9, 0)]
    )
    assert np.isnan(poses[4:]).all()
