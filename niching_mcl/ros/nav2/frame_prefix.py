"""Nav2's parameters for a robot that has its namespace in front of its frames, as a TurtleBot3 has.

Launch files use this, under the system's Python, so it needs no library.
"""

import re
from collections.abc import Mapping
from typing import Any

from niching_mcl.ros.nav2.parameter_file import overlaid, section

_FRAME_KEY = re.compile(r"(^|[._])frame(_id)?$")
# A file may leave these out, and the node would then look for a frame without the prefix.
_DEFAULT_FRAMES = {
    "amcl": {"odom_frame_id": "odom", "base_frame_id": "base_footprint"},
    "behavior_server": {"local_frame": "odom", "robot_base_frame": "base_link"},
    "bt_navigator": {"robot_base_frame": "base_link"},
    "collision_monitor": {"odom_frame_id": "odom", "base_frame_id": "base_footprint"},
    "docking_server": {"fixed_frame": "odom", "base_frame": "base_link"},
    "following_server": {"fixed_frame": "odom", "base_frame": "base_link"},
    "route_server": {"base_frame": "base_link"},
    "smoother_server": {"robot_base_frame": "base_link"},
}
_HUMBLE_FRAMES = {"behavior_server": {"global_frame": "odom"}}  # later, that is the map's frame


def prefixed(content: Mapping[str, Any], namespace: str, distribution: str) -> dict[str, Any]:
    """The robot's frames get the prefix, and absolute topics move into the namespace.

    The map's frame and topic stay, since robots may share them. So does a name that has its prefix already.
    """
    prefix = namespace.strip("/")
    map_frame = _given(content, "amcl").get("global_frame_id", "map")

    def renamed(key: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {inner: renamed(str(inner), each) for inner, each in value.items()}
        if not isinstance(value, str):
            return list(value) if isinstance(value, list) else value  # a copy, because ROS reads no alias
        if _FRAME_KEY.search(key) and value not in ("", map_frame) and not {"/", "$"} & set(value):
            return f"{prefix}/{value}"
        is_absolute_topic = key.endswith("topic") and key != "map_topic" and value.startswith("/")
        return f"/{prefix}{value}" if is_absolute_topic and not value.startswith(f"/{prefix}/") else value

    for node, frames in overlaid(_DEFAULT_FRAMES, _HUMBLE_FRAMES if distribution == "humble" else {}).items():
        if missing := {key: frame for key, frame in frames.items() if key not in _given(content, node)}:
            content = overlaid(content, {node: {"ros__parameters": missing}})
    return {name: renamed(str(name), value) for name, value in content.items()}


def _given(content: Mapping[str, Any], node: str) -> dict[str, Any]:
    """What the file sets for that node, also under a namespace or a wildcard."""
    names = [name for name in content if str(name).rpartition("/")[2] in (node, "*", "**")]
    return {key: value for name in names for key, value in section(content, name).items()}
