import numpy as np
import pytest
from bag_builder import EPOCH, drive, odometry, pose_stamped, recorded, transform, write_bag

from niching_mcl.core.errors import BagError
from niching_mcl.core.poses import compose, invert, relative
from niching_mcl.io.recording.reference import load_reference
from niching_mcl.io.recording.scans import open_recording

STEPS = drive()[:20]
ORIGIN = (3.0, -1.0, 0.7)


@pytest.fixture
def load(tmp_path):
    def write_and_load(messages, source, origin=None):
        with open_recording(write_bag(tmp_path / "run", recorded(STEPS) + messages)) as recording:
            return load_reference(source, recording, origin)

    return write_and_load


@pytest.mark.parametrize(
    ("source", "message", "origin"),
    [
        ("truth", lambda step: pose_stamped("/truth", step.time, "map", step.truth), None),
        ("/gt", lambda step: odometry("/gt", step.time, "world", "", relative(ORIGIN, step.truth)), ORIGIN),
        ("amcl", lambda step: pose_stamped("/amcl_pose", step.time, "map", step.truth), None),
        (
            "amcl",
            lambda step: transform("/tf", step.time, "map", "odom", compose(step.truth, invert(step.odom))),
            None,
        ),
    ],
    ids=["poses", "odometry in another frame", "amcl_pose", "map to odom"],
)
def test_every_source_gives_the_true_poses(load, caplog, source, message, origin):
    reference = load([message(step) for step in STEPS], source, origin)
    np.testing.assert_allclose(reference.times - EPOCH, [step.time for step in STEPS], atol=1e-6)
    np.testing.assert_allclose(reference.poses, [step.truth for step in STEPS], atol=1e-9)
    assert not caplog.text


def test_a_topic_in_another_frame_warns(load, caplog):
    load([], "/odom")
    assert "is in the frame odom" in caplog.text


@pytest.mark.parametrize(
    ("source", "cause"),
    [("amcl", "no recorded AMCL"), ("typo", r"nor one of the bag's pose topics \(/odom\)")],
)
def test_a_missing_reference_is_refused(load, source, cause):
    with pytest.raises(BagError, match=cause):
        load([transform("/tf_static", 0, "map", "odom", ORIGIN)], source)


def test_a_reference_on_another_clock_is_refused(load, tmp_path):
    (tmp_path / "poses.tum").write_text("12.5 0 0 0 0 0 0 1\n")
    with pytest.raises(BagError, match=r"another clock: it runs from 12\.500"):
        load([], str(tmp_path / "poses.tum"))
