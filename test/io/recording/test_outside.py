"""Fixes and tags' frames, as a bag's reader hands them on."""

import math

import numpy as np
import pytest
from bag_builder import drive, nanoseconds, odometry, recorded, write_bag
from site_bags import CAMERA, detection, fix, link

from niching_mcl.io.frames.landmarks import detection_of
from niching_mcl.io.recording.layout import Choices
from niching_mcl.io.recording.outside import Wanted
from niching_mcl.io.recording.scans import Reading, open_recording
from niching_mcl.outside.sighting import UNKNOWN

MOUNT = link(0, "base_link", "camera", CAMERA, "/tf_static")


def news(tmp_path, messages, **choices):
    """Each with the stamp of the scan that follows it."""
    bag = write_bag(tmp_path / "bag", [*recorded(drive()[:30]), *messages])
    with open_recording(bag, Choices(**choices)) as recording:
        events = list(recording.events(wanted=Wanted(["first"], lambda frame: frame == "tag")))
    return [
        (event, next(later.stamp for later in events[row:] if isinstance(later, Reading)))
        for row, event in enumerate(events)
        if not isinstance(event, Reading)
    ]


def test_two_tags_of_one_name_both_arrive_in_the_base_frame_before_the_next_scan(tmp_path):
    poses = (2.0, 0.5, 3.0), (3.0, -1.0, 2.0)
    others = detection(1.1, "unlisted", poses[0]), link(1, "camera", "tag", CAMERA, "/tf_static")
    found = news(tmp_path, [MOUNT, *others, *(detection(1.1, "tag", pose) for pose in poses)])
    assert [detection_of(each.transform) for each, _ in found] == [pytest.approx(pose) for pose in poses]
    assert {(each.stamp, scan) for each, scan in found} == {(nanoseconds(1.1), nanoseconds(1.2))}


def test_a_fix_names_a_floor_by_its_frame_and_one_from_the_future_does_not_wait_for_ever(tmp_path):
    ahead = (3.0, *fix(500, "map", (3, 4, 0), 1)[1:])
    another_robots = fix(1, "map", (0, 0, 0), 1, "/other/pose_fix")
    (first, _), (second, scan) = news(tmp_path, [fix(1, "first", (1, 2, 0), math.inf), ahead, another_robots])
    assert (first.floor, first.pose, second.floor) == ("first", (1, 2, 0), None)
    assert second.stamp == scan <= nanoseconds(4.2)


def test_navsat_transforms_odometry_is_a_fix_without_a_heading(tmp_path):
    *envelope, fields = odometry("/odometry/gps", 1, "map", "", (1, 2, 0))
    fields["pose"]["covariance"] = np.diag([4.0, 4.0, 9.0, 0, 0, 0]).ravel()
    ((found, _),) = news(tmp_path, [(*envelope, fields)], fix_topics=("odometry/gps",))
    assert (found.pose, found.covariance.diagonal().tolist()) == ((1, 2, 0), [4, 4, UNKNOWN])


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (fix(1, "utm", (1, 2, 0), 1), "'utm' is neither map nor a floor"),
        (fix(1, "map", (math.nan, 2, 0), 1), "not a finite position"),
        (fix(1, "map", (1, 2, 0), math.nan), "covariance must be finite"),
        (detection(1, "tag", (1, 0, 0)), "base_link and camera do not connect"),
    ],
)
def test_what_cannot_be_used_is_left_out_with_one_warning(tmp_path, caplog, message, cause):
    assert news(tmp_path, [message, message]) == []
    assert caplog.text.count(cause) == 1
