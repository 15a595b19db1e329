"""What the live localizer node costs: start-up, latency, CPU and memory. Linux only."""

import argparse
import contextlib
import dataclasses
import logging
import os
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import rclpy
from node_load import OUTPUTS, Load, cpu_seconds, peak_megabytes
from real_data import DATA, exit_unless_present

from niching_mcl import load_map
from niching_mcl.io.cdr import encoding
from niching_mcl.precompile import precompile
from niching_mcl.ros.localizer.inputs.frames import new_tree
from niching_mcl.ros.tools.local_run import NodeProcess, isolate
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import World

CHECKOUT = Path(__file__).resolve().parents[1]
ROBOT = dataclasses.replace(
    TURTLEBOT3, period=0.1, speed=0.5, lidar=dataclasses.replace(TURTLEBOT3.lidar, range_max=12.0)
)
WARM_UP, SCANS, SEARCH_SCANS = 20, 200, 100
EVERY_SCAN = {"update_min_d": 0.0, "update_min_a": 0.0}
LOADS = {
    "every output subscribed": (OUTPUTS, {}),
    "the same, updating at every scan": (OUTPUTS, EVERY_SCAN),
    "only TF and amcl_pose subscribed": (("/tf", "amcl_pose"), {}),
    "strategy standard, every output": (OUTPUTS, {"niching_strategy": "standard"}),
}
RANGE_NOISE = 0.01  # metres, of a parked robot's scans
ROUNDS = 3  # of each checkout
SEARCHED_MAPS = {
    "intel": ("runs/intel/map.yaml", (0.0, 0.0, 0.0)),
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


def time_start(label):
    start = time.monotonic()
    with localizer() as process:
        seconds, cpu = time.monotonic() - start, cpu_seconds(process.pid)
        memory = peak_megabytes(process.pid)
        print(f"{label:12}active after {seconds:4.1f} s, {cpu:4.1f} s of CPU, {memory:.0f} MB")


def drive(grid, pose, scans):
    observations = Simulation(World(grid), ROBOT, seed=0, pose=pose).run(scans)
    return [(observation.odom, observation.scan) for observation in observations]


def parked(reading):
    (odometry, scan), rng = reading, np.random.default_rng(0)
    noises = rng.normal(0, RANGE_NOISE, (SCANS, len(scan.ranges)))
    return [(odometry, dataclasses.replace(scan, ranges=scan.ranges + noise)) for noise in noises]


@contextlib.contextmanager
def warmed_up(outputs, parameters, grid, readings):
    load = Load(outputs)
    with localizer(set_initial_pose=True, **parameters) as process:
        load.map.publish(encoding.occupancy_grid("map", grid))
        wait_for(process, "now using a map")
        load.play(process.pid, readings[:WARM_UP])
        yield load, process
    load.node.destroy_node()


def tracking(label, outputs, parameters, grid, readings):
    with warmed_up(outputs, parameters, grid, readings) as (load, process):
        cost = load.play(process.pid, readings[WARM_UP:])
        inner = f"{np.median(cost.inner_latencies):.2f}" if len(cost.inner_latencies) else "-"
        print(
            f"{label:34}{np.median(cost.latencies):7.2f}{np.percentile(cost.latencies, 99):7.2f}"
            f"{np.median(cost.update_latencies):9.2f}{inner:>8}{cost.core_share:8.1%}"
            f"{peak_megabytes(process.pid):6.0f}{len(cost.latencies):7}"
        )


def searching(label, grid, pose):
    load, readings = Load(), drive(grid, pose, SEARCH_SCANS)
    wrong = {"initial_pose.x": pose[0], "initial_pose.y": pose[1], "initial_pose.yaw": pose[2] + 2}
    with localizer(set_initial_pose=True, **wrong) as process:
        while not load.map.get_subscription_count():  # discovery can take Fast DDS 3 s
            time.sleep(0.01)
        time.sleep(0.5)
        start = time.monotonic()
        load.map.publish(encoding.occupancy_grid("map", grid))
        wait_for(process, "now using a map")
        seconds = time.monotonic() - start
        cost = load.play(process.pid, readings)
        print(
            f"{label:12}{grid.cells.size / 1e6:8.1f}{seconds:8.1f}{np.median(cost.latencies):8.2f}"
            f"{cost.latencies.max():8.1f}{cost.core_share:8.1%}{peak_megabytes(process.pid):6.0f}"
            f"{len(cost.latencies):7}  {cost.last_state}"
        )
    load.node.destroy_node()


def start_part():
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        time_start("First start")
        time_start("Second")


def track_part():
    print("On intel: 360 beams at 10 Hz, TF and odometry at 50 Hz. Milliseconds from scan to map→odom.")
    print(f"{'':34}{'median':>7}{'99%':>7}{'updates':>9}{'inside':>8}{'core':>8}{'MB':>6}{'scans':>7}")
    grid = load_map(DATA / "runs" / "intel" / "map.yaml")
    readings = drive(grid, (0, 0, 0), WARM_UP + SCANS)
    for label, (outputs, parameters) in LOADS.items():
        precompile(with_upkeep=True, **parameters)  # or the compiler's memory would count
        tracking(label, outputs, parameters, grid, readings)


def search_part():
    print(f"Searching, for the {SEARCH_SCANS} scans after a wrong initial pose. Milliseconds as above.")
    print(f"{'':12}{'Mcells':>8}{'load s':>8}{'median':>8}{'worst':>8}{'core':>8}{'MB':>6}{'scans':>7}")
    precompile(with_upkeep=True)
    for label, (path, pose) in SEARCHED_MAPS.items():
        searching(label, load_map(DATA / path), pose)


def beside(other):
    """Each drives and then parks, with every output subscribed."""
    grid = load_map(DATA / "runs" / "intel" / "map.yaml")
    readings, checkouts = drive(grid, (0, 0, 0), WARM_UP + SCANS), (other.resolve(), CHECKOUT)
    stretches, shares = (readings[WARM_UP:], parked(readings[-1])), []
    for checkout in checkouts * ROUNDS:
        os.chdir(checkout)  # `python -m` looks there first
        with warmed_up(OUTPUTS, {}, grid, readings) as (load, process):
            shares.append([load.play(process.pid, each).core_share for each in stretches])
    print("| Of a core | Other | This | Ratio | Its range |\n|---|---|---|---|---|")
    for title, (others, ours) in zip(
        ("Driving", "Parked"), np.reshape(shares, (ROUNDS, 2, 2)).T, strict=True
    ):
        low, ratio, high = np.percentile(ours / others, [0, 50, 100])
        print(
            f"| {title} | {np.median(others):.1%} | {np.median(ours):.1%} | {ratio:.2f} "
            f"| {low:.2f} to {high:.2f} |"
        )


def main():
    parts = {"start": start_part, "track": track_part, "search": search_part}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="default: all")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="only compare CPU with its node")
    arguments = parser.parse_args()
    exit_unless_present()
    logging.disable(logging.WARNING)
    isolate()
    rclpy.init()
    print(f"Transforms are held in {type(new_tree()).__name__}.")
    if arguments.beside:
        beside(arguments.beside)
        return
    for name in arguments.only:
        print()
        parts[name]()


if __name__ == "__main__":
    main()
