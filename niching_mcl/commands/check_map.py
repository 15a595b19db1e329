"""`niching-mcl check-map`"""

import argparse
import json
import logging
import math
from pathlib import Path

from niching_mcl.commands.console import collected_warnings, interruptible
from niching_mcl.core.errors import ParameterError
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.evaluation.map_check.boxes import propose_boxes
from niching_mcl.evaluation.map_check.faults import faults
from niching_mcl.evaluation.map_check.page import html, summarize
from niching_mcl.evaluation.map_check.survey import spread_places, survey
from niching_mcl.io.maps.map_file import read_map
from niching_mcl.io.output_folder import protect, staged

_logger = logging.getLogger(__name__)

_REPORT, _SUMMARY = "report.html", "summary.json"
_RANGES, _DEGREES = (0.5, 100.0), (10.0, 360.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The map and the lidar."""
    add = parser.add_argument
    add("map", type=Path, metavar="MAP", help="a map_server file")
    add("--out", type=Path, required=True, metavar="DIR", help=f"for {_REPORT} and {_SUMMARY}")
    add(
        "--range",
        type=float,
        default=3.5,
        metavar="M",
        help="the lidar's reach (default: 3.5, a TurtleBot3's)",
    )
    add("--fov", type=float, default=360.0, metavar="DEG", help="its field of view (default: 360)")


@interruptible()
def run(arguments: argparse.Namespace) -> None:
    """Wake a robot all over the map, and print the shares."""
    for flag, value, (least, most) in (
        ("--range", arguments.range, _RANGES),
        ("--fov", arguments.fov, _DEGREES),
    ):
        if not least <= value <= most:
            raise ParameterError(f"{flag} must be from {least:g} to {most:g}, not {value:g}")
    path, folder = arguments.map.expanduser(), arguments.out.expanduser()
    lidar = arguments.range, math.radians(arguments.fov)
    with collected_warnings() as warnings, staged(folder) as stage:
        grid, image = read_map(path)
        protect(folder, (_REPORT, _SUMMARY), path, image)
        for fault in faults(grid, image):
            _logger.warning(fault)
        # The robot stands on what was meant to be free, but searches all that is read as free.
        fields, floor = MapFields(grid), read_map(path, keep_unknown=True)[0]
        poses, spacing = spread_places(fields, floor, lidar[0])
        places = survey(fields, poses, *lidar)
        summary = summarize(str(path), lidar, spacing, places, propose_boxes(places, lidar[0]))
        summary["warnings"] = warnings
        (stage / _SUMMARY).write_text(json.dumps(summary, allow_nan=False) + "\n")
        (stage / _REPORT).write_text(html(summary, floor), encoding="utf-8")
    print(f"{len(places)} places, {spacing:.1f} m apart")
    for verdict, share in summary["shares"].items():
        print(f"{verdict.replace('_', '-'):12}{share:5.0%}")
    for box in summary["boxes"]:
        print("A box at x {x:.1f}, y {y:.1f} would end about {share:.0%} of the ambiguity".format(**box))
    print(f"\nReport: {folder / _REPORT}")
