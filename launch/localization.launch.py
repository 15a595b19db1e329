"""Replaces nav2_bringup's localization_launch.py: the map server, this localizer and their manager."""

from launch_ros.actions import LoadComposableNodes, Node
from launch_ros.descriptions import ComposableNode

from niching_mcl.core.errors import ParameterError
from niching_mcl.ros.launching import (
    DRIVER_PARAMETERS,
    PREFIXED_FRAMES_ARGUMENT,
    description,
    from_file,
    is_true,
    namespace_of,
    section_of,
    tf_remappings,
    with_frame_prefix,
)

ARGUMENTS = {
    "namespace": ("", "The nodes' namespace, unless the including file has pushed one."),
    "prefixed_frames": PREFIXED_FRAMES_ARGUMENT,
    "map": ("", "The map's YAML file. Empty: map_server's yaml_filename in params_file."),
    "site": ("", "A site file, in place of map. The localizer then serves each floor's map itself."),
    "use_sim_time": ("false", "Follow /clock."),
    "params_file": ("", "A Nav2 parameter file. Empty: the defaults, which are Nav2's."),
    "autostart": ("true", "Configure and activate the nodes."),
    "use_composition": ("false", "Load the map server and the manager into a running container."),
    "container_name": ("nav2_container", "That container. The localizer runs beside it."),
    "use_intra_process_comms": ("false", "Within that container."),
    "use_respawn": ("false", "Restart a process that dies."),
    "log_level": ("info", "Of each process."),
    "relocalize": ("false", "DRIVE the robot at once, until it is localized. A lidar does not see stairs."),
}


def generate_launch_description():
    return description(ARGUMENTS, nodes)


def nodes(context):
    given = context.launch_configurations
    namespace, remappings = namespace_of(given), tf_remappings(given)
    params_file = with_frame_prefix(given["params_file"], given)

    def is_on(name):
        return is_true(given[name])

    def settings(name, **overrides):
        parameters = [
            *from_file(params_file, name),
            {"use_sim_time": is_on("use_sim_time"), **overrides},
        ]
        return {"name": name, "namespace": namespace, "parameters": parameters, "remappings": remappings}

    def process(package, executable, settings, respawn_delay=2.0):
        return Node(
            package=package,
            executable=executable,
            output="screen",
            respawn=is_on("use_respawn"),
            respawn_delay=respawn_delay,
            arguments=["--ros-args", "--log-level", given["log_level"]],
            **settings,
        )

    def component(package, plugin, settings):
        extra = [{"use_intra_process_comms": is_on("use_intra_process_comms")}]
        return ComposableNode(
            package=package, plugin=f"{package}::{plugin}", extra_arguments=extra, **settings
        )

    site = {"site": given["site"]} if given["site"] else {}
    has_site = bool(site or section_of(params_file, "amcl", ["site"]).get("site"))
    if has_site and given["map"]:
        raise ParameterError("give map or site, not both: a site file names its own maps")

    # The manager calls a silent node after 4 s, and waits for ever if its successor is not listening by then.
    localizer = process("niching_mcl", "localizer", settings("amcl", **site), respawn_delay=0.2)
    server = settings("map_server", **({"yaml_filename": given["map"]} if given["map"] else {}))
    managed = ["amcl"] if has_site else ["map_server", "amcl"]
    manager = settings("lifecycle_manager_localization", autostart=is_on("autostart"), node_names=managed)
    own = [localizer]
    if is_on("relocalize"):
        driver = settings("relocalize", autostart=True)
        driver["parameters"].insert(0, section_of(params_file, "amcl", DRIVER_PARAMETERS))
        # Never respawned: it would start to drive again.
        own.append(Node(package="niching_mcl", executable="relocalize", output="screen", **driver))
    if not is_on("use_composition"):
        return [
            *own,
            *([] if has_site else [process("nav2_map_server", "map_server", server)]),
            process("nav2_lifecycle_manager", "lifecycle_manager", manager),
        ]
    components = [
        *([] if has_site else [component("nav2_map_server", "MapServer", server)]),
        component("nav2_lifecycle_manager", "LifecycleManager", manager),
    ]
    container = f"{namespace.rstrip('/')}/{given['container_name']}"
    return [
        *own,
        LoadComposableNodes(target_container=container, composable_node_descriptions=components),
    ]
