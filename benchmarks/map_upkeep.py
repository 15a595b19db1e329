"""`update-map` on the real runs, judged against each run's own map."""

import contextlib
import io
import logging
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from real_data import DATA, RUNS, exit_unless_present, map_path, real_drive
from scipy.spatial import KDTree

from niching_mcl import OccupancyGrid, load_map
from niching_mcl.cli import main as command
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import compose, compose_all, relative
from niching_mcl.evaluation.trials.protocol import play_trial

NEAR = 0.101  # metres


def arguments(run: str, source: Path, out: Path) -> list[str]:
    drive = real_drive(run)
    first = drive.referenced[0]
    start = compose(drive.truth[first], relative(drive.odometry_at(first), drive.odometry_at(0)))
    return list(
        map(str, [DATA / "runs" / run / "bag", "--map", source, "--out", out, "--initial-pose", *start])
    )


def update(run: str, source: Path, out: Path, *options: str) -> OccupancyGrid:
    with contextlib.redirect_stdout(io.StringIO()):
        assert command(["update-map", *arguments(run, source, out), *options]) == 0
    return load_map(out / "map.yaml")


def points(grid: OccupancyGrid, cells: np.ndarray) -> np.ndarray:
    rows, columns = np.nonzero(cells)
    places = np.column_stack([columns + 0.5, rows + 0.5, 0 * rows]) * grid.resolution
    return compose_all(grid.origin, places)[:, :2]


def share_near(these: np.ndarray, those: np.ndarray, metres: float = NEAR) -> float:
    return float(np.mean(KDTree(those).query(these)[0] <= metres))


def figures(run: str, out: Path) -> list[str]:
    own = load_map(map_path(run, "own"))
    true, ground, cells = points(own, own.occupied), KDTree(points(own, own.free)), []
    for flaw in "stale", "bare":
        new = update(run, map_path(run, flaw), out)
        drawn = points(new, new.occupied)
        seen = drawn[ground.query(drawn, distance_upper_bound=NEAR)[0] <= NEAR]
        cells.append(f"{100 * share_near(seen, true):.0f}, {100 * share_near(true, drawn):.0f}")

    new, old = update(run, map_path(run, "partial"), out), load_map(map_path(run, "partial"))
    drawn = points(new, new.occupied)
    added = drawn[KDTree(points(old, old.occupied)).query(drawn)[0] > NEAR]
    cells.append(f"{100 * share_near(added, true, 0.3):.0f}")

    new = update(run, map_path(run, "own"), out)
    drawn = points(new, new.occupied)
    changed = 1 - share_near(true, drawn, 0.01) + (1 - share_near(drawn, true, 0.01)) * len(drawn) / len(true)
    cells.append(f"{100 * changed:.1f}")
    return [*cells, second_half(run, out)]


def second_half(run: str, out: Path) -> str:
    """The RMSE where the second half comes within 2 m of the first, on the updated map and on the own one."""
    drive = real_drive(run)
    new = update(run, map_path(run, "stale"), out, "--duration", str(np.ptp(drive.geometry[:, -1]) / 2))
    is_early = drive.referenced < len(drive.path) / 2
    early, start, errors = (
        KDTree(drive.truth[drive.referenced[is_early], :2]),
        drive.referenced[~is_early][0],
        [],
    )
    for each in replace(drive, fields=MapFields(new)), drive:
        samples = play_trial(each, {"random_seed": 0}, None, "track", start, 0)
        distances = [
            sample.distance for sample in samples if early.query(drive.truth[sample.scan, :2])[0] < 2
        ]
        errors.append(f"{100 * np.sqrt(np.mean(np.square(distances))):.1f}")
    return ", ".join(errors)


def ten_updates(run: str, out: Path) -> None:
    grids = [update(run, map_path(run, "stale"), out / "0")]
    grids += [update(run, out / f"{count - 1}/map.yaml", out / str(count)) for count in range(1, 10)]
    first, last = (points(grid, grid.occupied) for grid in (grids[0], grids[-1]))
    shift = np.hypot(*(last - first[KDTree(first).query(last)[1]]).mean(axis=0))
    growth = len(last) / len(first)
    print(f"Ten updates of {run}: obstacles move by {100 * shift:.2f} cm, and are {growth:.3f} × as many")


def cost(run: str, out: Path) -> None:
    costs = []
    for name in "replay", "replay", "update-map":  # the first may compile
        words = [sys.executable, "-m", "niching_mcl", name, *arguments(run, map_path(run, "stale"), out)]
        usage = os.wait4((child := subprocess.Popen(words, stdout=subprocess.DEVNULL)).pid, 0)[2]
        child.wait()
        costs.append(np.array([usage.ru_utime + usage.ru_stime, usage.ru_maxrss]))
    print("On {}, against a replay: {:.2f} × the time, {:.2f} × the memory".format(run, *costs[2] / costs[1]))


def main() -> None:
    exit_unless_present()
    logging.getLogger("niching_mcl").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        cost("killian", Path(scratch))  # first: a child's peak memory starts at its parent's
        print("| Run | `stale` | `bare` | `partial` | Own map | Second half |\n" + "|---" * 6 + "|")
        for run in RUNS:
            print(f"| `{run}` | {' | '.join(figures(run, Path(scratch)))} |", flush=True)
        ten_updates("aces", Path(scratch))


if __name__ == "__main__":
    main()
