"""The localizer at once, and the rest of Nav2 as soon as the robot has a pose.

Nav2's global costmap needs map→odom to activate. From Jazzy on it aborts the whole bringup after 60 s
without, and among look-alike places a standing robot can take longer than that.
"""

from pathlib import Path

from ament_index_python import get_package_share_directory
from launch.actions import GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node, PushRosNamespace

from niching_mcl.ros.launching import description, is_true, namespace_of

ARGUMENTS = {
    "namespace": ("", "The nodes' namespace, unless the including file has pushed one."),
    "map": ("", "The map's YAML file. Empty: map_server's yaml_filename in params_file."),
    "use_sim_time": ("false", "Follow /clock."),
    "params_file": ("", "A Nav2 parameter file. Empty: that of nav2_bringup."),
    "use_respawn": ("false", "Restart a process that dies."),
    "log_level": ("info", "Of each process."),
    "relocalize": ("false", "DRIVE the robot at once, until it is localized. A lidar does not see stairs."),
}


def generate_launch_description():
    return description(ARGUMENTS, actions)


def actions(context):
    given = context.launch_configurations
    nav2 = Path(get_package_share_directory("nav2_bringup"))
    namespace = namespace_of(given)
    arguments = {
        "namespace": namespace.rstrip("/"),
        "params_file": str(Path(given["params_file"] or nav2 / "params" / "nav2_params.yaml").expanduser()),
        # Nav2 evaluates some switches as Python.
        **{name: str(is_true(given[name])) for name in ("use_sim_time", "use_respawn")},
        "use_composition": "False",
        "autostart": "True",
        "log_level": given["log_level"],
        "relocalize": given["relocalize"],
    }

    def include(path):
        source = PythonLaunchDescriptionSource(str(path))
        included = IncludeLaunchDescription(source, launch_arguments=list(arguments.items()))
        return GroupAction([PushRosNamespace(namespace), included])

    def navigate(ended, _context):
        return include(nav2 / "launch" / "navigation_launch.py") if ended.returncode == 0 else None

    return [
        include(Path(__file__).with_name("localization.launch.py")),
        Node(
            package="niching_mcl",
            executable="wait",
            namespace=namespace,
            remappings=[("/tf", "tf")],
            output="screen",
            on_exit=navigate,
        ),
    ]
