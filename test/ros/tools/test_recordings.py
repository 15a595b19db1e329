"""The real TurtleBot4 bag, played into the live node."""

import contextlib
import math
import sqlite3

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.serialization import deserialize_message
from ros import messages
from ros.probe import LATCHED
from sensor_msgs.msg import LaserScan

from niching_mcl import load_map
from niching_mcl.cli import main
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.io.tum_file import read_tum

START = 6.43, -8.91, 1.71


@pytest.fixture(scope="module")
def bag(data_dir):
    return data_dir / "bags" / "turtlebot4" / "bag"


@pytest.fixture(scope="module")
def map_file(bag):
    return bag.parent / "mac_1st_floor_9_23.yaml"


@pytest.fixture(scope="module")
def replayed(bag, map_file, tmp_path_factory):
    out = tmp_path_factory.mktemp("replay")
    assert (
        main(
            [
                "replay",
                str(bag),
                "--map",
                str(map_file),
                "--out",
                str(out),
                "--initial-pose",
                *map(str, START),
            ]
        )
        == 0
    )
    return read_tum(out / "trajectory.tum")


def gaps(poses, trajectory):
    """The distance of each live pose from that of `replay` at the same scan."""
    times = np.array([messages.nanoseconds(pose) / SECOND for pose in poses])
    places = np.array([messages.planar(pose.pose.pose)[:2] for pose in poses])
    return np.hypot(*(places - trajectory.at(times, max_gap=1)[:, :2]).T)


def test_the_bags_own_messages_localize_without_an_initial_pose(rig, bag, map_file, replayed):
    rig.set(base_frame_id="base_link")
    rig.bring_up(load_map(map_file))
    publishers = {"/tf": rig.tf, "/tf_static": rig.static_tf, "/odom": rig.odom, "/scan": rig.scans}
    query = "SELECT name, data FROM messages JOIN topics ON topic_id = topics.id ORDER BY timestamp"
    with contextlib.closing(
        sqlite3.connect(f"file:{next(bag.glob('*.db3'))}?immutable=1", uri=True)
    ) as database:
        for topic, data in database.execute(query):
            if topic in publishers:
                publishers[topic].publish(data)
            if topic == "/scan":
                last_scan = data
                rig.spin(0.015)
    end = messages.nanoseconds(deserialize_message(last_scan, LaserScan))
    rig.until(lambda: rig.poses and messages.nanoseconds(rig.poses[-1]) > end - 10 * SECOND)
    assert rig.statuses[-1].message == "localized"
    assert float(rig.statuses[-1].values[0].value) > 0.7
    assert gaps(rig.poses[-5:], replayed).max() < 0.15


def test_the_player_and_the_live_node_agree_with_replay(start, probe, bag, map_file, replayed):
    poses = probe.collect(PoseWithCovarianceStamped, "amcl_pose")
    statuses = probe.collect(DiagnosticStatus, "localization_status", LATCHED)
    pose = dict(zip(("initial_pose.x", "initial_pose.y", "initial_pose.yaw"), START, strict=True))
    start("localizer", autostart_node=True, use_sim_time=True, set_initial_pose=True, **pose)
    probe.until(lambda: statuses)  # or the recording could end unheard: discovery may take seconds
    player = start(["player", bag, "--map", map_file, "--rate", 6])
    probe.until(lambda: player.poll() is not None)
    assert player.returncode == 0
    distances = gaps(poses, replayed)
    print(len(distances), math.sqrt(np.mean(distances**2)), distances.max())
    assert len(distances) > 30
    assert distances.max() < 0.05
    assert statuses[-1].message == "localized"
