"""Nav2 drives a simulated TurtleBot3 to 20 goals in the warehouse, on a stale map, with three kidnaps.

It needs Nav2 and a sourced workspace. `supervised` is this package's bringup from a cold start. `amcl` is
Nav2's own bringup, which is told where the robot starts. `amcl_recovery` also has AMCL's recovery on.
"""

import argparse
import contextlib
import math
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
import yaml
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from scipy import ndimage
from std_msgs.msg import Bool, UInt32
from tf2_msgs.msg import TFMessage

from niching_mcl.core.poses import IDENTITY, Pose, compose, separation
from niching_mcl.io.frames import transforms
from niching_mcl.resources import share_directory
from niching_mcl.ros.endpoints import LATCHED, RELIABLE, TF
from niching_mcl.ros.launching import nav2_bringup
from niching_mcl.ros.nav2.parameter_file import ZONE_PLACEHOLDERS, filled_in
from niching_mcl.ros.nav2.simulation import nav2_parameters, simulator_parameters
from niching_mcl.ros.tools.local_run import NodeProcess, isolate
from niching_mcl.sim.disturbances import with_moved_obstacles
from niching_mcl.sim.worlds import World, warehouse

GOALS = 20
KIDNAPPED_GOALS = 5, 10, 15
KIDNAP_AFTER = 1.0  # metres on the way to such a goal
MOVED_OBSTACLES = 0.25  # as on the other benchmarks' stale maps
GOAL_SPACING = 3.0, 6.0  # metres in a straight line; the way round a rack is longer
PLACE_CLEARANCE, PASSAGE_CLEARANCE = 0.5, 0.3  # metres, both on the map and in the world
WRONG_DISTANCE, WRONG_ANGLE = 0.5, 0.5  # metres and radians: twice Nav2's goal tolerances
GOAL_PATIENCE = 1200.0  # simulated seconds: the longest search, and the way back
REAL_PATIENCE = 1500.0  # real seconds for any one wait, a goal's included

START = dict(zip(("x", "y", "yaw"), warehouse().start, strict=True))
TOLD = {"set_initial_pose": True, "initial_pose": START}
LOCALIZERS = {
    "supervised": {},
    "amcl": TOLD,
    "amcl_recovery": TOLD
    | {"recovery_alpha_slow": 0.001, "recovery_alpha_fast": 0.1},  # as Nav2's guide suggests
}


def places(world: World, seed: int) -> tuple[list[Pose], dict[int, Pose]]:
    """The goals, and where each kidnap ends: random places that the robot can reach."""
    grid, rng = world.grid, np.random.default_rng(seed)
    clearance = ndimage.distance_transform_edt(grid.free & world.reality.free) * grid.resolution
    regions, _ = ndimage.label(clearance >= PASSAGE_CLEARANCE)
    is_open = (regions == np.bincount(regions[regions > 0]).argmax()) & (clearance >= PLACE_CLEARANCE)
    points = (np.argwhere(is_open)[:, ::-1] + 0.5) * grid.resolution + grid.origin[:2]

    def one_of(candidates: np.ndarray) -> Pose:
        x, y = rng.choice(candidates).tolist()
        return x, y, rng.uniform(-math.pi, math.pi)

    goals = [world.start]
    for _ in range(GOALS):
        distances = np.hypot(*(points - goals[-1][:2]).T)
        goals.append(one_of(points[(distances > GOAL_SPACING[0]) & (distances < GOAL_SPACING[1])]))
    return goals[1:], {number: one_of(points) for number in KIDNAPPED_GOALS}


class Operator:
    """Sends goals as any program would, and compares what Nav2 believes with the truth."""

    def __init__(self) -> None:
        self.metres: Counter[str] = Counter()
        self.collisions, self.time = 0, 0.0
        self.truth: Pose | None = None
        self._links: dict[str, Pose] = {}
        self._is_trusted = True  # AMCL never says otherwise
        self._executor, node = SingleThreadedExecutor(), rclpy.create_node("operator")
        self._executor.add_node(node)
        self._navigator = ActionClient(node, NavigateToPose, "navigate_to_pose")
        self._kidnapper = node.create_publisher(PoseStamped, "kidnap_pose", RELIABLE)
        node.create_subscription(PoseStamped, "ground_truth", self._on_truth, RELIABLE)
        node.create_subscription(TFMessage, "/tf", self._on_tf, TF)
        node.create_subscription(UInt32, "collisions", lambda m: setattr(self, "collisions", m.data), LATCHED)
        node.create_subscription(
            Bool, "is_localized", lambda m: setattr(self, "_is_trusted", m.data), LATCHED
        )

    @property
    def believed(self) -> Pose:
        """The pose in TF."""
        return compose(self._links.get("map", IDENTITY), self._links.get("odom", IDENTITY))

    def drive_to(self, goal: Pose, kidnap: Pose | None) -> str:
        """Send the goal once, and say what came of it."""
        handle = self._accepted(goal)
        result, deadline = handle.get_result_async(), self.time + GOAL_PATIENCE

        def is_over() -> bool:
            return result.done() or self.time > deadline

        if kidnap:
            due = self.metres.total() + KIDNAP_AFTER
            self._until(lambda: is_over() or self.metres.total() > due)
            self._kidnapper.publish(stamped(kidnap))
        self._until(is_over)
        if not result.done():
            handle.cancel_goal_async()
            self._until(result.done)
            return "timed out"
        if result.result().status != GoalStatus.STATUS_SUCCEEDED:
            return "aborted"
        return "reported in the wrong place" if is_wrong(goal, self.truth) else "reached"

    def _accepted(self, goal: Pose) -> Any:
        """Nav2 refuses goals while it starts."""
        self._until(lambda: self.truth and self._navigator.server_is_ready())
        deadline = time.monotonic() + REAL_PATIENCE
        while time.monotonic() < deadline:
            reply = self._navigator.send_goal_async(NavigateToPose.Goal(pose=stamped(goal)))
            self._until(reply.done)
            if reply.result().accepted:
                return reply.result()
            self._until(lambda later=time.monotonic() + 1: time.monotonic() > later)  # noqa: B008
        sys.exit("Nav2 accepts no goal: see its log")

    def _until(self, condition: Callable[[], Any]) -> None:
        deadline = time.monotonic() + REAL_PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                sys.exit("Nav2 or the simulator does not answer: see their logs")
            self._executor.spin_once(0.1)

    def _on_tf(self, message: TFMessage) -> None:
        for link in message.transforms:
            self._links[link.header.frame_id] = planar(link.transform.translation, link.transform.rotation)

    def _on_truth(self, message: PoseStamped) -> None:
        before, self.truth = self.truth, planar(message.pose.position, message.pose.orientation)
        self.time = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        step = separation(before or self.truth, self.truth)[0]
        if step > WRONG_DISTANCE:  # a kidnap
            return
        if not self._is_trusted or "map" not in self._links:
            self.metres["searching"] += step
        else:
            self.metres["wrong" if is_wrong(self.believed, self.truth) else "right"] += step


def is_wrong(pose: Pose, truth: Pose) -> bool:
    distance, angle = separation(pose, truth)
    return distance > WRONG_DISTANCE or angle > WRONG_ANGLE


def gap(pose: Pose, truth: Pose) -> str:
    return "{:.2f} m and {:.2f} rad".format(*separation(pose, truth))


def planar(position: Any, rotation: Any) -> Pose:
    return transforms.to_pose(transforms.from_message(position, rotation))


def stamped(pose: Pose) -> PoseStamped:
    message = PoseStamped()
    message.header.frame_id = "map"
    message.pose.position.x, message.pose.position.y = pose[:2]
    message.pose.orientation.z, message.pose.orientation.w = math.sin(pose[2] / 2), math.cos(pose[2] / 2)
    return message


@contextlib.contextmanager
def bringup(localizer: str, seed: int, folder: Path) -> Iterator[None]:
    """The launch command that a user would type."""
    parameters = nav2_parameters(nav2_bringup(), LOCALIZERS[localizer] | {"random_seed": seed})
    file = folder / "nav2_params.yaml"
    file.write_text(filled_in(yaml.safe_dump(parameters), "", dict.fromkeys(ZONE_PLACEHOLDERS, False)))
    words = (
        ["niching_mcl", "bringup.launch.py", "supervise:=true", "relocalize:=true"]
        if localizer == "supervised"
        else ["nav2_bringup", "bringup_launch.py"]
    )
    words += [
        f"map:={share_directory() / 'maps' / 'warehouse.yaml'}",
        f"params_file:={file}",
        "use_sim_time:=True",
    ]
    words += [f"{name}:=False" for name in ("use_composition", "use_keepout_zones", "use_speed_zones")]
    with (
        (folder / "launch.log").open("wb") as log,
        subprocess.Popen(
            ["ros2", "launch", "--noninteractive", *words],
            stdout=log,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # or Ctrl-C would reach each node twice
            # A shell's background job ignores SIGINT, and `ros2 launch` would inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process,
    ):
        try:
            yield
        finally:
            process.send_signal(signal.SIGINT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("localizer", choices=LOCALIZERS)
    parser.add_argument("--seed", type=int, default=0, help="of the stale map, the goals and the kidnaps")
    parser.add_argument("--speed", type=float, default=2.0, help="simulated seconds per real second")
    parser.add_argument("--out", type=Path, default=Path("out/nav2_goals"), help="the folder for the logs")
    arguments = parser.parse_args()
    folder = (arguments.out / f"{arguments.localizer}_{arguments.seed}").resolve()
    folder.mkdir(parents=True, exist_ok=True)
    goals, kidnaps = places(
        with_moved_obstacles(warehouse(), MOVED_OBSTACLES, arguments.seed), arguments.seed
    )
    world = {
        "map": "warehouse",
        "moved_obstacles": MOVED_OBSTACLES,
        "seed": arguments.seed,
        "speed": arguments.speed,
    }

    isolate()
    rclpy.init()
    operator, outcomes = Operator(), Counter()
    with (
        NodeProcess(["simulator"], folder / "simulator.log", simulator_parameters() | world),
        bringup(arguments.localizer, arguments.seed, folder),
    ):
        for number, goal in enumerate(goals, 1):
            outcomes[outcome := operator.drive_to(goal, kidnaps.get(number))] += 1
            name = f"goal {number}{' (kidnap)' if number in kidnaps else ''}"
            print(
                f"{name}: {outcome} at {operator.time:.0f} s. Off the goal by {gap(goal, operator.truth)}, "
                f"and off its own pose by {gap(operator.believed, operator.truth)}. So far "
                f"{operator.collisions} collisions, and {operator.metres['wrong']:.1f} m on a wrong pose.",
                flush=True,
            )
    metres = operator.metres
    row = {
        "Localizer": arguments.localizer,
        "Truly reached": outcomes["reached"],
        "Reported in the wrong place": outcomes["reported in the wrong place"],
        "Given up": outcomes["aborted"] + outcomes["timed out"],
        "Collisions": operator.collisions,
        "On a wrong pose, m": f"{metres['wrong']:.1f}",
        "Searching, m": f"{metres['searching']:.1f}",
        "In all, m": f"{metres.total():.0f}",
    }
    for cells in (row, ["---"] * len(row), row.values()):
        print(f"| {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    main()
