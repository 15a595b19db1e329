"""A robot's true pose at every tick, built up one manoeuvre at a time."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats, Places
from niching_mcl.core.poses import Pose, compose, relative, wrap_angle
from niching_mcl.sim.robots import Lidar
from niching_mcl.sim.scenarios.paths import CLEARANCE, STEP, Paths
from niching_mcl.sim.scenarios.vehicles import Vehicle
from niching_mcl.sim.scenarios.walls import Walls

TICK = 0.02
"""Seconds."""
_ACCELERATION = 1.5  # metres, or twice as many radians, a second squared
_RADIUS = 0.17  # metres from the robot's middle to a wall that it touches
_WHEELBASE = 0.15  # metres by which a car's rear axle trails the way
_NUDGING = 0.25  # metres a second towards a wall
_SCALE_ERROR = 0.01  # standard deviation, of a sound robot's distances and angles
_WHEEL_NOISE = 0.01  # metres or radians of standard deviation, after a metre or a radian
_FEELERS = Lidar(beams=72, range_min=0.0, range_max=5.0, noise=0.0)


class Route(NamedTuple):
    """One row for each tick. Headings do not wrap, so rows can be interpolated."""

    poses: Floats
    odometry: Floats
    stalled: Floats
    """Metres so far that the wheels were told to drive, and could not."""

    @property
    def duration(self) -> float:
        """Seconds."""
        return (len(self.poses) - 1) * TICK


def at(rows: Floats, times: Floats) -> Floats:
    """A route's rows at these seconds."""
    ticks = (times / TICK).clip(0, len(rows) - 1.001)
    before = ticks.astype(int)
    earlier = rows.take(before, axis=0)
    return earlier + ((ticks - before) * (rows.take(before + 1, axis=0) - earlier).T).T


def pose_of(row: list[float]) -> Pose:
    """With its heading wrapped."""
    return row[0], row[1], wrap_angle(row[2])


class RouteBuilder:
    """The robot is at rest between two manoeuvres."""

    def __init__(
        self,
        paths: Paths,
        walls: Walls,
        vehicle: Vehicle,
        rng: np.random.Generator,
        start: complex | None = None,
    ) -> None:
        self.distance = 0.0
        self._paths, self._walls, self._vehicle, self._rng = paths, walls, vehicle, rng
        start = paths.place() if start is None else start
        self._poses = [np.array([[start.real, start.imag, rng.uniform(-math.pi, math.pi)]])]
        self._is_felt, self._stalls = [np.zeros(1)], [np.zeros(1)]

    @property
    def time(self) -> float:
        """Seconds so far."""
        return (sum(map(len, self._poses)) - 1) * TICK

    def drive(self, at_most: float, backwards: bool = False) -> None:
        """To a random goal, or so many metres of the way there."""
        self._drive(
            self._paths.way_from(self._steered_end(backwards))[: round(at_most / STEP) + 3], backwards
        )

    def drive_to(self, goal: complex, at_most: float) -> bool:
        """Tells whether there was a way of at most so many metres. If not, the robot stays."""
        if (way := self._paths.way_to(self._steered_end(False), goal, at_most)) is not None:
            self._drive(way, False)
        return way is not None

    def change_floor(self, paths: Paths, walls: Walls, car: Pose, car_there: Pose) -> None:
        """The robot keeps its pose in a lift's car, which each floor may have elsewhere in its frame."""
        place, yaw = self._now()
        x, y, new_yaw = compose(car_there, relative(car, (place.real, place.imag, yaw)))
        self._slide(complex(x, y) - place, wrap_angle(new_yaw - yaw), TICK, is_felt=False)
        self._paths, self._walls = paths, walls

    def _steered_end(self, backwards: bool) -> complex:
        place, yaw = self._now()
        is_car = self._vehicle.drive == "car"
        return place + _WHEELBASE * cmath.exp(1j * yaw) * (-1 if backwards else 1) * is_car

    def _drive(self, way: Places, backwards: bool) -> None:
        vehicle, (_, yaw) = self._vehicle, self._now()
        if len(way) < 3:
            self.park(1.0)
            return
        directions = np.unwrap(np.angle(np.gradient(way)))
        if vehicle.drive == "mecanum":
            headings = yaw + self._rng.normal(0, 0.1) * STEP * np.arange(len(way))
        elif vehicle.drive == "car":
            way, headings = _trailing(way, yaw, backwards)
        else:
            self._turn(wrap_angle(directions[0] + math.pi * backwards - yaw), vehicle.turn_rate)
            headings = directions - directions[0] + self._now()[1]
        turns = np.maximum(np.abs(np.gradient(directions)), np.abs(np.gradient(headings)))
        limits = np.minimum(
            vehicle.speed / (2 if backwards else 1), vehicle.turn_rate * STEP / (turns + 1e-9)
        )
        self._follow(way, headings, _times(limits, STEP, _ACCELERATION))
        self.distance += STEP * (len(way) - 1)

    def park(self, seconds: float, stalling: float = 0.0) -> None:
        """The wheels may be told to drive at `stalling` metres a second meanwhile."""
        self._add(np.tile(self._poses[-1][-1], (math.ceil(seconds / TICK), 1)), stalling=stalling)

    def spin(self, radians: float) -> None:
        """On the spot, and faster than it turns on its way. A car waits instead."""
        if self._vehicle.drive == "car":
            self.park(1.0)
        else:
            self._turn(radians, 1.5 * self._vehicle.turn_rate)

    def push(self, seconds: float) -> None:
        """Against the nearest wall, and back. A car, or a robot far from any wall, sticks where it is."""
        place, yaw = self._now()
        gaps = self._walls.ranges(_FEELERS, (place.real, place.imag, yaw))
        if self._vehicle.drive == "car" or not _RADIUS < gaps.min() < math.inf:
            self.park(seconds, _NUDGING)
            return
        self._turn(wrap_angle(gaps.argmin() * _FEELERS.angle_increment), self._vehicle.turn_rate)
        approach = complex((gaps.min() - _RADIUS) * cmath.exp(1j * self._now()[1]))
        self._slide(approach, 0.0, abs(approach) / _NUDGING)
        self.park(seconds, _NUDGING)
        self._slide(-approach, 0.0, abs(approach) / _NUDGING)

    def shove(self) -> None:
        """Aside and round by up to a metre and a radian, in half a second. The wheels feel nothing."""
        way = self._paths.way_from(self._now()[0])
        end = way[min(round(self._rng.uniform(CLEARANCE / 2, 1.0) / STEP), len(way) - 1)]
        self._slide(end - way[0], self._rng.uniform(-1, 1), 0.5, is_felt=False)

    def kidnap(self) -> None:
        """To anywhere, between two scans."""
        place, _ = self._now()
        self._slide(self._paths.place() - place, self._rng.uniform(-math.pi, math.pi), TICK, is_felt=False)

    def ride(self) -> None:
        """To the far side of the building, facing back. It may look the same, as another floor does."""
        place, _ = self._now()
        self._slide(self._paths.opposite(place) - place, math.pi, TICK, is_felt=False)

    def route(self) -> Route:
        """With the odometry of a sound robot, which has small errors."""
        poses, is_felt, rng = np.vstack(self._poses), np.concatenate(self._is_felt), self._rng
        x, y, turns = np.diff(poses, axis=0, prepend=poses[:1]).T * is_felt
        steps, (stretch, overturn) = x + 1j * y, rng.normal(1, _SCALE_ERROR, 2)
        noise = rng.normal(0, _WHEEL_NOISE, (2, len(poses))) * np.sqrt(
            [np.abs(steps), np.abs(steps) + np.abs(turns)]
        )
        headings = np.cumsum(overturn * turns + noise[1])
        steps = stretch * steps + noise[0] * np.exp(1j * np.angle(steps))
        places = np.cumsum(steps * np.exp(1j * (headings - poses[:, 2])))
        return Route(
            poses,
            np.column_stack([places.real, places.imag, headings]),
            np.cumsum(np.concatenate(self._stalls)),
        )

    def _now(self) -> tuple[complex, float]:
        pose: Pose = self._poses[-1][-1].tolist()
        return complex(pose[0], pose[1]), pose[2]

    def _turn(self, radians: float, rate: float) -> None:
        place, yaw = self._now()
        headings = np.linspace(yaw, yaw + radians, 50)
        times = _times(np.full(len(headings), rate), abs(headings[1] - yaw) + 1e-9, 2 * _ACCELERATION)
        self._follow(np.full(len(headings), place), headings, times)

    def _slide(self, shift: complex, turn: float, seconds: float, is_felt: bool = True) -> None:
        shares = np.linspace(0, 1, math.ceil(seconds / TICK) + 1)[1:, None]
        self._add(self._poses[-1][-1] + shares * (shift.real, shift.imag, turn), is_felt)

    def _follow(self, way: Places, headings: Floats, times: Floats) -> None:
        ticks = np.arange(TICK, times[-1] + TICK * 1.001, TICK)
        places = np.interp(ticks, times, way)
        self._add(np.column_stack([places.real, places.imag, np.interp(ticks, times, headings)]))

    def _add(self, poses: Floats, is_felt: bool = True, stalling: float = 0.0) -> None:
        self._poses.append(poses)
        self._is_felt.append(np.full(len(poses), float(is_felt)))
        self._stalls.append(np.full(len(poses), stalling * TICK))


def _times(limits: Floats, step: float, acceleration: float) -> Floats:
    """Seconds at each of evenly spaced points, from rest to rest, within a limit of speed at each."""
    squares, gain = limits**2, 2 * acceleration * step * np.arange(len(limits))
    squares[[0, -1]] = 0
    speeding_up = np.minimum.accumulate(squares - gain) + gain
    braking = np.minimum.accumulate((squares + gain)[::-1])[::-1] - gain
    speeds = np.sqrt(np.minimum(speeding_up, braking).clip(0))
    return np.append(0, np.cumsum(2 * step / (speeds[1:] + speeds[:-1])))


def _trailing(way: Places, yaw: float, backwards: bool) -> tuple[Places, Floats]:
    """A bicycle whose steered end follows the way: the places and headings of its other end."""
    arm = _WHEELBASE * cmath.exp(1j * yaw) * (-1 if backwards else 1)
    rear = [way[0] - arm]
    for front in way[1:].tolist():
        rear.append(front - _WHEELBASE * cmath.exp(1j * cmath.phase(front - rear[-1])))
    headings = np.unwrap(np.angle(way - rear))
    return np.array(rear), headings - headings[0] + yaw
