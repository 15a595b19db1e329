"""CPU times of this checkout beside those of another, through the public interface alone.

The two take short turns on one core, so that a machine whose speed drifts treats them alike.

git worktree add ../release RELEASE
python benchmarks/against_release.py ../release
"""

import argparse
import contextlib
import json
import logging
import os
import pickle
import sys
import tempfile
import time
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np

from niching_mcl import Localizer, Scan, load_map

ROUNDS, WAKES, WAKING = 3, 5, 400  # of each checkout; places; scans from each
TURN = 200  # scans


def measure(folder: Path) -> dict[str, float]:
    """Runs under either checkout."""
    logging.disable(logging.WARNING)
    maps, start, rows = pickle.loads((folder / "input").read_bytes())
    readings = [(odometry, Scan(*scan)) for odometry, scan in rows]

    def times(name: str, part: slice, is_given: bool = True) -> tuple[np.ndarray, np.ndarray]:
        localizer, results = Localizer(load_map(maps[name]), seed=0), []
        if is_given:
            localizer.set_pose(start)
        for count, reading in enumerate(readings[part]):
            if count % TURN == 0:
                print(flush=True)
                input()
            began = time.process_time()
            results.append((localizer.update(*reading).updated, time.process_time() - began))
        is_update, seconds = np.transpose(results)
        return seconds, is_update > 0

    times("stale", slice(2000), False)  # loads the kernels
    seconds, is_update = times("own", slice(None))
    places = range(0, len(readings), len(readings) // WAKES + 1)
    return {
        "A scan with an update, median": np.median(seconds[is_update]),
        "A scan without, median": np.median(seconds[~is_update]),
        "The whole run on its own map": seconds.sum(),
        **{f"On `{name}`": times(name, slice(None))[0].sum() for name in ("bare", "stale")},
        f"{WAKES} wakes on another building's map": sum(
            times("aces", slice(k, k + WAKING), False)[0].sum() for k in places
        ),
    }


def write_input(folder: Path) -> None:
    from real_data import (
        exit_unless_present,
        map_path,
        real_drive,
    )  # the other checkout may lack what it needs

    exit_unless_present()
    drive, rows = real_drive("intel"), []
    for index in range(drive.referenced[0], len(drive.path)):
        scan = drive.scan(index, None)
        geometry = scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max, scan.mount
        rows.append((drive.odometry_at(index), (scan.ranges, *geometry)))
    maps = {name: map_path("intel", name) for name in ("own", "bare", "stale", "aces")}
    (folder / "input").write_bytes(pickle.dumps((maps, drive.truth[drive.referenced[0]], rows)))


def in_turns(checkouts: list[Path], folder: str) -> list[dict[str, float]]:
    """Each prints an empty line when it waits for its turn, and its results at the end."""
    with contextlib.ExitStack() as stack:
        words, pipes = [sys.executable, __file__, folder, "--measure"], {"stdin": PIPE, "stdout": PIPE}
        processes = [
            stack.enter_context(Popen(words, env=os.environ | {"PYTHONPATH": str(each.resolve())}, **pipes))
            for each in checkouts
        ]
        lines = [process.stdout.readline() for process in processes]
        while lines[0] == b"\n":
            for k, process in enumerate(processes):
                os.write(process.stdin.fileno(), b"\n")
                lines[k] = process.stdout.readline()
    return list(map(json.loads, lines))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other", type=Path, help="the other checkout")
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure(arguments.other)))
        return
    with tempfile.TemporaryDirectory() as scratch:
        write_input(Path(scratch))
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        rounds = [in_turns([arguments.other, Path(__file__).parents[1]], scratch) for _ in range(ROUNDS)]
    print("| On `intel`, ms | Other | This | Ratio |\n|---|---|---|---|")
    for title in rounds[0][0]:
        times = 1e3 * np.array([[other[title], this[title]] for other, this in rounds])
        (other, this), ratio = np.median(times, axis=0), np.median(times[:, 1] / times[:, 0])
        print(f"| {title} | {float(f'{other:.2g}'):,g} | {float(f'{this:.2g}'):,g} | {ratio:.2f} |")


if __name__ == "__main__":
    main()
