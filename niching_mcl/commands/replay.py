"""`niching-mcl replay`"""

import argparse
from pathlib import Path
from typing import Any

from niching_mcl.commands.console import collected_warnings, interruptible
from niching_mcl.commands.options import add_drive_arguments, add_input_arguments, open_inputs, start_of
from niching_mcl.core.errors import OutputError
from niching_mcl.evaluation.replay.results import REPORT, RESULT_NAMES, write_results
from niching_mcl.evaluation.report.comparison import comparison_text
from niching_mcl.io.output_folder import protect, protect_other_results, staged

_LISTED_STAYS = 6  # on the terminal, the last ones


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The inputs, and where the results go."""
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add_drive_arguments(parser)
    parser.add_argument("--mcap", action="store_true", help="also write results.mcap, for RViz or Foxglove")
    add_input_arguments(parser, takes_site=True)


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
    _print_site(summary)
    print(f"\nReport: {folder / REPORT}")


def _print_site(summary: dict[str, Any]) -> None:
    stays = [stay for stay in summary["runs"][0]["floors"] if stay["floor"]]
    if stays:
        listed = [f"{stay['floor']} from {stay['times'][0]:.1f} s" for stay in stays[-_LISTED_STAYS:]]
        print(f"\nFloor: {'..., ' * (len(stays) > _LISTED_STAYS)}{', '.join(listed)}")
    if stays or summary["fixes"]:
        print(f"{summary['fixes']:,} fixes, {sum(summary['detections'].values()):,} detections")


def _protect_inputs(folder: Path, arguments: argparse.Namespace) -> None:
    protect(folder, RESULT_NAMES, arguments.bag, arguments.reference, arguments.site)
    if folder.resolve() == Path(arguments.bag).expanduser().resolve() and arguments.mcap:
        raise OutputError("results.mcap would become part of the bag: choose another --out")
