"""What the launch files share. They run under the system's Python, so this needs only ROS."""

import os
import shutil
from collections.abc import Callable, Mapping
from typing import Any

from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from niching_mcl.resources import share_directory

CONFIG = share_directory() / "config"
RVIZ_ARGUMENT = "auto", "Open RViz: true, false, or auto if it is installed and there is a display."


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


def rviz(wanted: str) -> list[Node]:
    """RViz with the package's view, on simulated time, if the `rviz` argument asks for it."""
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if not (is_true(wanted) or (wanted == "auto" and has_display and shutil.which("rviz2"))):
        return []
    view = ["-d", str(CONFIG / "localization.rviz")]
    return [Node(package="rviz2", executable="rviz2", arguments=view, parameters=[{"use_sim_time": True}])]
