"""The memory and speed on twenty large floors, and a real car that has nothing but surveyed poles."""

import argparse
import math
import resource
import time
from collections.abc import Sequence

import numpy as np
from real_data import DATA, exit_unless_present

from niching_mcl import Floor, Localizer, OccupancyGrid, Site, State, load_map
from niching_mcl.core.poses import separation
from niching_mcl.evaluation.trials.site_scenarios import ROBOT
from niching_mcl.io.recording.layout import Choices
from niching_mcl.io.recording.scans import open_recording
from niching_mcl.io.tum_file import read_tum
from niching_mcl.precompile import precompile
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.simulation import Observation
from niching_mcl.sim.site.simulation import SiteSimulation

FLOORS, SIZE, CAR = 20, (100.0, 50.0), (1.2, 25.0, 0.0)
WAKES, LAST_WAKE = 10, 30.0  # and the metres of the drive that are left after the last one


def storey(seed: int) -> OccupancyGrid:
    """The same pillars on every floor, and crates of its own."""
    rng = np.random.default_rng(seed)
    pillars = [(x, y, x + 0.5, y + 0.5) for x in range(5, 100, 10) for y in range(2, 50, 9)]
    corners = rng.uniform((4, 1), np.subtract(SIZE, 3), (200, 2))
    crates = np.hstack([corners, corners + rng.uniform(0.5, 2.0, (200, 2))]).tolist()
    return draw(SIZE, 0.05, [(0.1, 0.1, SIZE[0] - 0.1, SIZE[1] - 0.1)], pillars + list(map(tuple, crates)))


def tracking_seconds(site: Site, steps: Sequence[Observation]) -> float:
    """Of a scan, on average, once the floor's tables are built."""
    localizer = Localizer(site, seed=0)
    localizer.set_pose(steps[0].truth, floor="0")
    for seen in steps[:50]:
        localizer.update(seen.odom, seen.scan)
    began = time.process_time()
    for seen in steps[50:]:
        localizer.update(seen.odom, seen.scan)
    return (time.process_time() - began) / len(steps[50:])


def peak_memory() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6:.0f} MB"


def floors() -> None:
    """The peaks are of the whole process, with the simulator in it."""
    grids = {str(number): Floor(storey(number)) for number in range(FLOORS)}
    one, twenty = Site({"0": grids["0"]}), Site(grids, {"A": dict.fromkeys(grids, CAR)})
    steps = list(SiteSimulation(one, ROBOT, seed=0).run(1000))
    precompile()
    alone, among = np.min([[tracking_seconds(site, steps) for site in (one, twenty)] for _ in range(5)], 0)
    print(f"A scan takes {1e3 * alone:.2f} ms on one floor, and {among / alone:.2f} times that on {FLOORS}")
    print(f"Peak while tracking: {peak_memory()}")
    localizer, began = Localizer(twenty, seed=0), time.process_time()
    for seen in steps:
        if (estimate := localizer.update(seen.odom, seen.scan)).state is State.LOCALIZED:
            break
    error = math.dist(estimate.hypotheses[0].pose[:2], seen.truth[:2])
    print(
        f"A wake on floor 0 ends on floor {estimate.floor}, {error:.2f} m off, after {seen.time:.1f} s of "
        f"driving and {time.process_time() - began:.1f} s of CPU. Peak: {peak_memory()}"
    )


def poles() -> None:
    """The map shows the poles and nothing else."""
    exit_unless_present()
    folder = DATA / "car_park"
    listed = np.loadtxt(folder / "poles.csv", delimiter=",", skiprows=1)
    site = Site({"park": Floor(load_map(folder / "survey.yaml"), {}, listed)})
    with open_recording(folder / "drive.mcap", Choices()) as recording:
        readings = list(recording.readings())
    truths = read_tum(folder / "reference.tum").at(np.array([each.stamp for each in readings]) / 1e9, 0.25)
    path = np.cumsum([0, *np.hypot(*np.diff(truths[:, :2], axis=0).T)])

    def errors(first: int, is_given: bool) -> np.ndarray:
        """NaN where it is not `localized`."""
        localizer = Localizer(site, seed=0)
        if is_given:
            localizer.set_pose(truths[first])
        estimates = (localizer.update(each.odom, each.scan) for each in readings[first:])
        return np.array(
            [
                separation(each.pose, truth)[0] if each.pose and each.state is State.LOCALIZED else math.nan
                for each, truth in zip(estimates, truths[first:], strict=True)
            ]
        )

    tracked = errors(0, is_given=True)
    print(
        f"From the true pose: {np.isfinite(tracked).mean():.1%} of {path[-1]:.0f} m available, "
        f"a median of {100 * np.nanmedian(tracked):.1f} cm, at worst {100 * np.nanmax(tracked):.0f} cm"
    )
    for first in np.searchsorted(path, np.linspace(0, path[-1] - LAST_WAKE, WAKES)):
        woken = errors(first, is_given=False)
        metres = (path[first:] - path[first])[np.isfinite(woken)].min(initial=math.inf)
        worst = np.nanmax(woken, initial=0)
        print(f"A wake at {path[first]:3.0f} m ends after {metres:4.1f} m; then at worst {worst:.2f} m off")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["floors", "poles"])
    {"floors": floors, "poles": poles}[parser.parse_args().case]()
