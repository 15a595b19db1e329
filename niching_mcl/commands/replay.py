"""`niching-mcl replay`"""

import argparse
from pathlib import Path

from niching_mcl.commands.console import collected_warnings, interruptible
from niching_mcl.commands.options import add_input_arguments, add_start_argument, open_inputs, start_of
from niching_mcl.core.errors import OutputError
from niching_mcl.evaluation.replay.results import REPORT, RESULT_NAMES, write_results
from niching_mcl.evaluation.report.comparison import comparison_text
from niching_mcl.io.output_folder import protect, protect_other_results, staged


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The inputs, and where the results go."""
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add_start_argument(parser)
    parser.add_argument("--mcap", action="store_true", help="also write results.mcap, for RViz or Foxglove")
    add_input_arguments(parser)


@interruptible()
def run(arguments: argparse.Namespace) -> None:
    """Replay, and print the figures."""
    folder = arguments.out.expanduser()
    _protect_inputs(folder, arguments)
    protect_other_results(folder, "replay")
    with (
        collected_warnings() as warnings,
        staged(folder, RESULT_NAMES) as stage,
        open_inputs(arguments) as inputs,
    ):
        pose, covariance = start_of(arguments, inputs)
        summary = write_results(inputs, stage, pose, covariance, arguments.mcap, warnings)
    print(f"{summary['scans']:,} scans, {summary['duration']:.1f} s, {summary['distance']:.1f} m\n")
    print(comparison_text(summary["runs"]))
    print(f"\nReport: {folder / REPORT}")


def _protect_inputs(folder: Path, arguments: argparse.Namespace) -> None:
    protect(folder, RESULT_NAMES, arguments.bag, arguments.reference)
    if folder.resolve() == Path(arguments.bag).expanduser().resolve() and arguments.mcap:
        raise OutputError("results.mcap would become part of the bag: choose another --out")
