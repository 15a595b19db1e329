"""The runs whose files are pinned: the release made them once, and the tests make them again."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

from bag_builder import drive, nanoseconds, recorded, write_bag

from niching_mcl import OccupancyGrid, load_map
from niching_mcl.cli import main
from niching_mcl.io.maps.map_file import save_map

CHECKOUT = Path(__file__).resolve().parents[2]
MAP = CHECKOUT / "maps" / "asymmetric.yaml"
EXPERIMENTS = dict.fromkeys(("diversity", "compactness", "accuracy", "kidnap", "four_rooms"), "standard") | {
    "capacity": "multi_hypothesis",
    "clusters": "clustered_one_draw",
    "cost": "standard",
    "one_dimensional": "none",
}


def command(*words):
    assert main(list(map(str, words))) == 0


def experiment(name, out, runs):
    command("experiment", name, "--out", out, "--runs", runs, "--strategy", EXPERIMENTS[name], "--workers", 1)


def replay_and_evaluate(parameter_file):
    """Into the current folder's `replay` and `evaluate`, so that the summaries hold no machine's paths."""
    write_bag(Path("bag"), recorded())
    rows = ((nanoseconds(step.time) / 1e9, *step.truth) for step in drive())
    lines = (f"{t:.3f} {x} {y} 0 0 0 {math.sin(a / 2)} {math.cos(a / 2)}\n" for t, x, y, a in rows)
    Path("truth.tum").write_text("".join(lines))
    for source in (MAP, MAP.with_suffix(".png"), parameter_file):
        Path(source.name).write_bytes(source.read_bytes())
    inputs = "bag", "--map", MAP.name, "--reference", "truth.tum", "--params", parameter_file.name
    command("replay", *inputs, "--out", "replay", "--initial-pose", *drive()[0].truth)
    command("evaluate", *inputs, "--out", "evaluate", "--trial", "track", "--reach", "full", "--workers", 1)


def check_map():
    """Into the current folder's `check-map`."""
    save_map(load_map(CHECKOUT / "maps" / "rectangle.yaml"), Path("rectangle.yaml"))
    command("check-map", "rectangle.yaml", "--out", "check-map", "--range", 8, "--fov", 270)


def update_map(source=None):
    """Into the current folder's `update-map`. By default, of a map with a pillar that has gone."""
    if source is None:
        grid, (x, y, _) = load_map(MAP), drive()[-1].truth
        cells, row, column = grid.cells.copy(), round(y / grid.resolution), round(x / grid.resolution)
        cells[row - 2 : row + 2, column - 2 : column + 2] = 100
        save_map(OccupancyGrid(cells, grid.resolution, grid.origin), source := Path("old.yaml"))
    write_bag(Path("drive"), recorded())
    command(
        "update-map", "drive", "--map", source, "--out", "update-map", "--initial-pose", *drive()[0].truth
    )


def live_nodes(checkout, folder, *release):
    """In a process of its own, which can have a ROS domain of its own."""
    paths = CHECKOUT, CHECKOUT / "test", *filter(None, [os.environ.get("PYTHONPATH")])
    words = sys.executable, Path(__file__).with_name("graph.py"), folder, *release
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))}
    return json.loads(subprocess.check_output(words, cwd=checkout, env=environment))
