"""The launch files under the real `ros2 launch`. They need a built and sourced workspace."""

import contextlib
import signal
import subprocess

import pytest
from bond.msg import Status
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from ros.probe import LATCHED, Probe
from ros.rig import ROBOT, Rig

from niching_mcl.resources import share_directory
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
