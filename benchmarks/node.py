"""What the live localizer node costs: start-up, latency, CPU and memory. Linux only."""

import contextlib
import dataclasses
import logging
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from node_load import OUTPUTS, Load, cpu_seconds, peak_megabytes

from niching_mcl import load_map
from niching_mcl.io.cdr import encoding
from niching_mcl.ros.local_run import NodeProcess, isolate
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import World

DATA = Path(os.environ.get("NICHING_MCL_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
ROBOT = dataclasses.replace(
    TURTLEBOT3, period=0.1, speed=0.5, lidar=dataclasses.replace(TURTLEBOT3.lidar, range_max=12.0)
)
WARM_UP, SCANS = 20, 300
EVERY_SCAN = {"update_min_d": 0.0, "update_min_a": 0.0}
LOADS = {
    "every output subscribed": (OUTPUTS, {}),
    "the same, updating at every scan": (OUTPUTS, EVERY_SCAN),
    "only TF and amcl_pose subscribed": (("/tf", "amcl_pose"), {}),
    "strategy standard, every output": (OUTPUTS, {"niching_strategy": "standard"}),
}
LARGE_MAPS = {
    "killian": ("runs/killian/map.yaml", (1.008, -0.017, 0.006)),
    "floor plan": ("bags/turtlebot3/TD_n1.yaml", (-8.68, 18.66, 1.38)),
}


@contextlib.contextmanager
def localizer(**parameters):
    with tempfile.TemporaryDirectory() as folder:
        parameters |= {"autostart_node": True, "saved_pose_filepath": Path(folder, "pose"), "random_seed": 0}
        with NodeProcess(["localizer"], Path(folder, "log"), parameters) as process:
            wait_for(process, "active")
            yield process


def wait_for(process, text):
    while text not in process.log.read_text():
        if process.poll() is not None:
            sys.exit(f"The node has ended:\n{process.log.read_text()}")
        time.sleep(0.01)


def start_up(label):
    start = time.monotonic()
    with localizer() as process:
        seconds = time.monotonic() - start
        print(f"Active after {seconds:.1f} s ({cpu_seconds(process.pid):.1f} s of CPU), {label}")


def drive(grid, pose, scans):
    observations = Simulation(World(grid), ROBOT, seed=0, pose=pose).run(scans)
    return [(observation.odom, observation.scan) for observation in observations]


def tracking(label, outputs, parameters, grid, readings):
    load = Load(outputs)
    with localizer(set_initial_pose=True, **parameters) as process:
        load.map.publish(encoding.occupancy_grid("map", grid))
        wait_for(process, "now using a map")
        load.play(process.pid, readings[:WARM_UP])
        cost = load.play(process.pid, readings[WARM_UP:])
        inner = f"{np.median(cost.inner_latencies):.2f}" if len(cost.inner_latencies) else "-"
        print(
            f"{label:34}{np.median(cost.latencies):7.2f}{np.percentile(cost.latencies, 99):7.2f}"
            f"{np.median(cost.update_latencies):9.2f}{inner:>8}{cost.core_share:8.1%}"
            f"{peak_megabytes(process.pid):6.0f}{len(cost.latencies):7}"
        )
    load.node.destroy_node()


def large_map(label, grid, pose):
    load, readings = Load(), drive(grid, pose, SCANS // 3)
    with localizer(publish_when_ambiguous=True) as process:
        start = time.monotonic()
        load.map.publish(encoding.occupancy_grid("map", grid))
        wait_for(process, "now using a map")
        seconds = time.monotonic() - start
        cost = load.play(process.pid, readings)
        print(
            f"{label}, {grid.cells.size / 1e6:.0f} million cells: in use after {seconds:.1f} s, "
            f"{len(cost.latencies)} of {len(readings)} scans answered, {peak_megabytes(process.pid):.0f} MB"
        )
    load.node.destroy_node()


def main():
    if not (DATA / "runs").is_dir():
        sys.exit(f"no real data in {DATA}: set NICHING_MCL_DATA")
    logging.disable(logging.WARNING)
    isolate()
    rclpy.init()
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        start_up("compiling")
        start_up("compiled")
        costs()


def costs():
    print("\nOn intel: 360 beams at 10 Hz, TF and odometry at 50 Hz. Milliseconds from scan to map→odom.")
    print(f"{'':34}{'median':>7}{'99%':>7}{'updates':>9}{'inside':>8}{'core':>8}{'MB':>6}{'scans':>7}")
    grid = load_map(DATA / "runs" / "intel" / "map.yaml")
    readings = drive(grid, (0, 0, 0), WARM_UP + SCANS)
    for label, (outputs, parameters) in LOADS.items():
        tracking(label, outputs, parameters, grid, readings)
    print("\nSearching a large map, with no initial pose.")
    for label, (path, pose) in LARGE_MAPS.items():
        large_map(label, load_map(DATA / path), pose)


if __name__ == "__main__":
    main()
