"""One simulated robot wakes with no pose, and the real localizer looks for it."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from niching_mcl.core.estimate import SYMMETRIC, Estimate, State
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import Pose, compose
from niching_mcl.core.scan import Scan
from niching_mcl.core.surfels import SPARSE, extract_surfels
from niching_mcl.evaluation.map_check.scene import Scene
from niching_mcl.guidance.path_follower import STOP
from niching_mcl.integrity.verdict import is_right
from niching_mcl.localizer import Localizer
from niching_mcl.sim.robots import TURTLEBOT3, Lidar, Robot
from niching_mcl.sim.simulation import Observation, Simulation
from niching_mcl.sim.site import camera
from niching_mcl.sim.site.reflectors import lit
from niching_mcl.sim.worlds import World

DRIVE_LIMIT = 50.0
"""Metres after which a drive is given up, as `relocalize` does by default."""

_LIKELY, _LINKS = 0.005, 12  # the least probability of a look-alike, and the most of them
_FIXING = 1.0  # surfels that must face along every direction
_LEG = 14  # points of a path, about 1.5 m, that are driven before the next plan
_PATIENCE = 3  # plans in a row that move the robot nowhere
_LONGEST_WANDER = 600  # steps of a whole drive: over three times what the limit takes at full speed


class Verdict(str, Enum):
    """Of a robot that wakes and stands still."""

    UNIQUE = "unique"
    LOOK_ALIKE = "look_alike"
    CORRIDOR = "corridor"
    """The scan does not fix the position along some direction."""
    EMPTY = "empty"
    """Too little is in sight."""


class Outcome(str, Enum):
    """Of a robot that wakes and follows the localizer's paths."""

    FOUND = "found"
    WRONG = "wrong"
    """`localized` at another place."""
    SYMMETRIC = "symmetric"
    """The localizer says that no drive tells the look-alikes apart."""
    STUCK = "stuck"
    """It sees nothing, or finds no way on."""
    TOO_FAR = "too_far"


class Drive(NamedTuple):
    """`distance` is the metres until the outcome."""

    outcome: Outcome
    distance: float

    @property
    def cost(self) -> float:
        """Metres. A drive that fails counts as the longest."""
        return self.distance if self.outcome is Outcome.FOUND else DRIVE_LIMIT


class Place(NamedTuple):
    """Poses are in the map frame. Only some of the places that are not unique have a `drive`."""

    pose: Pose
    seed: int
    verdict: Verdict
    look_alikes: list[Pose]
    drive: Drive | None = None
    look_alike_floors: tuple[str, ...] = ()


def robot_with(reach: float, field_of_view: float) -> Robot:
    """A TurtleBot3 with that lidar. It scans only about as often as the filter updates, to save time."""
    beams, noise = max(round(math.degrees(field_of_view)), 2), TURTLEBOT3.lidar.noise
    lidar = Lidar(beams, 0.0, reach, noise, -field_of_view / 2, field_of_view)
    return dataclasses.replace(TURTLEBOT3, lidar=lidar, period=1.0, speed=0.3, turn_rate=0.5)


class Waker:
    """Wakes `robot` in `scene`. All wakes share the maps' tables, of which some may be `known`."""

    def __init__(self, scene: Scene, robot: Robot, known: tuple[MapFields, ...] = ()) -> None:
        self.scene, self.robot, self._atlas = scene, robot, Atlas(scene.site, known)
        self.fields = self._atlas.fields(self._atlas.number_of(scene.floor))
        self._world = World(scene.listed.grid, changed=scene.reality)

    def in_scene(self, scene: Scene) -> "Waker":
        """The same robot. Maps that have not changed keep their tables."""
        return Waker(scene, self.robot, self._atlas.built)

    def stand(self, pose: Pose, seed: int) -> Place:
        """What the robot knows after its first scan."""
        simulation, _, tell = self._start(pose, seed)
        estimate, floor = tell(seen := simulation.step(STOP)), self.scene.floor
        if self._outcome(estimate, pose) is Outcome.FOUND:
            return Place(pose, seed, Verdict.UNIQUE, [])
        rivals = [
            each for each in estimate.hypotheses if each.floor != floor or not is_right(each.pose, pose)
        ]
        links = [each for each in rivals if each.probability >= min(_LIKELY, rivals[0].probability / 2)]
        poses, floors = [each.pose for each in links[:_LINKS]], tuple(each.floor for each in links[:_LINKS])
        return Place(pose, seed, _why_not(seen.scan, bool(links)), poses, None, floors)

    def drive(self, pose: Pose, seed: int) -> Drive:
        """How far the robot follows the localizer's paths until it is `localized`."""
        simulation, localizer, tell = self._start(pose, seed)
        distance, steps = 0.0, _guided(simulation, localizer)
        # The paths know only walls. Where those are of no use, a tag or reflector may still come into view.
        may_wander = bool(self.scene.listed.landmarks or len(self.scene.listed.reflectors))
        while seen := next(steps, None):
            distance, pose = distance + math.dist(pose[:2], seen.truth[:2]), seen.truth
            if distance > DRIVE_LIMIT:
                return Drive(Outcome.TOO_FAR, DRIVE_LIMIT)
            outcome = self._outcome(tell(seen), pose)
            if outcome is Outcome.SYMMETRIC and may_wander:
                steps = simulation.run(_LONGEST_WANDER - round(simulation.time / self.robot.period))
            elif outcome:
                return Drive(outcome, distance)
        return Drive(Outcome.STUCK, distance)

    def _start(
        self, pose: Pose, seed: int
    ) -> tuple[Simulation, Localizer, Callable[[Observation], Estimate]]:
        simulation, rng = (
            Simulation(self._world, self.robot, seed=seed, pose=pose),
            np.random.default_rng(seed),
        )
        localizer = Localizer(self._atlas, seed=seed)  # type: ignore[arg-type]
        listed, clear_range = (
            self.scene.listed,
            functools.partial(simulation.opaque.ahead, reach=camera.REACH),
        )

        def tell(seen: Observation) -> Estimate:
            """All that the robot senses reaches the localizer here."""
            for name, detection in camera.detections(seen.truth, listed.landmarks, clear_range, rng):
                localizer.add_detection(name, detection, stamp=seen.scan.stamp)
            scan = lit(seen.scan, seen.truth, listed.reflectors, rng) if len(listed.reflectors) else seen.scan
            return localizer.update(seen.odom, scan)

        return simulation, localizer, tell

    def _outcome(self, estimate: Estimate, truth: Pose) -> Outcome | None:
        if estimate.state is State.LOCALIZED and estimate.pose:
            is_found = estimate.floor == self.scene.floor and is_right(estimate.pose, truth)
            return Outcome.FOUND if is_found else Outcome.WRONG
        return Outcome.SYMMETRIC if estimate.reason == SYMMETRIC else None


def _guided(simulation: Simulation, localizer: Localizer) -> Iterator[Observation]:
    """The caller gives each observation to the localizer, which plans the next leg from it."""
    yield (first := simulation.step(STOP))
    idle = 0 if len(first.scan.endpoints()) else _PATIENCE  # `relocalize` does not drive blind from the start
    while idle < _PATIENCE:
        start, path = simulation.truth, localizer.suggest_path()
        if path is not None:
            leg = path[:_LEG][::-2][::-1].tolist()
            yield from simulation.follow(compose(start, (x, y, 0.0))[:2] for x, y in leg)
        if math.dist(start[:2], simulation.truth[:2]) > simulation.robot.radius:
            idle = 0
        else:
            idle += 1
            yield simulation.step((0.0, simulation.robot.turn_rate))


def _why_not(scan: Scan, has_rivals: bool) -> Verdict:
    surfels = extract_surfels(np.ascontiguousarray(scan.endpoints().T, np.float32), (0.0, 0.0))
    if surfels.shape[1] < SPARSE:
        return Verdict.EMPTY
    normals = surfels[2:]
    weakest = np.linalg.eigh(normals @ normals.T)[1][:, 0]
    if np.count_nonzero(abs(weakest @ normals) > 0.5) < _FIXING:
        return Verdict.CORRIDOR
    return Verdict.LOOK_ALIKE if has_rivals else Verdict.EMPTY
