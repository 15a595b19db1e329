"""Real runs on maps that are bare, stale, bent, partial, or of another building. Full lidar, then short."""

import argparse
import itertools
import logging
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from real_data import FLAWS, REACHES, RUNS, exit_unless_present, real_drive, recorded

from niching_mcl.evaluation.experiments.charts import panels
from niching_mcl.evaluation.metrics import FOUND_ANGLE, FOUND_DISTANCE, WRONG_DISTANCE
from niching_mcl.evaluation.parallel import run_jobs
from niching_mcl.evaluation.trials.protocol import Sample, play_trial, start_scans
from niching_mcl.integrity.verdict import RIGHT_ANGLE, RIGHT_DISTANCE
from niching_mcl.precompile import precompile

STARTS = 20
CONFIDENCES = 0.0, 0.1, 0.5, 0.9, 0.99, 1.0

Figures = dict[str, Any]


def track(run: str, map_name: str, reach: float | None, parameters: dict[str, Any]) -> Figures:
    drive = real_drive(run, map_name)
    began = time.process_time()
    samples = _columns(play_trial(drive, parameters, reach, "track", drive.referenced[0], 0))
    seconds = time.process_time() - began
    is_near, is_judged = samples.distance <= FOUND_DISTANCE, np.ones(len(samples), bool)
    if map_name.startswith("partial"):
        is_judged = np.isin(samples.scan, recorded(run, "flawed/mapped_ground.tum").referenced)
    return {
        "RMSE, cm": 100 * np.sqrt(np.mean(samples.distance[is_judged] ** 2)),
        "Off, %": 100 * np.mean(~is_near[is_judged]),
        "Available, %": 100 * np.mean((is_near & samples.is_localized)[is_judged]),
        "Wrong, %": 100 * np.mean(_is_wrong(samples)),
        "In the ellipse, %": 100 * np.mean(samples.is_in_ellipse[samples.is_localized].tolist() or [0]),
        "CPU, s": seconds,
        "calibration": _calibration(samples),
    }


def find(run: str, map_name: str, reach: float | None, parameters: dict[str, Any], trial: str) -> Figures:
    drive = real_drive(run, map_name)
    starts, began = start_scans(drive, STARTS), time.process_time()
    ends = np.roll(starts, -STARTS // 2) if trial == "kidnap" else starts
    trials = [
        _columns(play_trial(drive, parameters, reach, trial, start, end))
        for start, end in zip(starts, ends, strict=True)
    ]
    timed = {"CPU, s": time.process_time() - began}
    if map_name in RUNS:
        return {"Ever localized": sum(each.is_localized.any() for each in trials)} | timed
    last = _columns(each[-1] for each in trials)
    is_found = (last.distance <= FOUND_DISTANCE) & (last.angle <= FOUND_ANGLE)
    return {
        "Found": is_found.sum(),
        "And localized": np.sum(is_found & last.is_localized),
        "Held": last.is_held.sum(),
        "Wrong": _is_wrong(last).sum(),
        "Wrong on the way": sum(_is_wrong(each).any() for each in trials),
        **timed,
        "calibration": sum(map(_calibration, trials)),
    }


def _columns(samples: Iterable[Sample]) -> np.recarray:
    return np.rec.fromrecords([tuple(each) for each in samples], names=Sample._fields)


def _is_wrong(samples: np.recarray) -> np.ndarray:
    return samples.is_localized & (samples.distance > WRONG_DISTANCE)


def _calibration(samples: np.recarray) -> np.ndarray:
    """For each band of confidence: the number of poses, of right ones, and the sum of their confidences."""
    is_right = (samples.distance <= RIGHT_DISTANCE) & (samples.angle <= RIGHT_ANGLE)
    weights = np.ones(len(samples)), 1.0 * is_right, samples.confidence
    return np.array([np.histogram(samples.confidence, CONFIDENCES, weights=each)[0] for each in weights])


def measure(trial: str, **job: Any) -> Figures:
    logging.getLogger("niching_mcl").setLevel(logging.ERROR)
    precompile(**job["parameters"])
    return track(**job) if trial == "track" else find(trial="kidnap" if trial == "kidnap" else "wake", **job)


def print_table(trial: str, arguments: argparse.Namespace) -> list[Figures]:
    maps = {"track": ("own", *FLAWS), "elsewhere": RUNS}.get(trial, ("own", "bare", "stale"))
    maps = maps if trial == "elsewhere" else arguments.map or maps
    rows = [row for row in itertools.product(arguments.strategy, arguments.run, maps) if row[1] != row[2]]
    jobs = [
        {"trial": trial, "run": run, "map_name": name, "reach": reach}
        | {"parameters": {"niching_strategy": strategy, "random_seed": arguments.seed}}
        for strategy, run, name in rows
        for reach in REACHES
    ]
    results = run_jobs(measure, jobs, workers=arguments.workers, description=trial)
    titles = [title for title in results[0] if title != "calibration"]
    print(f"\n{trial}\n\n| Strategy | Run | Map | {' | '.join(titles)} |\n{'|---' * (len(titles) + 3)}|")
    for row, full, short in zip(rows, results[::2], results[1::2], strict=True):
        cells = [f"{round(full[title], 1):g}, {round(short[title], 1):g}" for title in titles]
        print(f"| {' | '.join([*row, *cells])} |", flush=True)
    return results


def show_calibration(results: list[Figures], plot: Path | None) -> None:
    counts, right, claimed = sum(np.array(each["calibration"]) for each in results)
    print("\n| Confidence | Poses | Right, % |\n|---|---|---|")
    for (low, high), count, hits in zip(itertools.pairwise(CONFIDENCES), counts, right, strict=True):
        print(f"| {low:g} to {high:g} | {count:,.0f} | {100 * hits / max(count, 1):.2f} |")
    if plot:
        figure, (axes,) = panels("Is the confidence honest? Real runs on their own and on flawed maps", 1, 1)
        shares = np.clip(np.array([claimed, right])[:, counts > 0] / counts[counts > 0], 0.01, 0.9999)
        axes.plot([0.01, 0.9999], [0.01, 0.9999], "--", color="0.5", label="as often right as claimed")
        axes.plot(*shares, "o-", color="tab:red", label="measured, with the number of poses")
        for point, count in zip(shares.T, counts[counts > 0], strict=True):
            axes.annotate(f"{count:,.0f}", point, (0, 8), textcoords="offset points", ha="center")
        axes.set(xscale="logit", yscale="logit", xlabel="Mean confidence", ylabel="Share of poses right")
        for axis in axes.xaxis, axes.yaxis:
            axis.set_ticks([0.01, 0.1, 0.5, 0.9, 0.99, 0.999], ["1%", "10%", "50%", "90%", "99%", "99.9%"])
        axes.minorticks_off()
        axes.legend(loc="lower right")
        figure.savefig(plot, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    trials = "track", "wake", "kidnap", "elsewhere"
    parser.add_argument("--trial", nargs="+", choices=trials, default=trials)
    parser.add_argument("--run", nargs="+", choices=RUNS, default=RUNS)
    parser.add_argument("--map", nargs="+", choices=("own", *FLAWS))
    parser.add_argument("--strategy", nargs="+", default=["multi_hypothesis"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="processes (default: one a core)")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the confidence's calibration here")
    arguments = parser.parse_args()
    exit_unless_present()
    results = [result for trial in arguments.trial for result in print_table(trial, arguments)]
    if judged := [result for result in results if "calibration" in result]:
        show_calibration(judged, arguments.plot)


if __name__ == "__main__":
    main()
