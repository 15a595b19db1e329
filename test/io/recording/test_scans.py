"""Topics and frames are found, and each scan gets the odometry of its stamp."""

import dataclasses
import math

import numpy as np
import pytest
from bag_builder import drive, header, nanoseconds, odometry, recorded, scan, transform, write_bag

from niching_mcl.core.errors import BagError
from niching_mcl.core.poses import compose
from niching_mcl.io.recording.layout import Choices
from niching_mcl.io.recording.scans import open_recording

STEPS = drive()[:30]


@pytest.fixture
def read(tmp_path_factory):
    def write_and_read(messages, form="mcap", window=(), **choices):
        path = write_bag(tmp_path_factory.mktemp("bag") / "run.bag", messages, form)
        with open_recording(path, Choices(**choices)) as recording:
            return list(recording.readings(*window))

    return write_and_read


def assert_is_the_drive(readings, steps=STEPS):
    assert [reading.stamp for reading in readings] == [nanoseconds(step.time) for step in steps]
    np.testing.assert_allclose([each.odom for each in readings], [step.odom for step in steps], atol=1e-9)
    np.testing.assert_allclose(
        [each.scan.mount for each in readings], [steps[0].scan.mount] * len(steps), atol=1e-9
    )


def without(topic, messages):
    return [message for message in messages if message[1] != topic]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tf": False},
        {"odom": False},
        {"delay": 5.0},
        {"delay": 5.0, "tf": False},
        {"namespace": "/robot", "frames": ("robot/odom", "robot/chassis", "robot/lidar")},
        {"frames": ("/wheels", "/body", "/laser")},
        {"frames": ("world", "base_link", "laser"), "odom": False},
    ],
    ids=str,
)
def test_odometry_is_found(read, options):
    assert_is_the_drive(read(recorded(STEPS, **options)))


def test_ros1_topics_need_no_leading_slash(read):
    assert_is_the_drive(read([(time, topic[1:], *rest) for time, topic, *rest in recorded(STEPS)], "ros1"))


def test_odometry_is_interpolated_and_what_is_not_finite_skipped(read):
    poses = {0.0: (0, 0, 0), 1.0: (math.nan, 0, 0), 2.0: (4, 2, 1)}
    messages = [transform("/tf", time, "odom", "base_link", pose) for time, pose in poses.items()]
    (reading,) = read([*messages, scan("/scan", 0.5, "base_link", STEPS[0].scan)])
    assert reading.odom == pytest.approx((1, 0.5, 0.25))


def test_a_recorded_localization_is_never_input(read):
    corrections = [transform("/tf", step.time, "map", "odom", (5, step.time, 1)) for step in STEPS]
    localized = [odometry("/global", step.time, "map", "base_link", step.truth) for step in STEPS]
    assert_is_the_drive(read(recorded(STEPS) + corrections))
    assert_is_the_drive(read(recorded(STEPS, tf=False) + corrections + localized))
    with pytest.raises(BagError, match="no odometry"):
        read(recorded(STEPS, frames=("map", "base_link", "laser")))


def test_a_static_transform_counts_from_before_it_was_recorded(read):
    late = transform("/tf_static", 100, "base_link", "laser", STEPS[0].scan.mount)
    assert_is_the_drive(read([*without("/tf_static", recorded(STEPS)), late]))


def test_a_mount_that_is_repeated_slowly_on_tf_counts_from_the_first_scan(read, caplog):
    mounts = [transform("/tf", time, "base_link", "laser", STEPS[0].scan.mount) for time in (2, 4)]
    assert_is_the_drive(read(without("/tf_static", recorded(STEPS)) + mounts, "ros1"))
    assert not caplog.text


def test_a_simulators_second_parent_of_the_robot_is_ignored(read):
    truth = [transform("/tf", step.time + 0.01, "world", "base_link", step.truth) for step in STEPS]
    assert_is_the_drive(read(recorded(STEPS, odom=False) + truth))


def test_a_mount_may_change(read):
    readings = read([*recorded(STEPS), transform("/tf_static", 3.1, "base_link", "laser", (0.5, 0, 0))])
    assert [reading.scan.mount[0] for reading in (readings[0], readings[-1])] == [-0.032, 0.5]


def test_without_a_transform_to_the_lidar_the_identity_is_assumed(read, caplog):
    messages = without("/tf_static", recorded(STEPS))
    assert_is_the_drive(read(messages, lidar_mount=STEPS[0].scan.mount))
    assert not caplog.text
    assert read(messages)[0].scan.mount == (0, 0, 0)
    assert "--lidar-mount" in caplog.text


@pytest.mark.parametrize("tf", [True, False])
def test_another_base_frame_can_be_chosen(read, tf):
    messages = [*recorded(STEPS, tf=tf), transform("/tf_static", 0, "base_link", "bumper", (0.2, 0, 0))]
    last = read(messages, base_frame="bumper")[-1]
    assert last.odom == pytest.approx(compose(STEPS[-1].odom, (0.2, 0, 0)))
    assert last.scan.mount == pytest.approx((-0.232, 0, 0))


def test_a_choice_of_scans_is_listed_and_can_be_made(read):
    messages = recorded(STEPS) + [scan("/rear", step.time, "base_link", step.scan) for step in STEPS]
    with pytest.raises(BagError, match="pick with --scan-topic: /rear, /scan"):
        read(messages)
    assert_is_the_drive(read(messages, scan_topics=("scan",)))
    assert_is_the_drive(read(messages, parameters={"scan_topic": "scan"}))
    assert {each.scan.lidar for each in read(messages, scan_topics=("/scan", "/rear"))} == {
        "laser",
        "base_link",
    }


def test_a_choice_of_odometry_is_listed_and_can_be_made(read):
    other = [odometry("/truth", step.time, "world", "base_link", step.truth) for step in STEPS]
    messages = recorded(STEPS, tf=False) + other
    with pytest.raises(BagError, match="pick with --odom-topic: /odom, /truth"):
        read(messages)
    assert_is_the_drive(read(messages, odom_topic="/odom"))
    assert_is_the_drive(read(messages, reference_topic="/truth"))


@pytest.mark.parametrize("tf", [True, False])
def test_the_scan_topic_picks_one_of_several_robots(read, tf):
    others = [dataclasses.replace(step, odom=step.truth) for step in STEPS]
    messages = recorded(STEPS, namespace="/a", tf=tf) + recorded(others, namespace="/b", tf=tf)
    assert_is_the_drive(read(messages, scan_topics=("/a/scan",)))
    assert_is_the_drive(read(messages, scan_topics=("/b/scan",)), others)


def test_start_and_duration(read):
    assert_is_the_drive(read(recorded(STEPS, delay=0.5), window=(0.9, 2.0)), STEPS[5:15])
    with pytest.raises(BagError, match="no scan in the part asked for"):
        read(recorded(STEPS), window=(60,))


def test_clocks_that_differ_are_named_and_can_be_overruled(read):
    messages = recorded(STEPS)
    for time, topic, _, fields in messages:
        if topic == "/scan":
            fields["header"] = header(time + 500, "laser")
    with pytest.raises(
        BagError, match=r"49\d\.\d+ s after the newest transform from odom to base_link.*--bag-time"
    ):
        read(messages)
    assert_is_the_drive(read(messages, bag_time=True))


def test_stamps_may_start_again(read):
    others = [dataclasses.replace(step, odom=step.truth, time=step.time + 0.1) for step in STEPS]
    readings = read(recorded(STEPS) + [(time + 10, *rest) for time, *rest in recorded(others)])
    assert_is_the_drive(readings, STEPS + others)


def test_unusable_scans_are_left_out_and_counted(read, caplog):
    broken = scan("/scan", 1.1, "laser", STEPS[0].scan)
    broken[3]["angle_increment"] = math.nan
    assert_is_the_drive(read([*recorded(STEPS), broken]))
    assert "1 of 31 scans were left out" in caplog.text


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({"scan_topics": ("/odom",)}, "no LaserScan messages on /odom; it has them on /scan"),
        ({"odom_frame": "wheels"}, "no odometry in the frame wheels; its moving links are: odom → base_link"),
        ({"base_frame": "hull"}, "hull does not connect"),
    ],
)
def test_a_wrong_choice_is_refused_with_the_cause(read, choices, cause):
    with pytest.raises(BagError, match=cause):
        read(recorded(STEPS), **choices)


def test_the_real_bag_whose_beam_count_changes(data_dir):
    with open_recording(data_dir / "bags/turtlebot3_lds02/bag") as recording:
        counts = [len(reading.scan.ranges) for reading in recording.readings()]
    assert len(counts) == 369
    assert len(set(counts)) > 1
