"""`niching-mcl replay`"""

import argparse
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from niching_mcl.commands.console import collected_warnings, interruptible
from niching_mcl.commands.options import add_input_arguments, open_inputs
from niching_mcl.commands.recording_options import POSE, pose_option
from niching_mcl.core.declarations import Declaration
from niching_mcl.core.errors import OutputError
from niching_mcl.core.poses import Pose, checked_pose
from niching_mcl.evaluation.replay.results import REPORT, RESULT_NAMES, write_results
from niching_mcl.evaluation.report.comparison import comparison_text
from niching_mcl.io.output_folder import staged


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The inputs, and where the results go."""
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    parser.add_argument(
        "--initial-pose", help="in metres and radians (default: search the whole map)", **POSE
    )
    parser.add_argument("--mcap", action="store_true", help="also write results.mcap, for RViz or Foxglove")
    add_input_arguments(parser)


@interruptible()
def run(arguments: argparse.Namespace) -> None:
    """Replay, and print the figures."""
    folder = arguments.out.expanduser()
    _protect_inputs(folder, arguments)
    pose, covariance = pose_option(arguments.initial_pose, "--initial-pose"), None
    with (
        collected_warnings() as warnings,
        staged(folder, RESULT_NAMES) as stage,
        open_inputs(arguments) as inputs,
    ):
        if pose is None and (pose := _configured_pose(inputs.recording.choices.parameters)):
            covariance = np.zeros((3, 3))  # as in the node
        summary = write_results(inputs, stage, pose, covariance, arguments.mcap, warnings)
    print(f"{summary['scans']:,} scans, {summary['duration']:.1f} s, {summary['distance']:.1f} m\n")
    print(comparison_text(summary["runs"]))
    print(f"\nReport: {folder / REPORT}")


def _configured_pose(node_parameters: Mapping[str, object]) -> Pose | None:
    """The pose that the node would start from."""

    def value(name: str, default: bool | float) -> float:
        return float(Declaration(name, default, "").checked(node_parameters.get(name, default)))

    if not value("set_initial_pose", False):
        return None
    return checked_pose((value(f"initial_pose.{axis}", 0.0) for axis in ("x", "y", "yaw")), "initial_pose")


def _protect_inputs(folder: Path, arguments: argparse.Namespace) -> None:
    results = {folder.resolve() / name for name in RESULT_NAMES}
    for name in filter(None, (arguments.bag, arguments.reference)):
        if Path(name).expanduser().resolve() in results:
            raise OutputError(f"the results would replace the input {name}: choose another --out")
    if folder.resolve() == Path(arguments.bag).expanduser().resolve() and arguments.mcap:
        raise OutputError("results.mcap would become part of the bag: choose another --out")
