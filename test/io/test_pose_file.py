"""The pose file."""

import dataclasses
import os

import pytest

from niching_mcl.core.errors import OutputError, PoseError
from niching_mcl.io.pose_file import SavedPose, map_checksum, read_pose, write_pose
from niching_mcl.sim.worlds import ring, ring_landmark

SAVED = SavedPose(1.7e9, "map", (500_000.123456789, -4e6, 0.1), "0123abcd")
AMCL_FILE = "timestamp: 12.5\nframe_id: map\nx: 1.5\ny: -2\nz: 0\nyaw: 0.25\n"


def test_a_pose_comes_back_exactly(tmp_path):
    write_pose(tmp_path / "pose", SAVED)
    assert read_pose(tmp_path / "pose") == SAVED
    assert [path.name for path in tmp_path.iterdir()] == ["pose"]


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_amcls_file_is_read(tmp_path, encoding, newline):
    (tmp_path / "pose").write_text(AMCL_FILE, encoding, newline=newline)
    assert read_pose(tmp_path / "pose") == SavedPose(12.5, "map", (1.5, -2, 0.25), None)


def test_a_file_cut_anywhere_is_refused(tmp_path):
    path = tmp_path / "pose"
    write_pose(path, SAVED)
    for whole in (path.read_text().rstrip(), AMCL_FILE):
        for length in range(len(whole)):
            path.write_text(whole[:length])
            with pytest.raises(PoseError):
                read_pose(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1.5", "nan", "finite"),
        ("1.5", "east", "malformed"),
        ("12.5", "inf", "timestamp"),
        ("z: 0", "format: 2", "format"),
    ],
)
def test_a_malformed_file_is_refused(tmp_path, old, new, cause):
    (tmp_path / "pose").write_text(AMCL_FILE.replace(old, new))
    with pytest.raises(PoseError, match=cause):
        read_pose(tmp_path / "pose")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError("the disk is full")

    write_pose(tmp_path / "pose", SAVED)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OutputError, match="the disk is full"):
        write_pose(tmp_path / "pose", dataclasses.replace(SAVED, pose=(0, 0, 0)))
    assert read_pose(tmp_path / "pose") == SAVED
    assert len(list(tmp_path.iterdir())) == 1


def test_the_checksum_tells_cells_and_geometry_apart():
    grid = ring().grid
    others = (
        ring_landmark().grid,
        dataclasses.replace(grid, origin=(1, 0, 0)),
        dataclasses.replace(grid, resolution=0.2),
    )
    assert map_checksum(grid) == map_checksum(ring().grid)
    assert len(set(map(map_checksum, (grid, *others)))) == 4


def test_the_floor_is_kept_and_a_file_cut_within_it_is_refused(tmp_path):
    path, saved = tmp_path / "pose", dataclasses.replace(SAVED, floor="wing B: 2")
    write_pose(path, saved)
    assert read_pose(path) == saved
    path.write_text(path.read_text().partition(": 2")[0])
    with pytest.raises(PoseError, match="cut off"):
        read_pose(path)
