"""Floors, fixes and tags, on the live node."""

import dataclasses
import math
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from ros import messages
from ros.probe import LATCHED
from ros.rig import ROBOT
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from niching_mcl import Hypothesis, load_site
from niching_mcl.core.poses import separation
from niching_mcl.core.site import Floor, Site
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.io.pose_file import SavedPose, map_checksum, read_pose, write_pose
from niching_mcl.io.site_file import save_site
from niching_mcl.ros.localizer.outputs.path_publisher import expected_on_site
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.site import camera, three_floors
from niching_mcl.sim.site.simulation import SiteSimulation
from niching_mcl.sim.worlds import rectangle

SITE = load_site(three_floors.FILE)
ROOM = rectangle().grid
TWINS = Site({"lower": Floor(ROOM), "upper": Floor(ROOM, {"marker_3": (4.0, 0.1, math.pi / 2)})})
"""Four places fit each scan."""
BEFORE_THE_TAG = 3.0, 2.0, -1.0
STILL = 0, 0


def bring_up(rig, path, floor, pose):
    rig.simulation = SiteSimulation(load_site(path), ROBOT, seed=0, pose=pose, floor=floor)
    rig.step(STILL)
    rig.node.destroy_publisher(rig.maps)
    rig.floors = rig.collect(String, "floor", LATCHED)
    rig.set(site=str(path))
    rig.bring_up(None)
    rig.until_logged("now using a site")
    rig.until(lambda: rig.floors)


@pytest.fixture
def twins(rig, tmp_path):
    save_site(TWINS, tmp_path / "site.yaml")
    rig.set(publish_when_ambiguous=True)
    bring_up(rig, tmp_path / "site.yaml", "upper", BEFORE_THE_TAG)
    rig.drive(3, STILL)
    assert state(rig) == "ambiguous"
    return rig


def state(rig):
    rig.spin(0.05)
    return rig.statuses[-1].message


def drive_until_localized(rig, command, before_each_scan=lambda: None):
    for _ in range(60):
        rig.step(command)
        before_each_scan()
        rig.exchange()
        if state(rig) == "localized":
            return
    pytest.fail("it is not localized")


def fix_publisher(rig):
    publisher = rig.node.create_publisher(PoseWithCovarianceStamped, "pose_fix", 10)
    rig.until(publisher.get_subscription_count)
    return publisher


def shown(array, group):
    return [marker for marker in array.markers if marker.ns == group]


def test_map_markers_and_pose_change_floor_together(rig):
    maps, marks = (
        rig.collect(OccupancyGrid, "map", LATCHED),
        rig.collect(MarkerArray, "site_markers", LATCHED),
    )
    changes = rig.collect(OccupancyGrid, "map_changes", LATCHED)
    rig.set(track_map_changes=True)
    bring_up(rig, three_floors.FILE, "second", three_floors.START)
    rig.until(lambda: maps and marks)
    assert maps[0].data.tobytes() == SITE.floors["ground"].grid.cells.tobytes()
    assert [len(marker.points) for marker in shown(marks[0], "reflectors")] == [3]
    assert shown(marks[0], "lifts") and not shown(marks[0], "landmarks")

    rig.give_pose(messages.initial_pose(rig.truth, frame="second"))
    rig.drive(1, STILL)
    rig.until(lambda: len(maps) == len(marks) == len(rig.floors) == 2)  # with no further scan
    rig.assert_on_track()
    assert [floor.data for floor in rig.floors] == ["ground", "second"]
    assert maps[1].header.frame_id == "map"
    assert maps[1].data.tobytes() == SITE.floors["second"].grid.cells.tobytes()
    assert "tag36h11:7" in [marker.text for marker in shown(marks[1], "landmarks")]
    assert not shown(marks[1], "reflectors")
    assert rig.until(lambda: changes)[-1].info.width == maps[1].info.width


def test_a_pose_is_on_the_served_floor_unless_it_names_another(twins):
    for frame, floor in ("upper", "upper"), ("map", "upper"), ("/lower", "lower"), ("map", "lower"):
        twins.give_pose(messages.initial_pose(twins.truth, frame=frame))
        drive_until_localized(twins, (0.1, 0.5))
        assert twins.floors[-1].data == floor
    twins.give_pose(messages.initial_pose(twins.truth, frame="roof"))
    twins.until_logged(r"'roof', not 'map' or one of the floors \['lower', 'upper'\]")


def test_only_the_served_floors_hypotheses_are_shown(twins):
    arrays = twins.collect(MarkerArray, "hypotheses")
    twins.until(lambda: arrays, lambda: twins.drive(1, STILL))
    shares = [marker.text for marker in shown(arrays[-1], "probability") if marker.text != "<1%"]
    assert len(shares) == 2 and sum(int(share[:-1]) for share in shares) == pytest.approx(50, abs=15)


def test_a_tag_on_tf_says_the_floor_and_the_side_although_it_comes_late(twins):
    twins.static_tf.publish(messages.tf(0, twins.base_frame, "eye", camera.MOUNT))
    past = []

    def send_an_old_sighting():
        past.append((twins.stamp, twins.simulation.tags_seen_from(twins.truth)))
        if len(past) > 5:  # the robot has turned by over a radian since
            stamp, tags = past[-6]
            for name, pose in tags.items():
                twins.tf.publish(messages.tf(stamp, "eye", name, pose))

    drive_until_localized(twins, (0, 1.2), send_an_old_sighting)
    assert twins.floors[-1].data == "upper"
    twins.assert_on_track()


def test_a_repeated_or_static_tag_counts_no_more_and_a_lost_camera_is_named(twins):
    tag = twins.simulation.tags_seen_from(twins.truth)["marker_3"]
    twins.static_tf.publish(messages.tf(0, "static_eye", "marker_3", tag))
    sighting = messages.tf(twins.stamp, "eye", "marker_3", tag)
    twins.tf.publish(sighting)
    twins.until_logged("landmark marker_3: .* eye do not connect", lambda: twins.drive(1, STILL))
    twins.static_tf.publish(messages.tf(0, twins.base_frame, "eye", camera.MOUNT))
    for _ in range(15):
        twins.tf.publish(sighting)
        twins.drive(1, STILL)
    assert state(twins) == "ambiguous" and "static_eye" not in twins.log


def test_a_late_fix_without_a_heading_ends_the_doubt_on_a_plain_map(rig):
    """As navsat_transform gives it: a yaw of zero, with a variance of zero."""
    rig.simulation = Simulation(rectangle(), ROBOT, seed=0, pose=(10.0, 4.0, 3.0))
    rig.set(publish_when_ambiguous=True)
    rig.bring_up(ROOM)
    fixes, past = fix_publisher(rig), []
    rig.drive(3, STILL)
    assert state(rig) == "ambiguous"

    def send_an_old_fix():
        past.append(messages.initial_pose((*rig.truth[:2], 0), (0.01, 0.01, 0), rig.stamp))
        if len(past) > 8:
            fixes.publish(past[-9])

    drive_until_localized(rig, (0.4, 0), send_an_old_fix)
    rig.assert_on_track(0.1)
    assert not rig.node.count_publishers(rig.node.resolve_topic_name("floor"))


def test_a_fix_may_say_only_the_floor_and_one_that_keeps_disagreeing_is_named(twins):
    fixes, arrays = fix_publisher(twins), twins.collect(DiagnosticArray, "/diagnostics")
    other = ({"lower", "upper"} - {twins.floors[-1].data}).pop()
    for _ in range(8):
        fixes.publish(messages.initial_pose((0, 0, 0), (1e9, math.inf, 0), frame=other))
        twins.drive(1, STILL)
    assert state(twins) == "ambiguous" and twins.floors[-1].data == other

    twins.give_pose()
    drive_until_localized(twins, (0, 1))

    def lie():
        fixes.publish(messages.initial_pose((6, 5, 0), (0.01, 0.01, 0), twins.stamp))
        twins.drive(2, STILL)

    twins.until(lambda: arrays and "from /shared/pose_fix" in arrays[-1].status[-1].message, lie, every=0.05)
    twins.assert_on_track()


def test_bad_fixes_are_named_and_lose_no_scan(tracking):
    fixes, here = fix_publisher(tracking), tracking.truth
    bad = {
        "its frame is 'first', not 'map'": messages.initial_pose(here, frame="first"),
        "its covariance is zero": messages.initial_pose(here, (0, 0, 0)),
        ".* negative variance": messages.initial_pose(here, (-1, 1, 1)),
        "the covariance must be finite": messages.initial_pose(here, (math.nan, 1, 1)),
        ".* not a finite position": messages.initial_pose((math.nan, 0, 0)),
        ".* after the scans: check its clock": messages.initial_pose(
            here, stamp=tracking.stamp + 999 * SECOND
        ),
    }
    for complaint, message in bad.items():
        tracking.until_logged(
            f"ignoring a fix: {complaint}",
            lambda message=message: (fixes.publish(message), tracking.drive(1)),
        )
    tracking.assert_on_track()
    assert "dropping a scan" not in tracking.log


def test_the_floor_outlives_a_cleanup_and_is_in_the_pose_file(twins, tmp_path):
    path = tmp_path / "pose"
    twins.set(saved_pose_filepath=str(path), always_reset_initial_pose=False)
    twins.give_pose(messages.initial_pose(twins.truth, frame="upper"))
    drive_until_localized(twins, (0, 1))
    for from_file in False, True:
        twins.transition("deactivate", "cleanup")
        assert read_pose(path).floor == "upper"
        twins.set(initialize_at_saved_pose=from_file, always_reset_initial_pose=from_file)
        twins.floors.clear()
        twins.bring_up(None)
        drive_until_localized(twins, (0, 1))
        twins.until(lambda: twins.floors and twins.floors[-1].data == "upper")
        twins.assert_on_track()


def test_a_pose_file_from_a_plain_map_finds_that_maps_floor(rig, tmp_path):
    saved = SavedPose(time.time(), "map", (11.0, 4.0, 0.0), map_checksum(SITE.floors["first"].grid))
    write_pose(tmp_path / "pose", saved)
    rig.set(saved_pose_filepath=str(tmp_path / "pose"), initialize_at_saved_pose=True)
    bring_up(rig, three_floors.FILE, "first", saved.pose)  # in the lift, so only the file can tell
    rig.drive(1, STILL)
    rig.until(lambda: rig.floors[-1].data == "first")
    assert separation(rig.located(), saved.pose)[0] < 0.1


def test_the_initial_pose_may_name_its_floor(rig):
    rig.set(
        set_initial_pose=True, **{"initial_pose.x": 11.0, "initial_pose.y": 4.0, "initial_pose.floor": "roof"}
    )
    assert "initial_pose.floor must be one of" in rig.try_parameters({"site": str(three_floors.FILE)}).reason
    rig.set(**{"initial_pose.floor": "second"})
    bring_up(rig, three_floors.FILE, "second", (11.0, 4.0, 0.0))
    rig.drive(1, STILL)
    rig.until(lambda: rig.floors[-1].data == "second")


def test_a_live_change_of_site_keeps_floor_and_pose_and_a_bad_one_is_refused(twins, tmp_path):
    twins.give_pose(messages.initial_pose(twins.truth, frame="upper"))
    drive_until_localized(twins, (0, 1))
    assert "nowhere.yaml" in twins.try_parameters({"site": str(tmp_path / "nowhere.yaml")}).reason
    assert "several floors" in twins.try_parameters({"niching_strategy": "crowding"}).reason
    save_site(dataclasses.replace(TWINS, lifts={"A": {"upper": (9, 4, 0)}}), tmp_path / "new.yaml")
    twins.floors.clear()
    twins.set(site=str(tmp_path / "new.yaml"))
    twins.until(lambda: twins.log.count("now using a site") == 2 and twins.floors)
    drive_until_localized(twins, (0, 1))
    twins.assert_on_track()
    assert [floor.data for floor in twins.floors] == ["upper"]
    twins.node.create_publisher(OccupancyGrid, "map", LATCHED)
    twins.until_logged("run no map server")


def test_a_bad_site_ends_the_node_with_one_line(start, tmp_path):
    (tmp_path / "site.yaml").write_text("format_version: 1\nfloors: {first: {map: gone.yaml}}\n")
    process = start("localizer", site=tmp_path / "site.yaml")
    assert process.wait() != 0
    (line,) = process.log.read_text().splitlines()
    assert "floor 'first'" in line and "gone.yaml" in line


def test_an_obstacle_is_expected_only_if_every_likely_floor_has_it():
    def ahead(**shares):
        facing_furniture = (5.6, 4.0, -math.pi / 2), np.zeros((3, 3))
        hypotheses = [Hypothesis(*facing_furniture, share, floor) for floor, share in shares.items()]
        return expected_on_site(SITE, hypotheses).ranges[0]

    assert ahead(ground=0.95, first=0.05) == pytest.approx(0.45, abs=0.05)
    assert ahead(ground=0.6, first=0.4) == pytest.approx(0.8, abs=0.05)
    assert ahead() == math.inf
