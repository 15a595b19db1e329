"""Runs the simulator and the localizer as sim.launch.py does, and draws what the localizer believes."""

import argparse
import re
import sys
import time
from pathlib import Path

import numpy as np
import rclpy
from demo_picture import Moment, save_animation, save_storyboard
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseArray, PoseStamped
from sensor_msgs.msg import LaserScan
from tqdm import tqdm
from visualization_msgs.msg import Marker, MarkerArray

from niching_mcl.io import transforms
from niching_mcl.resources import share_directory
from niching_mcl.ros.endpoints import LATCHED, RELIABLE
from niching_mcl.ros.local_run import NodeProcess, isolate
from niching_mcl.sim import story
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import WORLDS

SECONDS = 30
START_UP_LIMIT = 600


class Audience:
    """Listens to both nodes. When the robot moves on, it notes what was last said."""

    def __init__(self):
        self.node = rclpy.create_node("demo")
        self.moments = []
        self._latest = {}
        self._truth = None
        self.node.create_subscription(PoseStamped, "ground_truth", self._on_truth, RELIABLE)
        for message_type, topic, qos in (
            (LaserScan, "scan", RELIABLE),
            (PoseArray, "particlecloud", RELIABLE),
            (MarkerArray, "hypotheses", RELIABLE),
            (DiagnosticStatus, "localization_status", LATCHED),
        ):
            self.node.create_subscription(message_type, topic, self._keep, qos)

    def _keep(self, message):
        self._latest[type(message)] = message

    def _on_truth(self, truth):
        if len(self._latest) == 4 and self._truth and self._truth.header.stamp != truth.header.stamp:
            self.moments.append(self._moment())
        self._truth = truth

    def _moment(self):
        truth, markers = planar(self._truth.pose), self._latest[MarkerArray].markers
        shown = [marker for marker in markers if marker.action == Marker.ADD]
        return Moment(
            truth=truth,
            returns=transforms.mounted_scan(self._latest[LaserScan], transforms.IDENTITY, "").endpoints(
                truth
            ),
            particles=np.reshape([planar(pose) for pose in self._latest[PoseArray].poses], (-1, 3)),
            hypotheses=[planar(marker.pose) for marker in shown if marker.ns == "pose"],
            probabilities=[marker.text for marker in shown if marker.ns == "probability"],
            state=self._latest[DiagnosticStatus].message,
        )


def planar(pose):
    return transforms.to_pose(transforms.from_message(pose.position, pose.orientation))


def watch(processes, steps):
    """The moments of the story, or an exit with the log of a node that has failed."""
    audience, deadline = Audience(), time.monotonic() + START_UP_LIMIT
    with tqdm(total=steps, unit="step", bar_format="{bar:30} {n}/{total} steps  {desc}") as progress:
        progress.set_description_str("starting; the first run compiles the filter")
        while len(audience.moments) < steps:
            rclpy.spin_once(audience.node, timeout_sec=0.5)
            for process in processes:
                if process.poll() is not None or time.monotonic() > deadline:
                    sys.exit(f"\nThe demo has stalled. {process.log} says:\n{process.log.read_text()}")
            if len(audience.moments) > progress.n:
                chapter = re.findall(r"\[simulator\]: (.*)", processes[0].log.read_text())[-1]
                progress.set_description_str(f"{audience.moments[-1].summary}: {chapter}", refresh=False)
                progress.update(len(audience.moments) - progress.n)
    return audience.moments


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the folder for the pictures and logs")
    folder = parser.parse_args().out
    folder.mkdir(parents=True, exist_ok=True)
    world = WORLDS[story.WORLD]()
    steps = len(list(story.story(Simulation(world)))) - 1
    config = share_directory() / "config"
    files = "--params-file", config / "sim.yaml", "--params-file", config / "paper_robot.yaml"
    isolate()
    rclpy.init()
    with (
        NodeProcess(["simulator"], folder / "simulator.log", {"speed": steps / SECONDS}, *files) as simulator,
        NodeProcess(["localizer"], folder / "localizer.log", {"random_seed": 0}, *files) as localizer,
    ):
        moments = watch([simulator, localizer], steps)
    rclpy.try_shutdown()
    save_storyboard(world.grid, moments, folder / "demo.png")
    save_animation(world.grid, moments, folder / "demo.gif")
    print(f"Wrote {folder / 'demo.png'} and {folder / 'demo.gif'}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
