"""Plays a bag into the live localizer on simulated time, and shows it in RViz if that is there."""

import shlex
from pathlib import Path

from launch.actions import Shutdown
from launch_ros.actions import Node

from niching_mcl.core.errors import PoseError, quoted
from niching_mcl.io.parameter_file import load_parameters
from niching_mcl.ros.launching import RVIZ_ARGUMENT, description, rviz

ARGUMENTS = {
    "bag": (None, "Any recording that `niching-mcl replay` reads."),
    "map": ("", "The map's YAML file. Empty: the map in the bag."),
    "params_file": ("", "A Nav2 parameter file. Empty: the defaults."),
    "strategy": ("", "The localizer's niching_strategy. Empty: that of params_file."),
    "initial_pose": ("", "X Y YAW. Empty: search the whole map."),
    "rate": ("1.0", "Recorded seconds per real second."),
    "options": ("", "More arguments for `niching-mcl player`, such as --start 30 --scan-topic /front/scan."),
    "rviz": RVIZ_ARGUMENT,
}
# The player uses these names, whatever the bag and the parameter file call things.
FIXED = {
    "global_frame_id": "map",
    "odom_frame_id": "odom",
    "base_frame_id": "base_footprint",
    "scan_topic": "scan",
    "map_topic": "map",
    "odom_source": "tf",
    "use_sim_time": True,
    "autostart_node": True,
    # A recording must neither start from the real robot's saved pose nor replace it.
    "initialize_at_saved_pose": False,
    "save_pose_rate": 0.0,
}


def generate_launch_description():
    return description(ARGUMENTS, nodes)


def nodes(context):
    given = context.launch_configurations
    arguments = [
        str(Path(given["bag"]).expanduser()),
        "--rate",
        given["rate"],
        *shlex.split(given["options"]),
    ]
    parameters = {}
    if given["map"]:
        arguments += ["--map", given["map"]]
    if given["params_file"]:
        arguments += ["--params", given["params_file"]]
        parameters = load_parameters(given["params_file"])
    if given["strategy"]:
        parameters["niching_strategy"] = given["strategy"]
    if given["initial_pose"]:
        x, y, yaw = pose_in(given["initial_pose"])
        parameters |= {
            "set_initial_pose": True,
            "initial_pose.x": x,
            "initial_pose.y": y,
            "initial_pose.yaw": yaw,
        }

    viewer = rviz(given["rviz"])
    common = {"package": "niching_mcl", "output": "screen"}
    return [
        Node(executable="player", arguments=arguments, on_exit=None if viewer else Shutdown(), **common),
        Node(executable="localizer", parameters=[parameters | FIXED], on_exit=Shutdown(), **common),
        *viewer,
    ]


def pose_in(text):
    try:
        x, y, yaw = map(float, text.strip("[]").replace(",", " ").split())
    except ValueError:
        raise PoseError(f"initial_pose must be the three numbers X Y YAW, not {quoted(text)}") from None
    return x, y, yaw
