"""Every strategy replayed, and the files that show the outcome."""

import dataclasses
import json
import logging
import math
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, TextIO

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import Pose
from niching_mcl.evaluation.metrics import errors_against, reference_metrics, track_metrics
from niching_mcl.evaluation.replay.results_bag import results_bag
from niching_mcl.evaluation.replay.robot_faults import RobotFaults
from niching_mcl.evaluation.replay.run import Inputs, Observer, Prompt, replay
from niching_mcl.evaluation.replay.timed_warnings import timed_warnings
from niching_mcl.evaluation.report.page import Report
from niching_mcl.evaluation.track import Track, floor_stays
from niching_mcl.io.tum_file import tum_line
from niching_mcl.parameters import resolve
from niching_mcl.strategies import STRATEGIES

_logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
SUMMARY, REPORT, TRAJECTORY, RESULTS_BAG = "summary.json", "report.html", "trajectory.tum", "results.mcap"


def file_name(name: str, strategy: str) -> str:
    """What TRAJECTORY or RESULTS_BAG is called for each strategy after the first."""
    return name.replace(".", f"_{strategy}.")


RESULT_NAMES = (
    *(SUMMARY, REPORT, TRAJECTORY, RESULTS_BAG),
    *(file_name(name, strategy) for name in (TRAJECTORY, RESULTS_BAG) for strategy in STRATEGIES),
)
"""Every file that a replay may write."""


def write_results(
    inputs: Inputs,
    folder: Path,
    initial_pose: Pose | None = None,
    covariance: Floats | None = None,
    with_bag: bool = False,
    warnings: Sequence[str] = (),
    prompt: Prompt = lambda *_: None,
) -> dict[str, Any]:
    """Replay each strategy into `folder` and return the summary. `warnings` may grow meanwhile."""
    runs: list[dict[str, Any]] = []
    with closing(Report(inputs.site, inputs.reference)) as report:
        for strategy in inputs.strategies:
            names = [file_name(name, strategy) if runs else name for name in (TRAJECTORY, RESULTS_BAG)]
            with ExitStack() as files:
                trajectory = files.enter_context((folder / names[0]).open("w"))
                faults, logged = RobotFaults(), files.enter_context(timed_warnings(prompt))
                observers = [logged.add, _tum_writer(trajectory), faults.add, *report.new_observers()]
                listeners = report.new_listeners()
                if with_bag:
                    bag = files.enter_context(
                        results_bag(folder / names[1], inputs.recording.layout, inputs.site)
                    )
                    observers.append(bag.add)
                    listeners.append(bag.add_news)
                track = replay(
                    inputs, strategy, initial_pose, covariance, observers, logged.prompt, listeners
                )
            errors = errors_against(inputs.reference, track) if inputs.reference else None
            if errors and not len(errors.rows):
                _logger.warning(
                    "no pose of the reference falls within the replayed scans, so there are no errors"
                )
            report.add_run(track, errors)
            runs.append(
                {
                    "strategy": strategy,
                    "files": names[: 1 + with_bag],
                    **track_metrics(track),
                    "floors": _floors(track, list(inputs.site.floors)),
                    "reference": errors and reference_metrics(track, errors),
                    "robot_faults": faults.found,
                    "warnings": logged.entries(track),
                    "parameters": resolve(inputs.parameters_for(strategy)),
                }
            )
        summary = _description(inputs, initial_pose, track) | {
            "fixes": report.messages.fix_count,
            "detections": dict(report.messages.detection_counts),
            "warnings": list(warnings),
            "runs": runs,
        }
        (folder / SUMMARY).write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n")
        (folder / REPORT).write_text(report.html(summary), encoding="utf-8")
    return summary


def _tum_writer(file: TextIO) -> Observer:
    return lambda reading, estimate, _: estimate.pose and file.write(tum_line(reading.stamp, estimate.pose))


def _floors(track: Track, names: Sequence[str]) -> list[dict[str, Any]]:
    """`stamps` are those of the trajectory's lines, which have no room for a floor."""
    return [
        {
            "floor": names[track["floor"][rows[0]]],
            "times": track["elapsed"][rows].tolist(),
            "stamps": track["stamp"][rows].tolist(),
        }
        for rows in floor_stays(track)
    ]


def _description(inputs: Inputs, initial_pose: Pose | None, track: Track) -> dict[str, Any]:
    length = inputs.duration if math.isfinite(inputs.duration) else None
    return {
        "format_version": FORMAT_VERSION,
        "bag": inputs.name or str(inputs.recording.bag.path),
        "map": inputs.map_name,
        "reference": inputs.reference_name,
        "initial_pose": initial_pose,
        "initial_floor": inputs.floor,
        "layout": dataclasses.asdict(inputs.recording.layout),
        "excerpt": {"start": inputs.start, "duration": length} if inputs.start or length else None,
        "scans": len(track),
        "scans_left_out": inputs.recording.skipped_scans,
        "first_stamp": float(track["stamp"][0]),
        "duration": float(track["elapsed"][-1]),
        "distance": float(track["travelled"][-1]),
    }
