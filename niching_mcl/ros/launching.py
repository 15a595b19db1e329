"""What the launch files share. They run under the system's Python, so this needs only ROS."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from ament_index_python import PackageNotFoundError, get_package_share_directory
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, OpaqueFunction
from launch.frontend.parse_substitution import parse_substitution
from launch.launch_description import LaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from niching_mcl.core.errors import NichingMclError, ParameterError
from niching_mcl.io.text_file import read_yaml
from niching_mcl.resources import share_directory
from niching_mcl.ros.nav2.frame_prefix import prefixed
from niching_mcl.ros.nav2.parameter_file import section

CONFIG = share_directory() / "config"
RVIZ_ARGUMENT = "auto", "Open RViz: true, false, or auto if it is installed and there is a display."
PREFIXED_FRAMES_ARGUMENT = (
    "false",
    "The robot has its namespace in front of its frames and uses the global /tf, as a TurtleBot3 does.",
)
DRIVER_PARAMETERS = "odom_frame_id", "base_frame_id", "scan_topic"
"""Those that a node which drives the robot takes from the localizer's section."""


def description(
    arguments: Mapping[str, tuple[str | None, str]], actions: Callable[[Any], list[Any]]
) -> LaunchDescription:
    """`arguments` maps names to a default, if any, and a description. `actions` gets the launch context."""
    declarations = (
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    )
    # Outside a group, the defaults would also become those of every file that is included afterwards.
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=actions)])])


def is_true(text: str) -> bool:
    """As launch reads a condition."""
    return text.lower() in ("true", "1")


def namespace_of(given: Mapping[str, str]) -> str:
    """The absolute namespace. Before Nav2 1.5 the including file pushes it, and passes it as well."""
    return "/" + (given.get("ros_namespace", "").strip("/") or given["namespace"].strip("/"))


def tf_remappings(given: Mapping[str, str]) -> list[tuple[str, str]]:
    """Where the robot's TF is. The first rule for a name wins, so these can also overrule Nav2's own."""
    root = "/" if is_true(given["prefixed_frames"]) else ""
    return [(f"/{topic}", root + topic) for topic in ("tf", "tf_static")]


def with_frame_prefix(params_file: str, given: Mapping[str, str]) -> str:
    """That parameter file, or with `prefixed_frames` a copy that names the robot's frames and topics."""
    if not is_true(given["prefixed_frames"]):
        return params_file
    if namespace_of(given) == "/":
        raise ParameterError("prefixed_frames needs the robot's namespace, such as namespace:=robot1")
    content = prefixed(_content(params_file), namespace_of(given), os.environ.get("ROS_DISTRO", ""))
    return temporary_file(yaml.safe_dump(content, sort_keys=False))


def include(path: Path, arguments: Mapping[str, str]) -> IncludeLaunchDescription:
    """Another launch file, with those arguments."""
    source = PythonLaunchDescriptionSource(str(path))
    return IncludeLaunchDescription(source, launch_arguments=list(arguments.items()))


def nav2_bringup() -> Path:
    """The folder with Nav2's `launch` and `params`."""
    try:
        return Path(get_package_share_directory("nav2_bringup"))
    except PackageNotFoundError:
        distribution = os.environ.get("ROS_DISTRO", "$ROS_DISTRO")
        raise NichingMclError(
            f"this needs Nav2, which is not installed: sudo apt install ros-{distribution}-nav2-bringup"
        ) from None


def temporary_file(text: str) -> str:
    """The name of a parameter file that lasts as long as the launch."""
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".yaml", delete=False) as file:
        file.write(text)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return file.name


def from_file(name: str, node_name: str) -> list[Any]:
    """A node's parameters: the file, and then its section for the bare node name."""
    return [Path(name).expanduser(), section_of(name, node_name)] if name else []


def section_of(name: str, node_name: str, only: Sequence[str] | None = None) -> dict[str, Any]:
    """Only this section's $(substitutions) are made: those of others may name packages that are not here."""
    return {
        key: parse_substitution(value) if isinstance(value, str) and "$(" in value else value
        for key, value in section(_content(name), node_name).items()
        if only is None or key in only
    }


def _content(name: str) -> dict[Any, Any]:
    return read_yaml(Path(name).expanduser(), "the parameter file", ParameterError) if name else {}


def rviz(wanted: str, remappings: Sequence[tuple[str, str]] = ()) -> list[Node]:
    """RViz with the package's view, on simulated time, if the `rviz` argument asks for it."""
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if not (is_true(wanted) or (wanted == "auto" and has_display and shutil.which("rviz2"))):
        return []
    view = ["-d", str(CONFIG / "localization.rviz")]
    settings = {"arguments": view, "parameters": [{"use_sim_time": True}], "remappings": list(remappings)}
    return [Node(package="rviz2", executable="rviz2", **settings)]
