"""Replaces nav2_bringup's bringup_launch.py: the localizer at once, and Nav2 as soon as the robot has a pose.

Nav2's global costmap needs map→odom to activate. From Jazzy on it aborts the whole bringup after 60 s
without, and among look-alike places a standing robot can take longer than that.
"""

import copy
from pathlib import Path

from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node, PushRosNamespace, SetRemap
from launch_ros.descriptions import ParameterFile

from niching_mcl.core.errors import ParameterError
from niching_mcl.io.text_file import MAX_YAML_BYTES, read_text
from niching_mcl.ros.launching import (
    DRIVER_PARAMETERS,
    PREFIXED_FRAMES_ARGUMENT,
    description,
    from_file,
    include,
    is_true,
    namespace_of,
    nav2_bringup,
    section_of,
    temporary_file,
    tf_remappings,
    with_frame_prefix,
)
from niching_mcl.ros.nav2 import parameter_file, wiring

ARGUMENTS = {
    "namespace": ("", "The nodes' namespace, unless the including file has pushed one."),
    "prefixed_frames": PREFIXED_FRAMES_ARGUMENT,
    "map": ("", "The map's YAML file. Empty: map_server's yaml_filename in params_file."),
    "site": ("", "A site file, in place of map. The localizer then serves each floor's map itself."),
    "use_sim_time": ("false", "Follow /clock."),
    "params_file": ("", "A Nav2 parameter file. Empty: that of nav2_bringup."),
    "use_respawn": ("false", "Restart a process that dies."),
    "log_level": ("info", "Of each process."),
    "supervise": ("false", "Let Nav2 drive only while the robot is localized, and keep its goals meanwhile."),
    "relocalize": (
        "false",
        "DRIVE the robot until it is localized: at start, and with supervise whenever it is lost. "
        "A lidar does not see stairs.",
    ),
    "autostart": ("true", "Configure and activate the nodes."),
    "use_composition": ("false", "Run Nav2's servers in one process. The localizer runs beside it."),
    "use_localization": ("true", "false: start no localizer and no map server, and Nav2 at once."),
    "slam": ("false", "Run Nav2's SLAM in place of the localizer and the map server."),
    "keepout_mask": ("", "The keep-out zones' YAML file. From Kilted on."),
    "speed_mask": ("", "The speed zones' YAML file. From Kilted on."),
    "use_keepout_zones": ("auto", "auto: if there is a mask, or params_file has KEEPOUT_ZONE_ENABLED."),
    "use_speed_zones": ("auto", "auto: if there is a mask, or params_file has SPEED_ZONE_ENABLED."),
    "graph": ("", "The route server's graph file. From Kilted on."),
}
SWITCHES = "use_sim_time", "use_respawn", "autostart", "use_composition", "use_localization", "slam"
OPTIONAL_FILES = "keepout_mask", "speed_mask", "graph"


def generate_launch_description():
    return description(ARGUMENTS, actions)


def actions(context):
    given = context.launch_configurations
    namespace, arguments = namespace_of(given), nav2_arguments(given)
    is_supervised, is_slam = is_true(given["supervise"]), is_true(given["slam"])
    if is_slam and (is_supervised or is_true(given["relocalize"])):
        raise ParameterError("supervise and relocalize need the localizer, which slam:=true replaces")
    if is_slam and is_true(given["prefixed_frames"]):
        raise ParameterError("prefixed_frames does not rename the frames of slam:=true")
    has_localizer = not is_slam and is_true(given["use_localization"])
    if given["site"] and not has_localizer:
        raise ParameterError(
            "site needs the localizer, which slam:=true and use_localization:=false leave out"
        )
    if is_true(given["relocalize"]) and not (has_localizer or is_supervised):
        raise ParameterError("with use_localization:=false, relocalize needs supervise:=true")

    # Nav2 starts after this file's scope has ended. So it is handed all that was set in there.
    scope = {name: copy.copy(value) for name, value in given.items()}
    nav2 = GroupAction(
        [
            OpaqueFunction(function=lambda later: later.launch_configurations.update(scope)),
            PushRosNamespace(namespace),
            *(SetRemap(*rule) for rule in tf_remappings(given) if is_true(given["prefixed_frames"])),
            *(SetRemap(*rule) for rule in wiring.nav2_remappings() if is_supervised),
            *navigation(context, arguments),
        ]
    )
    supervision = [supervisor(given, arguments["params_file"])] if is_supervised else []
    if not has_localizer:
        return [*supervision, nav2]

    # The container starts with Nav2, too late for the map server.
    own = {"use_composition": "False", "relocalize": "False" if is_supervised else given["relocalize"]}
    localization = include(Path(__file__).with_name("localization.launch.py"), arguments | own)
    waiter = Node(
        package="niching_mcl",
        executable="wait",
        namespace=namespace,
        remappings=tf_remappings(given),
        output="screen",
        on_exit=lambda ended, _context: nav2 if ended.returncode == 0 else None,
    )
    return [GroupAction([PushRosNamespace(namespace), localization]), *supervision, waiter]


def nav2_arguments(given):
    """This file's arguments in the form that Nav2's files need. Those evaluate some switches as Python."""
    path = Path(given["params_file"] or nav2_bringup() / "params" / "nav2_params.yaml").expanduser()
    text = read_text(path, "the parameter file", ParameterError, MAX_YAML_BYTES)
    zones = {zone: uses_zone(given, text, zone) for zone in parameter_file.ZONE_PLACEHOLDERS}
    filled = parameter_file.filled_in(text, namespace_of(given), zones)
    return {
        "namespace": namespace_of(given).rstrip("/"),
        "use_namespace": "False",  # it is pushed already
        "params_file": with_frame_prefix(str(path) if filled == text else temporary_file(filled), given),
        **{name: str(is_true(given[name])) for name in SWITCHES},
        **{f"use_{zone}_zones": str(is_used) for zone, is_used in zones.items()},
        **{name: str(Path(given[name]).expanduser()) for name in OPTIONAL_FILES if given[name]},
    }


def uses_zone(given, text, zone):
    wanted = given[f"use_{zone}_zones"]
    if wanted == "auto":
        return bool(given[f"{zone}_mask"]) or parameter_file.mentions_zone(text, zone)
    return is_true(wanted)


def navigation(context, arguments):
    """Nav2's own bringup, less AMCL and its map server."""
    bringup = nav2_bringup() / "launch" / "bringup_launch.py"
    declared = PythonLaunchDescriptionSource(str(bringup)).get_launch_description(context).entities
    known = {entity.name for entity in declared if isinstance(entity, DeclareLaunchArgument)}
    for name in OPTIONAL_FILES:
        if name in arguments and name not in known:
            raise ParameterError(f"this Nav2's bringup has no argument {name}, so the file would be ignored")
        if name in arguments and not Path(arguments[name]).is_file():
            raise ParameterError(f"{name}: there is no file {arguments[name]}")
    if is_true(arguments["slam"]):
        return [include(bringup, arguments)]
    if "use_localization" in known:
        return [include(bringup, arguments | {"use_localization": "False"})]
    # Humble's always starts AMCL.
    containers = (
        [container(context.launch_configurations, arguments)] if is_true(arguments["use_composition"]) else []
    )
    return [*containers, include(bringup.with_name("navigation_launch.py"), arguments)]


def container(given, arguments):
    """The process for Nav2's servers. The costmaps inside them take their parameters from it."""
    from nav2_common.launch import RewrittenYaml  # here, so that a missing Nav2 gets a clear error

    rewritten = RewrittenYaml(
        source_file=arguments["params_file"],
        root_key=arguments["namespace"],
        param_rewrites={"use_sim_time": arguments["use_sim_time"]},
        convert_types=True,
    )
    return Node(
        package="rclcpp_components",
        executable="component_container_isolated",
        name=given.get("container_name", "nav2_container"),
        parameters=[ParameterFile(rewritten, allow_substs=True)],
        arguments=["--ros-args", "--log-level", given["log_level"]],
        remappings=tf_remappings(given),
        output="screen",
    )


def supervisor(given, params_file):
    servers = (nav2_bringup() / "launch" / "navigation_launch.py").read_text(encoding="utf-8")
    has_collision_monitor = "nav2_collision_monitor" in servers
    shared = section_of(params_file, "amcl", (*DRIVER_PARAMETERS, "global_frame_id", "transform_tolerance"))
    own = {name: is_true(given[name]) for name in ("use_sim_time", "relocalize")}
    own |= {"keep_goals": True, "bypass_at_start": has_collision_monitor}
    base_topic = section_of(params_file, "collision_monitor").get("cmd_vel_out_topic", "cmd_vel")
    chain = wiring.collision_monitor_remappings(base_topic) if has_collision_monitor else []
    return Node(
        package="niching_mcl",
        executable="supervisor",
        name="supervisor",
        namespace=namespace_of(given),
        parameters=[shared, *from_file(params_file, "supervisor"), own],
        remappings=[*tf_remappings(given), *chain],
        arguments=["--ros-args", "--log-level", given["log_level"]],
        respawn=is_true(given["use_respawn"]),
        output="screen",
    )
