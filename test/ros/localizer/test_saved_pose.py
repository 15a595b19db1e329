"""The pose file, on the live node."""

import dataclasses
import signal
import time

import pytest
from ros.rig import WORLD

from niching_mcl.core.poses import separation
from niching_mcl.io.pose_file import SavedPose, map_checksum, read_pose, write_pose


def test_the_pose_outlives_the_process(new_rig, tmp_path):
    first = new_rig(autostart_node=True, save_pose_rate=1e-3)
    first.bring_up()
    first.start_tracking()
    first.drive(10)
    first.process.send_signal(signal.SIGINT)
    assert first.process.wait() == 0
    assert separation(read_pose(tmp_path / "pose").pose, first.truth)[0] < 0.2

    second = new_rig(
        "-r",
        "__ns:=/later",
        "-r",
        "/tf:=tf",
        "-r",
        "/tf_static:=tf_static",
        namespace="/later",
        autostart_node=True,
        initialize_at_saved_pose=True,
    )
    second.simulation.kidnap(first.truth)
    second.bring_up()
    second.drive(1, (0, 0), scan=lambda: second.scan(ranges=[]))  # blind, so only the file can tell
    second.assert_on_track()


def test_the_file_follows_the_robot(tracking, tmp_path):
    path = tmp_path / "new folder" / "pose"
    tracking.set(saved_pose_filepath=str(path), save_pose_rate=20.0)
    tracking.drive(10)
    tracking.until(lambda: path.exists() and separation(read_pose(path).pose, tracking.located())[0] < 1e-3)


def test_a_file_that_cannot_be_written_only_warns(tracking, tmp_path):
    tracking.set(saved_pose_filepath=str(tmp_path), save_pose_rate=20.0)
    tracking.until_logged("cannot write the pose file", lambda: tracking.drive(1))
    tracking.drive(1)


def cut_off(path, saved):
    write_pose(path, saved)
    path.write_text(path.read_text()[:-30])


SPOILERS = {
    "does not exist|No such file|not found": lambda path, saved: None,
    "cut off": cut_off,
    "stale: it is .* old": lambda path, saved: write_pose(path, dataclasses.replace(saved, timestamp=1e9)),
    "stale: .* another map": lambda path, saved: write_pose(
        path, dataclasses.replace(saved, map_checksum="0" * 8)
    ),
    "for the frame 'world'": lambda path, saved: write_pose(path, dataclasses.replace(saved, frame="world")),
}


@pytest.mark.parametrize("complaint", SPOILERS)
def test_an_unusable_file_leads_to_a_search(rig, tmp_path, complaint):
    path, elsewhere = tmp_path / "pose", (13.0, 12.0, 1.0)
    SPOILERS[complaint](path, SavedPose(time.time(), "map", elsewhere, map_checksum(WORLD.grid)))
    rig.set(saved_pose_filepath=str(path), initialize_at_saved_pose=True, recovery=False)
    rig.bring_up()
    rig.until(lambda: rig.corrections, lambda: rig.drive_unanswered(1), every=0)
    rig.drive(1)
    rig.assert_on_track()
    rig.until_logged(complaint)
