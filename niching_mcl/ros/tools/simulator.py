"""The simulator as a node."""

import logging
import math
from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import UInt32
from std_srvs.srv import Empty

from niching_mcl.core.declarations import Value
from niching_mcl.core.errors import MapError, NichingMclError, PoseError
from niching_mcl.core.poses import IDENTITY, Pose, relative
from niching_mcl.io.cdr import encoding
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.io.maps.map_file import load_map
from niching_mcl.ros.declarations import SimulatorParameters, names_in
from niching_mcl.ros.endpoints import LATCHED, RELIABLE, Endpoints
from niching_mcl.ros.log_relay import LogRelay
from niching_mcl.ros.node_parameters import NodeParameters, given_at_start
from niching_mcl.ros.tools.robot_topics import FRAMES, RobotTopics
from niching_mcl.sim import story
from niching_mcl.sim.disturbances import with_moved_obstacles
from niching_mcl.sim.faults import checked_faults
from niching_mcl.sim.faults.injector import Injector, Moment
from niching_mcl.sim.lidar_3d import LIDARS_3D
from niching_mcl.sim.robots import ROBOTS
from niching_mcl.sim.simulation import Observation, Simulation
from niching_mcl.sim.worlds import WORLDS, World, world_of

log = logging.getLogger(__name__)

_LIVE_PARAMETERS = "explorer", "speed", "faults", "fault_size"
_LONGEST_PERIOD = 1e6
_NAV2_BASE_FRAME = "base_link"  # Nav2's parameter file uses it beside base_footprint


class SimulatorNode(Node):
    """Raises a NichingMclError if its map or a parameter is unusable."""

    def __init__(self) -> None:
        super().__init__("simulator")
        LogRelay(self)
        declarations = SimulatorParameters.declarations()
        fixed = frozenset(declarations).difference(_LIVE_PARAMETERS)
        values = NodeParameters(self, declarations, given_at_start(self), self._change, fixed).values
        settings = SimulatorParameters.from_values(values)
        world, seed = _world(settings.map), settings.seed if settings.seed >= 0 else None
        if settings.moved_obstacles:
            world = with_moved_obstacles(world, settings.moved_obstacles, seed)
        self._simulation = Simulation(
            world, ROBOTS[settings.robot], seed=seed, pose=world.start, people=settings.people
        )
        self._script = self._story() if settings.story and settings.map == story.WORLD else iter(())
        self._command, self._odom = (0.0, 0.0), IDENTITY
        self._faults = Injector([], max(settings.seed, 0))

        endpoints, self._pacing = Endpoints(self), Endpoints(self)
        self._robot = RobotTopics(endpoints, world.grid if settings.publish_map else None, _NAV2_BASE_FRAME)
        self._odometry = endpoints.publisher(Odometry, "odom", RELIABLE)
        self._truth = endpoints.publisher(PoseStamped, "ground_truth", RELIABLE)
        self._lidar_3d, self._cloud_rng = LIDARS_3D.get(settings.lidar_3d), np.random.default_rng(seed)
        if self._lidar_3d:
            self._points = endpoints.publisher(PointCloud2, "points", RELIABLE)
        self._collisions = endpoints.publisher(UInt32, "collisions", LATCHED)
        self._collisions.publish(UInt32(data=0))
        if settings.enable_stamped_cmd_vel:
            endpoints.subscription(
                TwistStamped, "cmd_vel", lambda stamped: self._obey(stamped.twist), RELIABLE
            )
        else:
            endpoints.subscription(Twist, "cmd_vel", self._obey, RELIABLE)
        endpoints.subscription(PoseStamped, "kidnap_pose", self._on_kidnap_pose, RELIABLE)
        endpoints.service(Empty, "kidnap", lambda _: self._kidnap(None))
        self._change(values)

    def _change(self, values: dict[str, Value]) -> None:
        settings = SimulatorParameters.from_values(values)
        self._faults.switch_to(checked_faults(names_in(settings.faults)), settings.fault_size)
        self._explores = settings.explorer
        if not settings.explorer:
            self._script = iter(())
        self._pacing.close()
        if settings.speed:
            self._pacing.timer(
                min(self._simulation.robot.period / settings.speed, _LONGEST_PERIOD), self._step
            )

    def _story(self) -> Iterator[Observation]:
        observations = story.story(self._simulation)
        first = next(observations)
        log.info("waiting for a localizer")
        while not self._robot.is_heard:
            yield first
        yield from observations

    def _step(self) -> None:
        collisions = self._simulation.collisions
        now = next(self._script, None) or self._simulation.step(None if self._explores else self._command)
        if self._simulation.collisions > collisions:
            self._collisions.publish(UInt32(data=self._simulation.collisions))
        stamp = round(now.time * SECOND)
        self._truth.publish(encoding.pose_stamped(stamp, FRAMES.global_frame, now.truth))
        spoiled = self._faults.spoil(Moment(now.time, now.odom, now.scan, now.truth, now.stalled))
        odom, velocity = spoiled.odom or now.odom, now.velocity
        if self._faults.episodes:
            (ahead, _, turn), period = relative(self._odom, odom), self._simulation.robot.period
            velocity = ahead / period, turn / period
        self._odom = odom
        self._odometry.publish(encoding.odometry(stamp, FRAMES.odom_frame, FRAMES.base_frame, odom, velocity))
        self._robot.publish(stamp, odom, spoiled.scan)
        if self._lidar_3d:
            cloud = self._lidar_3d.sweep(self._simulation, self._cloud_rng).message
            self._robot.mount(stamp, cloud.frame, self._lidar_3d.mount)
            self._points.publish(encoding.cloud(cloud))

    def _obey(self, twist: Twist) -> None:
        command = twist.linear.x, twist.angular.z
        if math.hypot(*command) < 1e3:
            self._command = command
        else:
            log.warning("ignoring the velocity command (%g, %g)", *command)

    def _on_kidnap_pose(self, message: PoseStamped) -> None:
        try:
            if message.header.frame_id.lstrip("/") not in ("", FRAMES.global_frame):
                raise PoseError(f"its frame is {message.header.frame_id!r}, not {FRAMES.global_frame!r}")
            place = transforms.checked(
                transforms.from_message(message.pose.position, message.pose.orientation)
            )
        except PoseError as error:
            log.warning("ignoring the pose for a kidnap: %s", error)
        else:
            self._kidnap(transforms.to_pose(place))

    def _kidnap(self, pose: Pose | None) -> None:
        try:
            self._simulation.kidnap(pose)
        except NichingMclError as error:
            log.warning("no kidnap: %s", error)
        else:
            self._script = iter(())
            log.info("kidnapped to x %.2f m, y %.2f m, yaw %.2f rad", *self._simulation.truth)


def _world(name: str) -> World:
    if name in WORLDS:
        return WORLDS[name]()
    if "." not in name and "/" not in name:
        raise MapError(f"the map must be a YAML file or one of {', '.join(WORLDS)}, not {name!r}")
    return world_of(load_map(name))
