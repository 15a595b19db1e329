"""`niching-mcl check-map`"""

import argparse
import json
import logging
import math
from itertools import islice
from pathlib import Path

from niching_mcl.commands.console import collected_warnings, interruptible
from niching_mcl.commands.options import check_floor
from niching_mcl.core.errors import ParameterError
from niching_mcl.core.site import Floor, Site
from niching_mcl.evaluation.map_check.boxes import propose_boxes
from niching_mcl.evaluation.map_check.faults import faults
from niching_mcl.evaluation.map_check.markers import propose_reflectors, propose_tags
from niching_mcl.evaluation.map_check.page import advice, findings, html, site_entries, summarize
from niching_mcl.evaluation.map_check.places import spread_places
from niching_mcl.evaluation.map_check.remedies import Proposer, find_remedies
from niching_mcl.evaluation.map_check.scene import Scene
from niching_mcl.evaluation.map_check.survey import survey
from niching_mcl.evaluation.map_check.waking import Waker, robot_with
from niching_mcl.io.maps.map_file import load_map, read_map
from niching_mcl.io.output_folder import protect, protect_other_results, staged
from niching_mcl.io.site_file import load_site

_logger = logging.getLogger(__name__)

_REPORT, _SUMMARY = "report.html", "summary.json"
_LIMITS = {"range": (0.5, 100.0), "fov": (10.0, 360.0), "drives": (1, 1000), "remedies": (0, 10)}
_PROPOSERS: dict[str, Proposer] = {
    "reflectors": propose_reflectors,
    "tag": propose_tags,
    "box": propose_boxes,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The map, the lidar, and how much to try."""
    add = parser.add_argument
    add("map", type=Path, metavar="MAP", help="a map_server file, unless --site is given").required = False
    add("--site", type=Path, metavar="YAML", help="a site file, in place of a map")
    add("--floor", metavar="NAME", help="the site's floor on which the robot wakes (default: the first)")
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
    add("--remedies", type=int, default=3, metavar="N", help="the most to propose of each kind (default: 3)")
    add("--kinds", choices=_PROPOSERS, nargs="+", default=list(_PROPOSERS), help="of remedies (default: all)")


@interruptible()
def run(arguments: argparse.Namespace) -> None:
    """Wake a robot all over the map, and print the shares."""
    for name, (least, most) in _LIMITS.items():
        if not least <= (value := getattr(arguments, name)) <= most:
            raise ParameterError(f"--{name} must be from {least:g} to {most:g}, not {value:g}")
    if bool(arguments.map) == bool(arguments.site):
        raise ParameterError("check-map takes either a MAP or --site")
    path, folder = (arguments.map or arguments.site).expanduser(), arguments.out.expanduser()
    protect_other_results(folder, "check-map")
    robot = robot_with(arguments.range, math.radians(arguments.fov))
    with collected_warnings() as warnings, staged(folder) as stage:
        scene, image = _scene(path, arguments)
        protect(folder, (_REPORT, _SUMMARY), path, scene.listed.map_path, image)
        for fault in faults(scene.listed.grid, image):
            _logger.warning(fault)
        waker, kinds = Waker(scene, robot), list(dict.fromkeys(arguments.kinds))
        poses, spacing = spread_places(waker.fields, scene.reality, arguments.range)
        starts = [((x, y, yaw), seed) for seed, (x, y, yaw) in enumerate(poses.tolist())]
        places = survey(waker, starts, arguments.drives)
        # Each kind starts from the map as it is: a robot may have no camera, or a lidar with no intensities.
        searches = (find_remedies(waker, places, _PROPOSERS[kind], arguments.drives) for kind in kinds)
        remedies = [tried for search in searches for tried in islice(search, arguments.remedies)]
        summary = summarize(str(path), robot.lidar, spacing, places, remedies if arguments.remedies else None)
        summary |= {"floor": scene.floor, "kinds": kinds, "warnings": warnings}
        (stage / _SUMMARY).write_text(json.dumps(summary, allow_nan=False) + "\n")
        (stage / _REPORT).write_text(html(summary, scene), encoding="utf-8")
    print(f"{len(places)} places, {spacing:.1f} m apart{f', on floor {scene.floor}' * bool(scene.floor)}")
    for verdict, share in summary["shares"].items():
        print(f"{verdict.replace('_', '-'):12}{share:5.0%}")
    for title, text in findings(summary):
        print(f"\n{title}:\n  {text}")
    print(f"\n{advice(summary)}")
    if entries := site_entries(summary, scene.listed):
        print("\nFor the floor in the site file, one of:", *entries, sep="\n    ")
    print(f"\nReport: {folder / _REPORT}")


def _scene(path: Path, arguments: argparse.Namespace) -> tuple[Scene, Path]:
    """And the image of its map."""
    site = load_site(path) if arguments.site else Site({"": Floor(load_map(path), map_path=path)})
    if arguments.floor is not None:
        check_floor(arguments.floor, site if arguments.site else None)
    name = arguments.floor or next(iter(site.floors))
    # The robot stands on what was meant to be free, but searches all that is read as free.
    reality, image = read_map(site.floors[name].map_path or path, keep_unknown=True)
    return Scene(site, name, reality), image
