"""What `Localizer.update` and the whole-map search cost on one core, as ratios to Nav2's AMCL.

AMCL's cost is a known multiple of a yardstick, which is timed in turn with the filter. All times are CPU
times and medians.
"""

import argparse
import functools
import logging
import math
import runpy
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from real_data import DATA, exit_unless_present

from niching_mcl import Localizer, OccupancyGrid, Scan, load_map
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import Pose
from niching_mcl.io.recording.layout import Choices
from niching_mcl.io.recording.scans import open_recording
from niching_mcl.precompile import precompile
from niching_mcl.strategies import STRATEGIES

FLOOR_PLAN = "bags/turtlebot3"
WARM_UP, ROUNDS, BURST = 20, 15, 20  # updates; turns of yardstick and filter; updates in a turn
SEARCHES, WAKING = 15, 200  # places; scans from each
TRACKED, SCATTERED = 200, 16  # real scans, and then scans of noise


@functools.cache
def recorded(run: str) -> tuple[MapFields, list[tuple[Pose, Scan]]]:
    with open_recording(DATA / "runs" / run, Choices()) as recording:
        readings = [(odometry, scan) for _, odometry, scan in recording.readings()]
    return MapFields(load_map(DATA / "runs" / run / "map.yaml")), readings


def update_times(
    fields: MapFields | None = None, clock: Callable[[], float] = time.process_time, **parameters: Any
) -> Iterator[float]:
    """The seconds of each full update while tracking on intel."""
    intel, readings = recorded("intel")
    localizer = Localizer(fields or intel, seed=0, **parameters)  # type: ignore[arg-type]
    localizer.set_pose((0, 0, 0))
    updates = 0
    for reading in readings:
        began = clock()
        is_full = localizer.update(*reading).updated
        seconds, updates = clock() - began, updates + is_full
        if is_full and updates > WARM_UP:
            yield seconds


def population(strategy: str, particles: int = 2000, **others: Any) -> dict[str, Any]:
    return {"niching_strategy": strategy, "min_particles": particles, "max_particles": particles, **others}


def in_turn(*sources: Iterator[float], burst: int = BURST) -> list[float]:
    """The median of each source. They take turns, so that a busy spell slows them all."""
    turns = [[[next(source) for _ in range(burst)] for source in sources] for _ in range(ROUNDS)]
    return np.median(turns, axis=(0, 2)).tolist()


def updates() -> None:
    yardstick = runpy.run_path(str(DATA.parent / "yardstick.py"))
    cases = [
        ("`standard`", population("standard")),
        ("`standard`, 20,000 particles", population("standard", 20_000)),
        ("`standard`, beam model", population("standard", laser_model_type="beam")),
        *((f"`{name}`", population(name)) for name in STRATEGIES if name != "standard"),
    ]
    print("| Update at 2,000 particles and 60 beams | Ours | AMCL | Speed-up |\n|---|---|---|---|")
    for title, parameters in cases:
        times, ours, yardsticks = update_times(**parameters), [], []
        for _ in range(ROUNDS):
            yardsticks.append(yardstick["seconds"]())
            ours += [next(times) for _ in range(BURST)]
        like = parameters.get("laser_model_type", "likelihood_field"), parameters["max_particles"]
        own, amcl = statistics.median(ours), statistics.median(yardsticks) * yardstick["AMCL_RATIO"][like]
        print(f"| {title} | {1e3 * own:.2f} ms | {1e3 * amcl:.1f} ms | {amcl / own:.0f} × |", flush=True)


def search_times(fields: MapFields, run: str, threads: int = 1) -> Iterator[float]:
    """Of a first update with no pose given: the search, and the matching of its finds."""
    clock, scans = time.process_time if threads == 1 else time.perf_counter, recorded(run)[1]
    for odometry, scan in scans[:: len(scans) // SEARCHES] * BURST:
        localizer = Localizer(fields, seed=0, threads=threads)  # type: ignore[arg-type]
        began = clock()
        localizer.update(odometry, scan)
        yield clock() - began


def searches() -> None:
    floor_plan = MapFields(load_map(next((DATA / FLOOR_PLAN).rglob("*.yaml"))))
    maps = [(run, recorded(run)[0], run) for run in ("intel", "aces", "killian")]
    print(
        "| Map | Cells | Free | Set-up | Memory, peak | First search | Per 1,000 m² | Longest |\n"
        + "|---" * 8
        + "|"
    )
    precompile()
    for name, fields, run in [*maps, ("floor plan", floor_plan, "intel")]:
        setup, held, peak = cost_of(lambda: Localizer(fields.grid))  # noqa: B023
        (seconds,) = in_turn(search_times(fields, run), burst=1)
        longest = f"{1e3 * longest_update(run):.0f} ms" if name == run else ""
        print(
            f"| {name} | {fields.grid.cells.size / 1e6:.1f} M | {fields.free_area:,.0f} m² | {setup:.2f} s | "
            f"{held / 1e6:.0f}, {peak / 1e6:.0f} MB | {1e3 * seconds:.0f} ms | "
            f"{1e6 * seconds / fields.free_area:.0f} ms | {longest} |",
            flush=True,
        )


def longest_update(run: str) -> float:
    """While waking at several places. Later searches also follow their finds back through earlier scans."""
    fields, readings = recorded(run)
    longest = 0.0
    for first in range(0, len(readings), len(readings) // SEARCHES):
        localizer = Localizer(fields, seed=0)  # type: ignore[arg-type]
        for reading in readings[first : first + WAKING]:
            began = time.process_time()
            localizer.update(*reading)
            longest = max(longest, time.process_time() - began)
    return longest


def scattered() -> None:
    """Each return of such a scan is a surface of its own, and none fits the map."""
    precompile()
    print("| Beams | Median | Longest | Longest, less the search |\n|---|---|---|---|")
    for beams in 3200, 100_000:
        whole, searching = 1e3 * np.transpose([*scattered_times(beams, 3.0), *scattered_times(beams, 30.0)])
        figures = np.median(whole), max(whole), max(whole - searching)
        print(f"| {beams:,} |" + "".join(f" {each:.0f} ms |" for each in figures))


def scattered_times(beams: int, farthest: float) -> Iterator[tuple[float, float]]:
    """The seconds of each update after tracking on intel, and those of them that a search took."""
    (fields, readings), rng = recorded("intel"), np.random.default_rng(0)
    localizer = Localizer(fields, seed=0)  # type: ignore[arg-type]
    localizer.set_pose((0, 0, 0))
    for reading in readings[:TRACKED]:
        localizer.update(*reading)
    for odometry, _ in readings[TRACKED : TRACKED + SCATTERED]:
        scan = Scan(rng.uniform(0.2, farthest, beams), -math.pi, math.tau / beams, 0.1, 40.0)
        localizer.request_update()
        began, searched = time.process_time(), localizer.search_seconds
        localizer.update(odometry, scan)
        yield time.process_time() - began, localizer.search_seconds - searched


def cost_of(work: Callable[[], object]) -> tuple[float, int, int]:
    """Its seconds, and the bytes that its result holds and that it needed at most."""
    tracemalloc.start()
    began, result = time.process_time(), work()
    seconds, (held, peak) = time.process_time() - began, tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return seconds, held, peak


def scaling() -> None:
    print("| Ten times the | Time | Peak memory |\n|---|---|---|")
    for name in STRATEGIES:
        size = "niche_particles" if name == "multi_hypothesis" else None
        sizes = [{size: count // 10} if size else population(name, count) for count in (1000, 10_000)]
        few, many = in_turn(*(update_times(**each) for each in sizes), burst=2)
        small, large = (cost_of(functools.partial(next, update_times(**each)))[2] for each in sizes)
        print(f"| particles, `{name}` | {many / few:.1f} × | {large / small:.1f} × |", flush=True)
    grid = recorded("intel")[0].grid
    grids = grid, OccupancyGrid(np.tile(grid.cells, (2, 5)), grid.resolution, grid.origin)
    small, large = np.median(
        [[cost_of(functools.partial(Localizer, g)) for g in grids] for _ in range(5)], axis=0
    )
    print(f"| map cells, set-up | {large[0] / small[0]:.1f} × | {large[2] / small[2]:.1f} × |")
    tables = list(map(MapFields, grids))
    few, many = in_turn(*(search_times(fields, "intel") for fields in tables), burst=1)
    small, large = (cost_of(functools.partial(next, search_times(fields, "intel")))[2] for fields in tables)
    print(f"| map cells, search | {many / few:.1f} × | {large / small:.1f} × |")
    few, many = in_turn(*map(update_times, tables))
    print(f"| map cells, update | {many / few:.1f} × | |")


def threads() -> None:
    print("| Wall time with two threads | Speed-up |\n|---|---|")
    one, two = in_turn(*(search_times(recorded("killian")[0], "killian", n) for n in (1, 2)), burst=1)
    print(f"| search on killian | {one / two:.1f} × |")
    for title, model, count in (
        ("100,000 particles", "likelihood_field", 100_000),
        ("beam model", "beam", 2000),
    ):
        cases = (population("standard", count, laser_model_type=model, threads=n) for n in (1, 2))
        one, two = in_turn(*(update_times(clock=time.perf_counter, **case) for case in cases), burst=4)
        print(f"| `standard`, {title} | {one / two:.1f} × |")


def main() -> None:
    parts = {part.__name__: part for part in (updates, searches, scattered, scaling, threads)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    exit_unless_present()
    logging.disable(logging.WARNING)
    for name in [only] if only else parts:
        parts[name]()
        print()


if __name__ == "__main__":
    main()
