"""The nodes' own parameters. This module imports without ROS, so the parameter reference can read it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from niching_mcl.core.declarations import ParameterGroup, Value, parameter
from niching_mcl.core.errors import ParameterError
from niching_mcl.core.flattening import CloudParameters
from niching_mcl.core.poses import MAX_COORDINATE
from niching_mcl.core.site import Site
from niching_mcl.parameters import DECLARATIONS, resolve
from niching_mcl.sim.lidar_3d import LIDARS_3D
from niching_mcl.sim.robots import ROBOTS

_COORDINATES = -MAX_COORDINATE, MAX_COORDINATE


def names_in(text: str) -> list[str]:
    """The entries of a list parameter, which is held as text with commas."""
    return list(filter(None, map(str.strip, text.split(","))))


@dataclass(frozen=True)
class FrameParameters(ParameterGroup):
    """Frames"""

    global_frame: str = parameter("map", "The map's frame.", name="global_frame_id")
    odom_frame: str = parameter("odom", "The odometry frame.", name="odom_frame_id")
    base_frame: str = parameter("base_footprint", "The robot's frame.", name="base_frame_id")
    odom_source: str = parameter(
        "auto",
        "Where odometry comes from. `auto` is TF when that links odom to base, or else the `odom` topic. "
        "`lidar`: there are no wheels, and the node publishes odom→base itself.",
        choices=("auto", "tf", "topic", "lidar"),
    )
    tf_broadcast: bool = parameter(True, "Publish map→odom.")
    transform_tolerance: float = parameter(
        1.0, "Seconds added to the stamp of map→odom, and the longest that a scan waits for TF.", 0, 3600
    )

    def __post_init__(self) -> None:
        fields = "global_frame", "odom_frame", "base_frame"
        for field in fields:
            object.__setattr__(self, field, getattr(self, field).lstrip("/"))
            if not getattr(self, field):
                raise ParameterError(f"parameter {field}_id must not be empty")
        if self.global_frame in (self.odom_frame, self.base_frame):
            raise ParameterError("parameter global_frame_id must differ from odom_frame_id and base_frame_id")


@dataclass(frozen=True)
class TopicParameters(ParameterGroup):
    """Topics"""

    scan_topic: str = parameter(
        "scan", "The topic of the scans: LaserScan, or [PointCloud2](point-clouds.md)."
    )
    scan_topics: str = parameter("", "The topics of more lidars, beside `scan_topic`.", is_list=True)
    map_topic: str = parameter("map", "The map's topic.")
    site: str = parameter("", "A site file, in place of a map. The node then publishes `map_topic` itself.")
    first_map_only: bool = parameter(False, "Ignore every map after the first usable one.")
    publish_when_ambiguous: bool = parameter(
        False, "Start `amcl_pose` and map→odom at the first hypothesis, without waiting to be `localized`."
    )
    track_map_changes: bool = parameter(
        False, "Publish `map_changes`, and warn on `/diagnostics` when much disagrees with the map."
    )
    allow_parameter_qos_overrides: bool = parameter(
        True, "Obey `qos_overrides.*` for depth, durability, history and reliability. Read at configure."
    )

    @property
    def all_scan_topics(self) -> list[str]:
        """`scan_topic` first."""
        return [self.scan_topic, *names_in(self.scan_topics)]


@dataclass(frozen=True)
class StartParameters(ParameterGroup):
    """Initial and saved pose"""

    set_initial_pose: bool = parameter(False, "Start from `initial_pose.*` at every activation.")
    x: float = parameter(0.0, "Metres.", *_COORDINATES, name="initial_pose.x")
    y: float = parameter(0.0, "Metres.", *_COORDINATES, name="initial_pose.y")
    z: float = parameter(0.0, "No effect: the filter is planar.", *_COORDINATES, name="initial_pose.z")
    yaw: float = parameter(0.0, "Radians.", *_COORDINATES, name="initial_pose.yaw")
    floor: str = parameter("", "Its floor. If empty, the scans decide.", name="initial_pose.floor")
    always_reset_initial_pose: bool = parameter(False, "At configure, forget the pose from before cleanup.")
    initialize_at_saved_pose: bool = parameter(False, "Start from the pose file, if it is usable.")
    saved_pose_filepath: str = parameter("/tmp/amcl_saved_pose", "The pose file.")
    save_pose_rate: float = parameter(
        0.5, "Writes of the pose file per second, while `localized`. Not positive: none.", -1000, 1000
    )
    saved_pose_max_age: float = parameter(
        604_800.0, "Seconds after which the pose file is stale. 0: never.", 0, 1e10
    )

    @property
    def pose_file(self) -> Path:
        """`saved_pose_filepath`, with `~` expanded."""
        return Path(os.path.expanduser(self.saved_pose_filepath))  # noqa: PTH111 (pathlib's may raise)


@dataclass(frozen=True)
class LifecycleParameters(ParameterGroup):
    """Lifecycle"""

    autostart_node: bool = parameter(False, "Configure and activate without a manager. Read at start.")
    bond_heartbeat_period: float = parameter(
        0.1, "Seconds between heartbeats to the lifecycle manager. Not positive: no bond.", -3600, 3600
    )
    freespace_downsampling: bool = parameter(False, "No effect. It is accepted because AMCL has it.")


LOCALIZER_GROUPS = FrameParameters, TopicParameters, CloudParameters, StartParameters, LifecycleParameters
LOCALIZER_DECLARATIONS = DECLARATIONS | {
    name: declaration for group in LOCALIZER_GROUPS for name, declaration in group.declarations().items()
}


@dataclass(frozen=True)
class Settings:
    """The values of all the localizer node's parameters."""

    frames: FrameParameters
    topics: TopicParameters
    clouds: CloudParameters
    start: StartParameters
    lifecycle: LifecycleParameters
    filter: dict[str, Value]
    site: Site | None = None
    """What the file `topics.site` holds."""

    @classmethod
    def from_values(cls, values: Mapping[str, Value]) -> "Settings":
        """Raises ParameterError if the values do not go together."""
        return cls(
            FrameParameters.from_values(values),
            TopicParameters.from_values(values),
            CloudParameters.from_values(values),
            StartParameters.from_values(values),
            LifecycleParameters.from_values(values),
            resolve({name: values[name] for name in DECLARATIONS}),
        )


@dataclass(frozen=True)
class RelocalizeParameters(ParameterGroup):
    """Relocalize node, with `odom_frame_id` and `base_frame_id`; all read at start"""

    autostart: bool = parameter(False, "Drive without a call of `~/start`, once.")
    enable_stamped_cmd_vel: bool = parameter(
        True,
        "`cmd_vel` takes the type of its subscribers. While there are none, or both kinds, it is "
        "TwistStamped if this is true, and else Twist. On Humble the default is false.",
    )
    scan_topic: str = parameter("scan", "The topic of a lidar that looks ahead.")
    robot_radius: float = parameter(0.2, "Metres. The robot must be able to turn on the spot.", 0.01, 2)
    max_speed: float = parameter(0.2, "Metres a second.", 0.01, 1)
    max_turn_rate: float = parameter(0.8, "Radians a second.", 0.05, 3)
    max_time: float = parameter(300.0, "Seconds after which it gives up.", 0, 86_400)
    max_distance: float = parameter(50.0, "Metres after which it gives up.", 0, 10_000)
    scan_timeout: float = parameter(0.5, "Seconds without a new scan after which it stops.", 0.01, 60)


RELOCALIZE_DECLARATIONS = RelocalizeParameters.declarations() | {
    name: LOCALIZER_DECLARATIONS[name] for name in ("odom_frame_id", "base_frame_id")
}


@dataclass(frozen=True)
class SupervisorParameters(ParameterGroup):
    """Supervisor node, with all of the relocalize node's but `autostart`; all read at start"""

    relocalize: bool = parameter(False, "Whenever the robot is not localized, drive until it is.")
    keep_goals: bool = parameter(
        False,
        "Serve Nav2's goals in its place, and hold them while the robot is not localized. This needs the "
        "remappings of `bringup.launch.py`, and the localizer's `global_frame_id` and `transform_tolerance`.",
    )
    bypass_at_start: bool = parameter(
        False, "Publish `cmd_vel_bypass` in place of `cmd_vel` until Nav2's collision monitor has started."
    )


SUPERVISOR_DECLARATIONS = SupervisorParameters.declarations() | {
    name: item for name, item in RELOCALIZE_DECLARATIONS.items() if name != "autostart"
}
SUPERVISOR_DECLARATIONS |= {
    name: LOCALIZER_DECLARATIONS[name] for name in ("global_frame_id", "transform_tolerance")
}


@dataclass(frozen=True)
class SimulatorParameters(ParameterGroup):
    """Simulator node"""

    map: str = parameter("ring_landmark", "A built-in world's name, or a map's YAML file. Read at start.")
    site: str = parameter("", "`three_floors` or a site file, in place of `map`. Read at start.")
    robot: str = parameter("paper", "The robot and its lidar. Read at start.", choices=tuple(ROBOTS))
    lidar_3d: str = parameter(
        "none", "A second sensor, which publishes `points`. Read at start.", choices=("none", *LIDARS_3D)
    )
    seed: int = parameter(0, "Negative: a new one each run. Read at start.", -(2**53), 2**53)
    people: float = parameter(0.0, "Share of the beams that moving people hide. Read at start.", 0, 1)
    moved_obstacles: float = parameter(
        0.0, "Share of the obstacles that have moved since the map was made. Read at start.", 0, 1
    )
    faults: str = parameter("", "What is wrong with the robot now, by the names of `stress`.", is_list=True)
    fault_size: float = parameter(0.5, "The size of those faults: 0 is mild, 1 is worst.", 0, 1)
    fix_noise: float = parameter(
        0.0, "Metres by which the fixes on `pose_fix` are off. 0: no fixes. Read at start.", 0, 1000
    )
    false_fixes: float = parameter(0.125, "Share of them that lie anywhere on the map. Read at start.", 0, 1)
    publish_map: bool = parameter(True, "Turn it off if a map server runs. Off on a site. Read at start.")
    story: bool = parameter(
        False,
        "A scripted drive: in `ring_landmark` past the landmark and through a kidnap, in `three_floors` from "
        "floor to floor. Read at start.",
    )
    enable_stamped_cmd_vel: bool = parameter(False, "`cmd_vel` is TwistStamped, not Twist. Read at start.")
    explorer: bool = parameter(True, "The robot drives by itself. Off: it obeys `cmd_vel`.")
    speed: float = parameter(1.0, "Simulated seconds per real second. 0 pauses.", 0, 10_000)
