"""The launch files under the real `ros2 launch`. They need a built and sourced workspace."""

import contextlib
import math
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from action_msgs.msg import GoalStatus
from bond.msg import Status
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import OccupancyGrid
from rclpy.action import ActionClient
from ros import messages
from ros.probe import LATCHED, PATIENCE, Probe
from ros.rig import ROBOT, Rig
from std_msgs.msg import Bool, String
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage

from niching_mcl.core.errors import NichingMclError
from niching_mcl.io.maps.map_file import load_map
from niching_mcl.resources import share_directory
from niching_mcl.ros.nav2.simulation import simulator_parameters
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import ring

pytest.importorskip("launch_ros")


@contextlib.contextmanager
def launched(name, *packages, stdout=None, **arguments):
    from ament_index_python import get_packages_with_prefixes

    if missing := {"niching_mcl", *packages} - get_packages_with_prefixes().keys():
        pytest.skip(f"launch_ros cannot find {', '.join(missing)}: build and source the workspace")
    words = [f"{key}:={value}" for key, value in arguments.items()]
    command = (
        "ros2",
        "launch",
        "--noninteractive",
        *([name] if "/" in str(name) else ["niching_mcl", name]),
        *words,
    )
    # A shell's background job ignores SIGINT, and `ros2 launch` would inherit that.
    with subprocess.Popen(
        command, stdout=stdout, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0


def test_sim(probe):
    statuses = probe.collect(DiagnosticStatus, "localization_status", LATCHED)
    with launched(
        "sim.launch.py", strategy="crowding", particles=300, map="ring", seed=3, speed=5, rviz="false"
    ):
        probe.until(lambda: statuses and statuses[-1].values[2].value == "300")
        assert probe.parameters(["niching_strategy", "random_seed"]) == {
            "niching_strategy": "crowding",
            "random_seed": 3,
        }
        assert probe.parameters(["map", "seed"], "simulator") == {"map": "ring", "seed": 3}


def test_sim_rides_the_lift_of_the_shipped_site(probe):
    floors = probe.collect(String, "floor", LATCHED)
    with launched("sim.launch.py", site="three_floors", speed=10, rviz="false"):
        probe.until(lambda: floors and floors[-1].data == "first")


@pytest.mark.parametrize("namespace", ["", "/robot"])
def test_localization(probe, namespace):
    share = share_directory()
    arguments = {"map": share / "maps" / "ring.yaml", "params_file": share / "config" / "turtlebot4.yaml"}
    arguments |= {"namespace": namespace} if namespace else {}
    beats = probe.collect(Status, f"{namespace}/bond")
    with launched("localization.launch.py", "nav2_map_server", "nav2_lifecycle_manager", **arguments):
        # Asking for the state in a loop could crowd the manager's own reply out of its queue.
        probe.until(
            lambda: len({beat.instance_id for beat in beats if beat.id == "amcl" and beat.active}) == 2
        )
        assert probe.call(GetState, f"{namespace}/amcl/get_state").current_state.label == "active"
        assert probe.parameters(["base_frame_id"], f"{namespace}/amcl") == {"base_frame_id": "base_link"}
        assert probe.until(lambda: probe.node.count_subscribers(f"{namespace}/tf_static"))


def test_no_default_leaks_into_the_including_file(tmp_path):
    including = tmp_path / "including.launch.yaml"
    including.write_text(
        f"""launch:
        - include: {{file: {share_directory()}/launch/localization.launch.py}}
        - arg: {{name: use_composition, default: "unset"}}
        - arg: {{name: params_file, default: nav2.yaml}}
        - executable: {{cmd: "echo left $(var use_composition) $(var params_file)", output: screen}}
        """
    )
    with launched(including, "nav2_map_server", stdout=subprocess.PIPE) as process:
        line = next(line for line in process.stdout if b"] left " in line)
    assert line.split()[-2:] == [b"unset", b"nav2.yaml"]


@pytest.mark.parametrize("namespace", ["", "/robot"])
def test_bringup_starts_navigation_once_there_is_a_pose(ros, namespace):
    arguments = {"map": share_directory() / "maps" / "ring.yaml"} | (
        {"namespace": namespace} if namespace else {}
    )
    with (
        launched("bringup.launch.py", "nav2_bringup", **arguments) as process,
        contextlib.closing(Rig(process, namespace or "/")) as rig,
    ):
        rig.simulation = Simulation(ring(), ROBOT, seed=0, pose=ring().start)
        rig.mount_lidar()

        def stand():
            rig.step((0, 0))
            rig.send()

        def is_navigating():
            return ("planner_server", namespace or "/") in rig.node.get_node_names_and_namespaces()

        Probe.until(rig, lambda: any(status.message == "ambiguous" for status in rig.statuses), stand)
        rig.spin(3)
        assert not is_navigating()
        rig.give_pose()
        Probe.until(rig, is_navigating, stand)


def test_bringup_follows_a_turtlebot3_that_prefixes_its_frames_on_the_global_tf(ros):
    arguments = {"map": share_directory() / "maps" / "ring.yaml", "namespace": "robot1", "supervise": "true"}
    with (
        launched("bringup.launch.py", "nav2_bringup", prefixed_frames="true", **arguments) as process,
        contextlib.closing(Rig(process, "/robot1")) as rig,
    ):
        rig.simulation = Simulation(ring(), ROBOT, seed=0, pose=ring().start)
        rig.odom_frame, rig.base_frame = "robot1/odom", "robot1/base_footprint"
        rig.tf = rig.node.create_publisher(TFMessage, "/tf", 100)
        rig.static_tf = rig.node.create_publisher(TFMessage, "/tf_static", LATCHED)
        heard = rig.collect(TFMessage, "/tf")
        rig.mount_lidar()

        def stand():
            rig.step((0, 0))
            rig.send()

        def listeners(topic):
            return {each.node_name for each in rig.node.get_subscriptions_info_by_topic(topic)}

        Probe.until(rig, lambda: any(status.message == "ambiguous" for status in rig.statuses), stand)
        rig.give_pose()
        Probe.until(rig, lambda: "behavior_server" in rig.node.get_node_names(), stand)
        links = {(link.header.frame_id, link.child_frame_id) for each in heard for link in each.transforms}
        assert ("map", "robot1/odom") in links
        frame = {"robot_base_frame": "robot1/base_link"}
        assert Probe.parameters(rig, frame, "behavior_server") == frame
        assert listeners("/robot1/tf") == {rig.node.get_name()}


def bringup_at_a_known_pose(tmp_path, **arguments):
    """With Nav2's stock parameter file, placeholders and all."""
    from niching_mcl.ros.launching import nav2_bringup

    stock = yaml.safe_load((nav2_bringup() / "params" / "nav2_params.yaml").read_text())
    pose = dict(zip(("x", "y", "yaw"), ring().start, strict=True))
    stock["amcl"]["ros__parameters"] |= {
        "set_initial_pose": True,
        "initial_pose": pose,
        "save_pose_rate": 0.0,
    }
    (tmp_path / "params.yaml").write_text(yaml.safe_dump(stock))
    files = {"map": share_directory() / "maps" / "ring.yaml", "params_file": tmp_path / "params.yaml"}
    return launched("bringup.launch.py", "nav2_bringup", use_sim_time="true", **files, **arguments)


def needs_nav2(file="bringup_launch.py"):
    from ament_index_python import get_packages_with_prefixes

    prefix = get_packages_with_prefixes().get("nav2_bringup")
    if not (prefix and Path(prefix, "share", "nav2_bringup", "launch", file).is_file()):
        pytest.skip(f"Nav2's {file} is not installed")


@pytest.mark.parametrize("is_composed", [False, True])
def test_bringup_enforces_keepout_zones(start, probe, tmp_path, is_composed):
    needs_nav2("keepout_zone_launch.py")
    start("simulator", **simulator_parameters(), map="ring")
    costmaps = probe.collect(OccupancyGrid, "global_costmap/costmap", LATCHED)
    mask = share_directory() / "maps" / "ring_landmark.yaml"
    landmark = ring().grid.free & load_map(mask).occupied
    with bringup_at_a_known_pose(
        tmp_path, keepout_mask=mask, use_speed_zones="false", use_composition=is_composed
    ):
        probe.until(
            lambda: costmaps and (np.reshape(costmaps[-1].data, landmark.shape)[landmark] == 100).all()
        )
        switches = {"keepout_filter.enabled": True, "speed_filter.enabled": False}
        assert probe.parameters(switches, "global_costmap/global_costmap") == switches


@pytest.mark.parametrize(("namespace", "is_composed"), [("", False), ("/robot", True)])
def test_all_of_nav2s_velocities_pass_the_supervisor(start, probe, tmp_path, namespace, is_composed):
    needs_nav2()
    in_namespace = "-r", f"__ns:={namespace or '/'}", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"
    start("simulator", *in_namespace, **simulator_parameters(), map="ring")

    def publishers(topic):
        return {each.node_name for each in probe.node.get_publishers_info_by_topic(f"{namespace}/{topic}")}

    arguments = {"use_keepout_zones": "false", "use_speed_zones": "false"}
    arguments |= {"namespace": namespace} if namespace else {}
    with bringup_at_a_known_pose(tmp_path, supervise="true", use_composition=is_composed, **arguments):
        beats = probe.collect(Status, f"{namespace}/bond")
        probe.until(lambda: any(beat.id == "waypoint_follower" for beat in beats))
        if "collision_monitor" in probe.node.get_node_names():
            assert (publishers("cmd_vel"), publishers("cmd_vel_smoothed")) == (
                {"collision_monitor"},
                {"supervisor"},
            )
        else:
            assert publishers("cmd_vel") == {"supervisor"}
        assert publishers("cmd_vel_nav") == {"controller_server", "behavior_server"}
        assert "velocity_smoother" in publishers("cmd_vel_unsupervised")
        assert publishers("navigate_to_pose/_action/status") == {"supervisor"}


def test_sim_with_nav2_passes_through_poses_although_the_pose_is_lost_on_the_way(probe):
    needs_nav2()
    from nav2_msgs.action import NavigateThroughPoses

    truths, flags = probe.collect(PoseStamped, "ground_truth"), probe.collect(Bool, "is_localized", LATCHED)
    goal, places, feedback = NavigateThroughPoses.Goal(), [(2.0, 2.0), (5.0, 2.0)], []
    for place in places:
        pose = messages.initial_pose((*place, 0.0))
        getattr(goal.poses, "goals", goal.poses).append(PoseStamped(header=pose.header, pose=pose.pose.pose))
    client = ActionClient(probe.node, NavigateThroughPoses, "navigate_through_poses")
    with launched("sim.launch.py", nav2="true", map="asymmetric", speed=3, rviz="false"):
        probe.until(lambda: flags and flags[-1].data and client.server_is_ready())
        reply = client.send_goal_async(goal, feedback.append)
        probe.until(lambda: reply.done() and feedback)
        result = reply.result().get_result_async()
        flags.clear()
        probe.call(Empty, "reinitialize_global_localization")
        probe.until(lambda: Bool(data=False) in flags)
        probe.until(result.done)
    client.destroy()
    assert result.result().status == GoalStatus.STATUS_SUCCEEDED
    track = [messages.planar(truth.pose)[:2] for truth in truths]
    assert min(math.dist(point, places[0]) for point in track) < 0.8
    assert math.dist(track[-1], places[-1]) < 0.5


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["bringup.launch.py", "slam:=true", "supervise:=true"], "need the localizer"),
        (["bringup.launch.py", "prefixed_frames:=true"], "needs the robot's namespace"),
        (["bringup.launch.py", "namespace:=a", "prefixed_frames:=true", "slam:=true"], "does not rename"),
        (["bringup.launch.py", "keepout_mask:=nowhere.yaml"], "keepout_mask"),
        (["sim.launch.py", "nav2:=true", "robot:=pioneer"], "drives the turtlebot3"),
        (["sim.launch.py", "nav2:=true", "map:=nowhere"], "not 'nowhere'"),
    ],
)
def test_a_mistake_is_named_before_anything_starts(ros, arguments, complaint):
    needs_nav2()
    run = subprocess.run(
        ["ros2", "launch", "niching_mcl", *arguments], capture_output=True, text=True, timeout=PATIENCE
    )
    assert run.returncode and complaint in run.stdout + run.stderr and "process started" not in run.stdout


def test_without_nav2_the_error_says_how_to_get_it(monkeypatch, tmp_path):
    from niching_mcl.ros.launching import nav2_bringup

    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    with pytest.raises(
        NichingMclError, match=r"Nav2, which is not installed: sudo apt install ros-.*-nav2-bringup"
    ):
        nav2_bringup()


def test_replay(probe, data_dir):
    folder = data_dir / "bags" / "turtlebot4"
    poses = probe.collect(PoseWithCovarianceStamped, "amcl_pose")
    arguments = {
        "bag": folder / "bag",
        "map": folder / "mac_1st_floor_9_23.yaml",
        "initial_pose": "6.43 -8.91 1.71",
    }
    with launched("replay.launch.py", **arguments, rate=10, rviz="false") as process:
        probe.until(lambda: process.poll() is not None)
    assert len(poses) > 20
