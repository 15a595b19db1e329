"""One robot in one world."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.errors import MapError, ParameterError, PoseError
from niching_mcl.core.poses import IDENTITY, Pose, checked_pose, compose, relative
from niching_mcl.core.scan import Scan
from niching_mcl.sim.disturbances import Crowd
from niching_mcl.sim.explorer import FEELERS, Explorer
from niching_mcl.sim.obstacles import Obstacles
from niching_mcl.sim.robots import PAPER_ROBOT, Robot
from niching_mcl.sim.worlds import World

_AROUND = np.arange(32) * (math.tau / 32)
_FRONT = np.linspace(-math.pi / 2, math.pi / 2, 25)
_REMEMBERED = 64  # steps
_PIECES = 24  # of a sweep, each cast from one place
_ARRIVED = 0.01
_PLACEMENT_TRIES = 10_000


@dataclass(frozen=True)
class Observation:
    """What the robot senses at one time, and where it really is."""

    time: float
    odom: Pose
    velocity: tuple[float, float]
    """Forward and turning, as odometry measured them over the last step."""
    scan: Scan
    truth: Pose
    stalled: float = 0.0
    """Metres so far that the wheels were told to drive, and could not."""


class Simulation:
    """Starts at `pose`, or else at a random one. `people` is the share of the beams that a crowd hides."""

    def __init__(
        self,
        world: World,
        robot: Robot = PAPER_ROBOT,
        *,
        seed: int | None = None,
        pose: Pose | None = None,
        people: float = 0.0,
    ) -> None:
        if not 0 <= people <= 1:
            raise ParameterError(f"the share of beams that people hide must be from 0 to 1, not {people:g}")
        self.robot = robot
        # Separate streams: a seed gives the same route whatever the lidar and the crowd.
        streams = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(4))
        self._route_rng, self._odometry_rng, self._lidar_rng, crowd_rng = streams
        self._enter(world)
        self._explorer = Explorer(robot, self._route_rng)
        self._crowd = Crowd(people, crowd_rng) if people else None
        self._bearings = robot.lidar.angle_min + robot.lidar.angle_increment * np.arange(robot.lidar.beams)
        self._steps = 0
        self.collisions = 0
        """How often the robot has run into something. Pushing on against it counts once."""
        self._is_blocked, self._stalled = False, 0.0
        self.odom = self.truth = IDENTITY
        self._past: deque[tuple[Pose, Pose]] = deque(maxlen=_REMEMBERED)
        self.kidnap(pose)

    @property
    def time(self) -> float:
        """Seconds, at the end of the latest step."""
        return self._steps * self.robot.period

    def step(self, command: tuple[float, float] | None = None) -> Observation:
        """Drive for one period at (m/s, rad/s), or under the explorer. The robot stops at obstacles."""
        robot = self.robot
        if command is None:
            command = self._explorer.command(self._impassable.ranges(self.truth, FEELERS, robot.caution))
        if not all(map(math.isfinite, command)):
            raise PoseError(f"the velocity command must be finite, not ({command[0]:g}, {command[1]:g})")
        turn = command[1] * robot.period
        distance = self._passable(command[0] * robot.period, turn)
        if command[0]:
            was_blocked, self._is_blocked = self._is_blocked, abs(distance) < abs(command[0] * robot.period)
            self.collisions += self._is_blocked and not was_blocked
        self._stalled += command[0] * robot.period - distance
        self.truth = _advanced(self.truth, distance, turn)
        if distance or turn:
            distance, turn = self._measured(distance, turn)
            self.odom = _advanced(self.odom, distance, turn)
        self._steps += 1
        velocity = distance / robot.period, turn / robot.period
        self._past.appendleft((self.odom, self.truth))
        # A scan can only be handed over once its sweep, and the odometry of its stamp, lie in the past.
        taken = max(robot.lidar.sweep_time, -robot.lidar.clock_offset)
        stamped = taken + robot.lidar.clock_offset
        time = self.time - stamped
        odom, truth = self.before(stamped)[0], self.before(taken)[1]
        return Observation(time, odom, velocity, self._scan(taken, time), truth, self._stalled)

    def run(self, steps: int, command: tuple[float, float] | None = None) -> Iterator[Observation]:
        """`step`, that many times."""
        return (self.step(command) for _ in range(steps))

    def follow(self, waypoints: Iterable[tuple[float, float]]) -> Iterator[Observation]:
        """Drive straight to each point in turn. Ends early if an obstacle is in the way."""
        robot = self.robot
        for waypoint in waypoints:
            while True:
                x, y, _ = relative(self.truth, (*waypoint, 0.0))
                distance, bearing = math.hypot(x, y), math.atan2(y, x)
                if distance < _ARRIVED:
                    break
                if abs(bearing) > robot.turn_rate * robot.period:
                    yield self.step((0.0, math.copysign(robot.turn_rate, bearing)))
                elif self._passable(_ARRIVED, bearing) < _ARRIVED:
                    return
                else:
                    yield self.step((min(robot.speed, distance / robot.period), bearing / robot.period))

    def kidnap(self, pose: Pose | None = None) -> None:
        """Carry the robot to `pose`, or to a random one. Odometry notices nothing."""
        pose = self._random_pose() if pose is None else checked_pose(pose, "the robot's pose")
        if self._clearance(pose, self.robot.radius) == 0:
            raise PoseError(f"the robot cannot stand at ({pose[0]:g}, {pose[1]:g}): that is not free space")
        self.truth, self._is_blocked = pose, False
        self._past.clear()
        self._past.append((self.odom, pose))

    def _enter(self, world: World) -> None:
        self.world, reality = world, world.reality
        self.opaque = Obstacles(reality, reality.occupied, walled=False)
        self._impassable = Obstacles(reality, ~reality.free, walled=True)

    def _random_pose(self) -> Pose:
        grid, rng = self.world.reality, self._route_rng
        free, margin = np.flatnonzero(grid.free), 2 * self.robot.radius
        for _ in range(_PLACEMENT_TRIES if len(free) else 0):
            row, column = divmod(int(rng.choice(free)), grid.cells.shape[1])
            x, y = (column + rng.random()) * grid.resolution, (row + rng.random()) * grid.resolution
            pose = compose(grid.origin, (x, y, rng.uniform(-math.pi, math.pi)))
            if self._clearance(pose, margin) >= margin:
                return pose
        raise MapError(f"the map has no free space {2 * margin:g} m across for the robot to stand in")

    def _clearance(self, pose: Pose, reach: float) -> float:
        return float(self._impassable.ranges(pose, _AROUND, reach).min())

    def _passable(self, distance: float, turn: float) -> float:
        """As much of `distance` as the robot's body can travel after turning."""
        if not distance:
            return 0.0
        radius, heading = self.robot.radius, turn + (math.pi if distance < 0 else 0.0)
        reach = abs(distance) + radius
        ranges = np.minimum(self._impassable.ranges(self.truth, heading + _FRONT, reach), 2 * reach)
        overlap = radius**2 - (ranges * np.sin(_FRONT)) ** 2
        contacts = (ranges * np.cos(_FRONT) - np.sqrt(np.abs(overlap)))[overlap > 0]
        return math.copysign(max(0.0, min(abs(distance), float(contacts.min()))), distance)

    def _measured(self, distance: float, turn: float) -> tuple[float, float]:
        (translation, rotation), slip = self.robot.odometry_noise, self.robot.odometry_slip
        return (
            self._odometry_rng.normal(distance, math.hypot(translation, slip * distance)),
            self._odometry_rng.normal(turn, math.hypot(rotation, slip * turn)),
        )

    def before(self, seconds: float) -> tuple[Pose, Pose]:
        """The odometry and the true pose so long ago."""
        steps, share = divmod(min(seconds / self.robot.period, len(self._past) - 1), 1)
        if not share:
            return self._past[int(steps)]
        odom, truth = (
            _between(*pair, share)
            for pair in zip(self._past[int(steps)], self._past[int(steps) + 1], strict=True)
        )
        return odom, truth

    def _swept_ranges(self, ago: float, increment: float) -> Floats:
        lidar, pieces = self.robot.lidar, []
        for beams in np.array_split(np.arange(lidar.beams), min(_PIECES, lidar.beams)):
            first, last = (
                compose(self.before(max(ago - increment * beam, 0.0))[1], lidar.mount)
                for beam in beams[[0, -1]].tolist()
            )
            turns = np.linspace(-0.5, 0.5, len(beams)) * relative(first, last)[2]
            pieces.append(
                self.opaque.ranges(_between(first, last, 0.5), self._bearings[beams] + turns, lidar.range_max)
            )
        return np.concatenate(pieces)

    def _scan(self, ago: float, stamp: float) -> Scan:
        lidar = self.robot.lidar
        pose, increment = (
            compose(self.before(ago)[1], lidar.mount),
            lidar.sweep_time * lidar.angle_increment / math.tau,
        )
        ranges = (
            self._swept_ranges(ago, increment)
            if increment
            else self.opaque.ranges(pose, self._bearings, lidar.range_max)
        )
        if self._crowd:
            self._crowd.walk(pose, self.robot.period)
            ranges = self._crowd.hide(pose, self._bearings, ranges)
        ranges += self._lidar_rng.normal(0, lidar.noise, lidar.beams)
        ranges = np.where(ranges < lidar.range_max, np.maximum(ranges, 1e-3), np.inf)
        return Scan(
            ranges,
            lidar.angle_min,
            lidar.angle_increment,
            lidar.range_min,
            lidar.range_max,
            lidar.mount,
            "",
            increment,
            stamp,
        )


def _between(start: Pose, end: Pose, share: float) -> Pose:
    x, y, yaw = relative(start, end)
    return compose(start, (share * x, share * y, share * yaw))


def _advanced(pose: Pose, distance: float, turn: float) -> Pose:
    """Turn, then drive straight, as in Kootstra and de Boer's Table 1."""
    return compose(pose, (distance * math.cos(turn), distance * math.sin(turn), turn))
