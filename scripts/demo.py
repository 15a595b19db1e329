"""Runs the simulator and the localizer as sim.launch.py does, and draws what the localizer believes."""

import argparse
import contextlib
import math
import re
import sys
import time
from pathlib import Path

import numpy as np
import rclpy
from demo_picture import Moment, save_animation, save_storyboard
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import LaserScan
from tqdm import tqdm
from visualization_msgs.msg import MarkerArray

from niching_mcl.core.poses import IDENTITY, compose, compose_all, invert
from niching_mcl.io.frames import transforms
from niching_mcl.resources import share_directory
from niching_mcl.ros.endpoints import LATCHED, RELIABLE
from niching_mcl.ros.localizer.outputs.markers import UNLIKELY
from niching_mcl.ros.tools.local_run import NodeProcess, isolate
from niching_mcl.sim import story
from niching_mcl.sim.worlds import WORLDS

SECONDS = 30
START_UP_LIMIT = 600


class Audience:
    """Listens to both nodes. When the robot moves on, it notes what was last said."""

    def __init__(self, speed):
        self._speed, self._path, self._odometry = speed, np.empty((0, 3)), IDENTITY
        self.node = rclpy.create_node("demo")
        self.moments = []
        self.time = 0
        """The simulated second of the last moment."""
        self._latest = {}
        self._truth = None
        self._simulator = self.node.create_client(SetParameters, "simulator/set_parameters")
        self.node.create_timer(1.0, self._release_simulator)
        self.node.create_subscription(PoseStamped, "ground_truth", self._on_truth, RELIABLE)
        for message_type, topic, qos in (
            (LaserScan, "scan", RELIABLE),
            (PoseArray, "particlecloud", RELIABLE),
            (MarkerArray, "hypotheses", RELIABLE),
            (DiagnosticStatus, "localization_status", LATCHED),
        ):
            self.node.create_subscription(message_type, topic, self._keep, qos)

    def watch_the_path(self):
        def on_path(path):
            self._path = np.reshape([planar(each.pose) for each in path.poses], (-1, 3))

        def on_odometry(odometry):
            self._odometry = planar(odometry.pose.pose)

        self.node.create_subscription(PathMessage, "disambiguation_path", on_path, RELIABLE)
        self.node.create_subscription(Odometry, "odom", on_odometry, RELIABLE)

    def _release_simulator(self):
        """It starts paused: DDS can take seconds to introduce nodes, and the story would begin unheard."""
        if DiagnosticStatus in self._latest and self._truth is None:
            speed = Parameter("speed", value=self._speed).to_parameter_msg()
            self._simulator.call_async(SetParameters.Request(parameters=[speed]))

    def _keep(self, message):
        self._latest[type(message)] = message

    def _on_truth(self, truth):
        if len(self._latest) == 4 and self._truth and self._truth.header.stamp != truth.header.stamp:
            self.moments.append(self._moment())
            self.time = self._truth.header.stamp.sec
        self._truth = truth

    def _moment(self):
        truth, markers = planar(self._truth.pose), self._latest[MarkerArray].markers
        labels = {marker.id: marker.text for marker in markers if marker.ns == "probability"}
        arrows = [marker for marker in markers if marker.ns == "pose" and labels[marker.id] != UNLIKELY]
        return Moment(
            truth=truth,
            returns=transforms.mounted_scan(self._latest[LaserScan], transforms.IDENTITY, "").endpoints(
                truth
            ),
            particles=np.reshape([planar(pose) for pose in self._latest[PoseArray].poses], (-1, 3)),
            hypotheses=[planar(arrow.pose) for arrow in arrows],
            percentages=[int(labels[arrow.id].rstrip("%")) for arrow in arrows],
            state=self._latest[DiagnosticStatus].message,
            path=compose_all(compose(truth, invert(self._odometry)), self._path),
        )


def planar(pose):
    return transforms.to_pose(transforms.from_message(pose.position, pose.orientation))


def watch(processes, duration):
    """The moments of the story, or an exit with the log of a node that has failed."""
    audience, deadline = Audience(story.duration() / SECONDS), time.monotonic() + START_UP_LIMIT
    chapters, moments = [], audience.moments
    print("Starting both nodes. The first run compiles the filter.", flush=True)
    with tqdm(total=duration, bar_format="{bar:30} {n}/{total} s  {desc}", disable=None) as progress:
        while audience.time < duration:
            before = len(moments)
            spin(audience, processes, deadline)
            if len(moments) > before:
                progress.set_description_str(moments[-1].summary, refresh=False)
                progress.update(audience.time - progress.n)
                chapter = re.findall(r"\[simulator\]: (.*)", processes[0].log.read_text())[-1]
                if chapter not in chapters:
                    chapters.append(chapter)
                    progress.write(f"{moments[-1].summary:30}{chapter}")
    return moments


def watch_relocalizing(processes):
    """The moments until the robot is localized."""
    audience, deadline = Audience(speed=5.0), time.monotonic() + START_UP_LIMIT
    audience.watch_the_path()
    print("Starting three nodes. The first run compiles the filter.", flush=True)
    while not (audience.moments and audience.moments[-1].state == "localized"):
        spin(audience, processes, deadline)
    return audience.moments[::-5][::-1]


def spin(audience, processes, deadline):
    rclpy.spin_once(audience.node, timeout_sec=0.5)
    for process in processes:
        if process.poll() is not None or time.monotonic() > deadline:
            sys.exit(f"\nThe demo has stalled. {process.log} says:\n{process.log.read_text()}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the folder for the pictures and logs")
    parser.add_argument("--relocalize", action="store_true", help="a TurtleBot3 drives to end its ambiguity")
    arguments = parser.parse_args()
    folder = arguments.out
    folder.mkdir(parents=True, exist_ok=True)
    world, duration = WORLDS[story.WORLD](), round(story.duration())
    config = share_directory() / "config"
    files = ["--params-file", config / "sim.yaml"]
    nodes = {"simulator": {"speed": 0.0}, "localizer": {"random_seed": 0}}
    if arguments.relocalize:
        nodes["simulator"] |= {"robot": "turtlebot3", "story": False, "explorer": False}
        nodes["relocalize"] = {"robot_radius": 0.11}
    else:
        files += ["--params-file", config / "paper_robot.yaml"]
    isolate()
    rclpy.init()
    with contextlib.ExitStack() as stack:
        processes = [
            stack.enter_context(NodeProcess([name], folder / f"{name}.log", parameters, *files))
            for name, parameters in nodes.items()
        ]
        moments = watch_relocalizing(processes) if arguments.relocalize else watch(processes, duration)
    rclpy.try_shutdown()
    last = moments[-1]
    error = "".join(f", {math.dist(last.truth[:2], best[:2]):.2f} m off" for best in last.hypotheses[:1])
    print(f"At the end: {last.summary}{error}. Drawing the run.", flush=True)
    save_storyboard(world.grid, moments, folder / "demo.png")
    save_animation(world.grid, moments, folder / "demo.gif")
    print(f"Wrote {folder / 'demo.png'} and {folder / 'demo.gif'}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
