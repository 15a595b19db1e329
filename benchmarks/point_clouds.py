"""What a point cloud costs, and whether a 3D lidar localizes as well as a 2D one of the same reach."""

import argparse
import dataclasses
import math
import time

import numpy as np

from niching_mcl import Localizer, Scan, State
from niching_mcl.core.flattening import CloudParameters
from niching_mcl.core.poses import separation
from niching_mcl.io.cdr import decoding, encoding
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND, FrameTree
from niching_mcl.io.frames.point_cloud import cloud_scan
from niching_mcl.sim.lidar_3d import LIDARS_3D, cloud_message
from niching_mcl.sim.robots import TURTLEBOT3, Lidar
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import WORLDS

POINTS, REACH, STEPS = 100_000, 8.0, 150
ROBOT = dataclasses.replace(
    TURTLEBOT3,
    lidar=Lidar(720, 0.1, REACH, 0.02, sweep_time=0.1),
    period=0.1,
    speed=1.0,
    turn_rate=1.5,
    caution=1.5,
)
OUSTER = np.dtype(
    {
        "names": ["x", "y", "z", "intensity", "t", "reflectivity", "ring", "ambient", "range"],
        "formats": ["<f4", "<f4", "<f4", "<f4", "<u4", "<u2", "<u2", "<u2", "<u4"],
        "offsets": [0, 4, 8, 16, 20, 24, 26, 28, 32],
        "itemsize": 48,
    }
)
SENSORS = "2D", "mid360", "spinning", "mid360, times ignored", "2D, 87° ahead", "depth_camera"


def milliseconds(action):
    """The median of processor time."""
    samples = []
    for _ in range(200):
        began = time.process_time()
        action()
        samples.append(time.process_time() - began)
    return 1e3 * np.median(samples)


def costs():
    """Unordered points on the walls, floor and ceiling of a room, from the message's bytes to a Scan."""
    rng = np.random.default_rng(0)
    rays = rng.normal(size=(POINTS, 3)) * (1, 1, 0.25)
    points = rays / (abs(rays) / (6, 4, 1.25)).max(axis=1, keepdims=True) + rng.normal(0, 0.02, rays.shape)
    times, mount = rng.uniform(0, 0.1, POINTS), (0, 0, 1.25, 0, 0, 0, 1)
    columns = dict(zip("xyz", points.T, strict=True), time=times, t=1e9 * times, timestamp=1e9 * (9 + times))
    tree = FrameTree()
    for second in 0, 10:
        tree.add("odom", "base", second * SECOND, transforms.from_pose((second, 0, 0.3 * second)))
    print(f"| {POINTS:,} points | ms |\n|---|---|")
    for name, layout in (
        {name: each.layout for name, each in LIDARS_3D.items()} | {"Ouster": OUSTER}
    ).items():
        rows = np.zeros(POINTS, layout)
        for field in columns.keys() & set(layout.names):
            rows[field] = columns[field]
        data = encoding.cloud(cloud_message(9 * SECOND, "lidar", rows))

        def convert(data=data):
            cloud_scan(
                decoding.cloud(data), mount, "", CloudParameters(), lambda at: tree.lookup("odom", "base", at)
            )

        print(f"| {name} | {milliseconds(convert):.2f} |")
    points += mount[:3]
    print(f"| Scan.from_points | {milliseconds(lambda: Scan.from_points(points)):.2f} |\n")


def readings(sensor, world, seed):
    """Odometry, a scan and the truth. A seed gives the same route and odometry for every sensor."""
    ahead = Lidar(174, 0.1, REACH, 0.02, math.radians(-43.5), math.radians(87), (0.1, 0, 0))
    simulation = Simulation(
        world, dataclasses.replace(ROBOT, lidar=ahead) if "ahead" in sensor else ROBOT, seed=seed
    )
    if sensor.startswith("2D"):
        yield from ((now.odom, now.scan, now.truth) for now in simulation.run(STEPS))
        return
    lidar = dataclasses.replace(LIDARS_3D[sensor.partition(",")[0]], range_max=REACH)
    tree, rng = FrameTree(), np.random.default_rng(seed)
    tree.add("odom", "base", 0, transforms.IDENTITY)
    odometry_at = None if "ignored" in sensor else lambda at: tree.lookup("odom", "base", at)
    for _ in simulation.run(STEPS):
        tree.add("odom", "base", round(simulation.time * SECOND), transforms.from_pose(simulation.odom))
        message, odom, truth = lidar.sweep(simulation, rng)
        yield odom, cloud_scan(message, lidar.mount, "", CloudParameters(), odometry_at), truth


def track(sensor, seed):
    """The RMSE in metres and radians, and the share of the scans that are `localized`."""
    world, rows = WORLDS[("warehouse", "asymmetric")[seed % 2]](), []
    localizer = Localizer(world.grid, seed=seed)
    for odom, scan, truth in readings(sensor, world, seed):
        if not rows:
            localizer.set_pose(truth)
        estimate = localizer.update(odom, scan)
        rows.append((*separation(estimate.pose, truth), estimate.state is State.LOCALIZED))
    distances, angles, is_localized = np.transpose(rows)
    return np.sqrt(np.mean(distances**2)), np.sqrt(np.mean(angles**2)), is_localized.mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--sensor", nargs="+", choices=SENSORS, default=SENSORS)
    arguments = parser.parse_args()
    costs()
    print("| Sensor | Median RMSE | Worst RMSE | Median heading RMSE | `localized` |\n|---|---|---|---|---|")
    for sensor in arguments.sensor if arguments.seeds else ():
        metres, radians, shares = np.transpose([track(sensor, seed) for seed in range(arguments.seeds)])
        figures = 100 * np.median(metres), 100 * metres.max(), np.degrees(np.median(radians)), shares.mean()
        print("| {} | {:.2f} cm | {:.2f} cm | {:.2f}° | {:.1%} |".format(sensor, *figures), flush=True)


if __name__ == "__main__":
    main()
