"""`niching-mcl check-map`"""

import argparse
import json
import logging
import math
from itertools import islice
from pathlib import Path

from niching_mcl.commands.console import collected_warnings, interruptible
from niching_mcl.core.errors import ParameterError
from niching_mcl.evaluation.map_check.boxes import propose_boxes
from niching_mcl.evaluation.map_check.faults import faults
from niching_mcl.evaluation.map_check.page import advice, findings, html, summarize
from niching_mcl.evaluation.map_check.places import spread_places
from niching_mcl.evaluation.map_check.remedies import find_remedies
from niching_mcl.evaluation.map_check.survey import survey
from niching_mcl.evaluation.map_check.waking import Waker, robot_with
from niching_mcl.io.maps.map_file import read_map
from niching_mcl.io.output_folder import protect, staged
from niching_mcl.sim.worlds import World

_logger = logging.getLogger(__name__)

_REPORT, _SUMMARY = "report.html", "summary.json"
_LIMITS = {"range": (0.5, 100.0), "fov": (10.0, 360.0), "drives": (1, 1000), "remedies": (0, 10)}
_PROPOSERS = (propose_boxes,)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The map, the lidar, and how much to try."""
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
    add("--drives", type=int, default=40, metavar="N", help="doubtful places to drive from (default: 40)")
    add("--remedies", type=int, default=3, metavar="N", help="the most boxes to propose (default: 3)")


@interruptible()
def run(arguments: argparse.Namespace) -> None:
    """Wake a robot all over the map, and print the shares."""
    for name, (least, most) in _LIMITS.items():
        if not least <= (value := getattr(arguments, name)) <= most:
            raise ParameterError(f"--{name} must be from {least:g} to {most:g}, not {value:g}")
    path, folder = arguments.map.expanduser(), arguments.out.expanduser()
    robot = robot_with(arguments.range, math.radians(arguments.fov))
    with collected_warnings() as warnings, staged(folder) as stage:
        grid, image = read_map(path)
        protect(folder, (_REPORT, _SUMMARY), path, image)
        for fault in faults(grid, image):
            _logger.warning(fault)
        # The robot stands on what was meant to be free, but searches all that is read as free.
        floor = read_map(path, keep_unknown=True)[0]
        waker = Waker(World(grid, changed=floor), robot)
        poses, spacing = spread_places(waker.fields, floor, arguments.range)
        starts = [((x, y, yaw), seed) for seed, (x, y, yaw) in enumerate(poses.tolist())]
        places = survey(waker, starts, arguments.drives)
        remedies = list(
            islice(find_remedies(waker, places, _PROPOSERS, arguments.drives), arguments.remedies)
        )
        summary = summarize(str(path), robot.lidar, spacing, places, remedies if arguments.remedies else None)
        summary["warnings"] = warnings
        (stage / _SUMMARY).write_text(json.dumps(summary, allow_nan=False) + "\n")
        (stage / _REPORT).write_text(html(summary, floor), encoding="utf-8")
    print(f"{len(places)} places, {spacing:.1f} m apart")
    for verdict, share in summary["shares"].items():
        print(f"{verdict.replace('_', '-'):12}{share:5.0%}")
    for title, text in findings(summary):
        print(f"\n{title}:\n  {text}")
    print(f"\n{advice(summary)}")
    print(f"\nReport: {folder / _REPORT}")
