"""Draws the pictures of the getting-started, troubleshooting and replay pages. The last needs Chromium."""

import dataclasses
import io
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

from niching_mcl import Localizer, State
from niching_mcl.io.bag.reader import SCAN, TF
from niching_mcl.io.bag.writer import mcap_writer
from niching_mcl.io.cdr import encoding
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.io.frames.transforms import from_pose
from niching_mcl.io.maps.map_file import map_picture, save_map
from niching_mcl.sim.faults.injector import Episode, Injector, Moment
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import asymmetric, warehouse

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
SCAN_COLOUR, GUESS_COLOUR, PATH_COLOUR = "#d55e00", "#0072b2", "#009e73"
TO_THE_PALLET = [(8.5, 18.5), (6.0, 18.5)]
FAULTS = "floor", "sunlight", "turned_lidar"


def save(picture, name):
    """With a palette, which makes the file a third of the size."""
    Image.open(picture).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(
        IMAGES / name, optimize=True
    )


def save_figure(figure, name):
    handles = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    shown = {label: line for label, line in handles.items() if not label.startswith("_")}
    figure.legend(shown.values(), shown, loc="outside lower center", ncols=4, frameon=False, markerscale=1.5)
    figure.savefig(picture := io.BytesIO(), dpi=90, bbox_inches="tight")
    save(picture, name)


def panel(axes, grid, seen, estimate, title, margin=None):
    """The scan is drawn at the best hypothesis, as RViz would. `margin` is the metres shown around it."""
    axes.imshow(
        map_picture(grid), cmap="gray", vmin=-150, vmax=255, extent=(0, grid.size[0], 0, grid.size[1])
    )
    axes.plot(*seen.scan.endpoints(estimate.pose).T, ".", color=SCAN_COLOUR, markersize=3, label="scan")
    if places := [each.pose[:2] for each in estimate.hypotheses if each.probability > 0.001]:
        axes.plot(*np.transpose(places), "o", color=GUESS_COLOUR, markersize=4, label="hypotheses")
    axes.plot(*seen.truth[:2], "o", color="black", fillstyle="none", markersize=11, label="true position")
    axes.set_title("\n".join(textwrap.fill(line, 38) for line in title.splitlines()), fontsize=11)
    if margin:
        x, y = np.clip(estimate.pose[:2], margin, np.array(grid.size) - margin)
        axes.set(xlim=(x - margin, x + margin), ylim=(y - margin, y + margin))
    axes.set_axis_off()


def first_drive():
    """A robot starts in an aisle of the warehouse, and drives to the only pallet."""
    world = warehouse()
    simulation = Simulation(world, TURTLEBOT3, seed=0, pose=world.start)
    localizer, figure = Localizer(world.grid, seed=0), Figure((10.5, 4.8), layout="constrained")
    start, middle, end = figure.subplots(1, 3)
    estimate = localizer.update((seen := simulation.step((0, 0))).odom, seen.scan)
    panel(start, world.grid, seen, estimate, f"1. {estimate.state}\n{estimate.reason}")
    route = []
    for seen in simulation.follow(TO_THE_PALLET):
        route.append(seen.truth[:2])
        if (estimate := localizer.update(seen.odom, seen.scan)).state is State.LOCALIZED:
            break
    driven = np.hypot(*np.diff(route, axis=0).T).sum()
    panel(middle, world.grid, seen, estimate, f"2. {estimate.state}\nafter driving {driven:.1f} m")
    middle.plot(*np.transpose(route), color=PATH_COLOUR, label="route")
    panel(end, world.grid, seen, estimate, "3. The same, from closer\nThe scan lies on the walls", margin=4)
    save_figure(figure, "first_drive.png")


def faults():
    """The robot drives until the localizer names each fault."""
    world, figure = asymmetric(), Figure((10.5, 4.8), layout="constrained")
    robot = dataclasses.replace(TURTLEBOT3, lidar=dataclasses.replace(TURTLEBOT3.lidar, range_max=8.0))
    for axes, name in zip(figure.subplots(1, 3), FAULTS, strict=True):
        localizer, injector = Localizer(world.grid, seed=0), Injector([Episode(name)], seed=0)
        localizer.set_pose(world.start)
        for seen in Simulation(world, robot, seed=0, pose=world.start).run(600):
            odom, scan, _ = injector.spoil(Moment(seen.time, seen.odom, seen.scan, seen.truth))
            estimate = localizer.update(odom, scan)
            if localizer.robot_faults:
                break
        kind, text = next(iter(localizer.robot_faults.items()))
        at_truth = dataclasses.replace(estimate, pose=seen.truth, hypotheses=())
        panel(axes, world.grid, dataclasses.replace(seen, scan=scan), at_truth, f"{kind}\n{text}", margin=6)
    save_figure(figure, "faults.png")


def write_bag(path, simulation):
    with mcap_writer(path, {"/tf": TF, "/scan": SCAN}) as write:
        for seen in simulation.follow([*TO_THE_PALLET, (5.5, 18.5), (5.5, 12.0)]):
            stamp = round(seen.time * SECOND)
            write("/tf", stamp, encoding.tf(stamp, "odom", "base_footprint", from_pose(seen.odom)))
            write("/tf", stamp, encoding.tf(stamp, "base_footprint", "lidar", from_pose(seen.scan.mount)))
            write("/scan", stamp, encoding.scan(stamp, "lidar", seen.scan))


def report():
    """The player and the map of replay's page, for a longer drive to the pallet."""
    world = warehouse()
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder = Path(name)
        save_map(world.grid, folder / "map.yaml")
        write_bag(folder / "my_bag.mcap", Simulation(world, TURTLEBOT3, seed=0, pose=world.start))
        command = "replay", "my_bag.mcap", "--map", "map.yaml", "--out", "results"
        subprocess.run([sys.executable, "-m", "niching_mcl", *command], cwd=folder, check=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(offline=True, viewport={"width": 1000, "height": 820})
        page.goto((folder / "results" / "report.html").as_uri())
        page.wait_for_selector("canvas[data-view]")
        top = page.get_by_role("button", name="Play").bounding_box()["y"] - 8
        save(io.BytesIO(page.screenshot(clip={"x": 0, "y": top, "width": 1000, "height": 650})), "report.png")


if __name__ == "__main__":
    first_drive()
    faults()
    report()
