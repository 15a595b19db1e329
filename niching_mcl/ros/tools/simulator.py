"""The simulator as a node."""

import logging
import math
from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String, UInt32
from std_srvs.srv import Empty

from niching_mcl.core.declarations import Value
from niching_mcl.core.errors import MapError, NichingMclError, PoseError
from niching_mcl.core.poses import IDENTITY, Pose, relative
from niching_mcl.io.cdr import encoding
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.io.maps.map_file import load_map
from niching_mcl.io.site_file import load_site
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
from niching_mcl.sim.site import camera, three_floors
from niching_mcl.sim.site.radio import Radio
from niching_mcl.sim.site.simulation import SiteSimulation
from niching_mcl.sim.worlds import WORLDS, World, world_of

log = logging.getLogger(__name__)

_LIVE_PARAMETERS = "explorer", "speed", "faults", "fault_size"
_LONGEST_PERIOD = 1e6
_NAV2_BASE_FRAME = "base_link"  # Nav2's parameter file uses it beside base_footprint


class SimulatorNode(Node):
    """Raises a NichingMclError if its map, its site or a parameter is unusable."""

    def __init__(self) -> None:
        super().__init__("simulator")
        LogRelay(self)
        declarations = SimulatorParameters.declarations()
        fixed = frozenset(declarations).difference(_LIVE_PARAMETERS)
        values = NodeParameters(self, declarations, given_at_start(self), self._change, fixed).values
        settings = SimulatorParameters.from_values(values)
        seed = settings.seed if settings.seed >= 0 else None
        self._simulation, script = (_on_site if settings.site else _on_map)(settings, seed)
        self._building = self._simulation if isinstance(self._simulation, SiteSimulation) else None
        self._script = self._once_heard(script) if settings.story and script else iter(())
        self._ride: Iterator[Observation] = iter(())
        self._command, self._odom = (0.0, 0.0), IDENTITY
        self._faults = Injector([], max(settings.seed, 0))

        endpoints, self._pacing = Endpoints(self), Endpoints(self)
        grid = self._simulation.world.grid if settings.publish_map and not settings.site else None
        self._robot = RobotTopics(endpoints, grid, _NAV2_BASE_FRAME)
        self._odometry = endpoints.publisher(Odometry, "odom", RELIABLE)
        self._truth = endpoints.publisher(PoseStamped, "ground_truth", RELIABLE)
        self._lidar_3d, self._cloud_rng = LIDARS_3D.get(settings.lidar_3d), np.random.default_rng(seed)
        if self._lidar_3d:
            self._points = endpoints.publisher(PointCloud2, "points", RELIABLE)
        self._radio = Radio(settings.fix_noise, settings.false_fixes, seed) if settings.fix_noise else None
        if self._radio:
            self._fixes = endpoints.publisher(PoseWithCovarianceStamped, "pose_fix", RELIABLE)
        if self._building:
            self._floors = endpoints.publisher(String, "ground_truth_floor", LATCHED)
            self._published_floor: str | None = None
            endpoints.subscription(String, "ride_to", self._on_ride, RELIABLE)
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

    def _once_heard(self, observations: Iterator[Observation]) -> Iterator[Observation]:
        first = next(observations)
        log.info("waiting for a localizer")
        while not self._robot.is_heard:
            yield first
        yield from observations

    def _step(self) -> None:
        collisions = self._simulation.collisions
        now = next(self._ride, None) or next(self._script, None)
        now = now or self._simulation.step(None if self._explores else self._command)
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
        if self._radio and (fix := self._radio.fix(now, self._simulation.world.grid)):
            self._fixes.publish(encoding.pose_with_covariance(stamp, FRAMES.global_frame, *fix))
        if self._building:
            self._publish_site(self._building, stamp, now.truth)

    def _publish_site(self, simulation: SiteSimulation, stamp: int, truth: Pose) -> None:
        if simulation.floor != self._published_floor:
            self._published_floor = simulation.floor
            self._floors.publish(String(data=simulation.floor))
        self._robot.mount(stamp, camera.FRAME, camera.MOUNT)
        for name, pose in simulation.tags_seen_from(truth).items():
            self._robot.sight(stamp, camera.FRAME, name, pose)

    def _on_ride(self, floor: String) -> None:
        assert self._building
        try:
            self._ride, self._script = self._building.ride(floor.data), iter(())
        except PoseError as error:
            log.warning("no ride: %s", error)

    def _obey(self, twist: Twist) -> None:
        command = twist.linear.x, twist.angular.z
        if math.hypot(*command) < 1e3:
            self._command = command
        else:
            log.warning("ignoring the velocity command (%g, %g)", *command)

    def _on_kidnap_pose(self, message: PoseStamped) -> None:
        frame = message.header.frame_id.lstrip("/")
        floor = frame if self._building and frame in self._building.site.floors else None
        try:
            if floor is None and frame not in ("", FRAMES.global_frame):
                raise PoseError(f"its frame is {message.header.frame_id!r}, not {FRAMES.global_frame!r}")
            place = transforms.checked(
                transforms.from_message(message.pose.position, message.pose.orientation)
            )
        except PoseError as error:
            log.warning("ignoring the pose for a kidnap: %s", error)
        else:
            self._kidnap(transforms.to_pose(place), floor)

    def _kidnap(self, pose: Pose | None, floor: str | None = None) -> None:
        try:
            if self._building:
                self._building.kidnap(pose, floor)
            else:
                self._simulation.kidnap(pose)
        except NichingMclError as error:
            log.warning("no kidnap: %s", error)
        else:
            self._script = self._ride = iter(())
            log.info("kidnapped to x %.2f m, y %.2f m, yaw %.2f rad", *self._simulation.truth)


def _on_map(
    settings: SimulatorParameters, seed: int | None
) -> tuple[Simulation, Iterator[Observation] | None]:
    """The simulation, and its story if it has one."""
    world = _world(settings.map)
    if settings.moved_obstacles:
        world = with_moved_obstacles(world, settings.moved_obstacles, seed)
    simulation = Simulation(
        world, ROBOTS[settings.robot], seed=seed, pose=world.start, people=settings.people
    )
    return simulation, story.story(simulation) if settings.map == story.WORLD else None


def _on_site(
    settings: SimulatorParameters, seed: int | None
) -> tuple[Simulation, Iterator[Observation] | None]:
    """The same for a site."""
    site = load_site(three_floors.FILE if settings.site == three_floors.NAME else settings.site)
    is_shipped = site == load_site(three_floors.FILE)
    simulation = SiteSimulation(
        site,
        ROBOTS[settings.robot],
        seed=seed,
        pose=three_floors.START if is_shipped else None,
        people=settings.people,
        moved_obstacles=settings.moved_obstacles,
    )
    return simulation, three_floors.tour(simulation) if is_shipped else None


def _world(name: str) -> World:
    if name in WORLDS:
        return WORLDS[name]()
    if "." not in name and "/" not in name:
        raise MapError(f"the map must be a YAML file or one of {', '.join(WORLDS)}, not {name!r}")
    return world_of(load_map(name))
