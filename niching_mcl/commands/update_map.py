"""`niching-mcl update-map`"""

import argparse
import dataclasses
import fnmatch
import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from niching_mcl.commands.console import interruptible
from niching_mcl.commands.options import (
    Start,
    add_drive_arguments,
    add_input_arguments,
    open_inputs,
    start_of,
)
from niching_mcl.commands.recording_options import SEVERAL
from niching_mcl.core.errors import BagError, ParameterError
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.site import MAX_NAME_LENGTH, Site
from niching_mcl.evaluation.replay.run import Inputs, observer_for, replay
from niching_mcl.evaluation.replay.surveyor import Surveyor
from niching_mcl.io.maps.changes_picture import Layer, changes_picture
from niching_mcl.io.maps.map_file import read_map, save_map
from niching_mcl.io.maps.mask_file import is_map_file, load_mask
from niching_mcl.io.output_folder import protect, staged
from niching_mcl.io.site_file import load_site, save_site
from niching_mcl.upkeep.map_update import updated
from niching_mcl.upkeep.site_update import SiteUpdate
from niching_mcl.upkeep.survey.findings import line, reflector_lines, tag_lines
from niching_mcl.upkeep.survey.places import Outcome
from niching_mcl.upkeep.survey.tags import USUAL_NAME
from niching_mcl.upkeep.tally import APPEARED, EXPLORED, VANISHED, Changes

_logger = logging.getLogger(__name__)

_MAP, _IMAGE, _PICTURE, _SITE = "map.yaml", "map.png", "changes.png", "site.yaml"
_LONE_FLOOR = "ground"  # the name of a plain map in its new site file
_LEAST_DRIVE = 2.0  # metres. From one spot, a person who stands still is as good as a wall.
_KINDS = {
    EXPLORED: ("Floor that the map lacked", (190, 235, 205)),
    VANISHED: ("Obstacles that have gone", (11, 92, 213)),
    APPEARED: ("New obstacles", (230, 60, 12)),
}
_GLASS = "Kept, as it may be glass", (230, 159, 0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Replay's inputs, more bags, the mask, and the survey."""
    add = parser.add_argument
    add(
        "--out", type=Path, required=True, metavar="DIR", help=f"for {_MAP}, {_IMAGE}, {_PICTURE} and {_SITE}"
    )
    add("--keep", type=Path, metavar="MASK", help="a picture or a map whose painted areas stay as they are")
    add(
        "--survey",
        action="store_true",
        help=f"write the tags and reflectors to {_SITE}, as --site always does",
    )
    add("--tags", metavar="PATTERN", help="survey these TF frames as tags too, such as 'dock_*'", **SEVERAL)
    add_drive_arguments(parser)
    add_input_arguments(parser, takes_site=True)
    add("more_bags", nargs="*", metavar="BAG", help="later drives, each of which finds its own start")


@interruptible()
def run(arguments: argparse.Namespace) -> None:
    """Localize on each bag, write the updated maps and site, and print what has changed."""
    folder, mask_path = arguments.out.expanduser(), arguments.keep and arguments.keep.expanduser()
    is_survey = bool(arguments.site or arguments.survey or arguments.tags)
    maps, sources = _read_maps(arguments)
    prefixes = _prefixes(maps.floors if isinstance(maps, Site) else [""])
    if mask_path and len(prefixes) > 1:
        raise ParameterError("--keep takes a site of one floor, as a mask is of one map")
    mask_image = read_map(mask_path, keep_unknown=True)[1] if mask_path and is_map_file(mask_path) else None
    names = [prefix + name for prefix in prefixes.values() for name in (_MAP, _IMAGE, _PICTURE)]
    protect(folder, names + [_SITE] * is_survey, *sources, mask_path, mask_image)
    if arguments.reference:
        _logger.warning("--reference has no effect: the map is updated from the localizer's own poses")
    with staged(folder) as stage:
        update, surveyor, mask, driven = None, None, None, 0.0
        for bag in arguments.bag, *arguments.more_bags:
            with open_inputs(argparse.Namespace(**vars(arguments) | {"bag": bag}), maps) as inputs:
                start = (None, None) if update else start_of(arguments, inputs)
                if update is None:
                    maps, update = inputs.maps, SiteUpdate(inputs.site)
                    surveyor = Surveyor(inputs.site) if is_survey else None
                    mask = mask_path and load_mask(mask_path, next(iter(inputs.site.floors.values())).grid)
                driven += _drive(inputs, start, update, surveyor, arguments.tags)
        assert update
        used = min(max(update.used, surveyor.used if surveyor else 0.0), driven)
        if used < _LEAST_DRIVE:
            raise BagError(
                f"only {used:.1f} m of the {driven:.1f} m driven were at a confident pose, which is "
                "too little to change a map. Give --initial-pose, or see why with replay"
            )
        lines = [
            text for name in prefixes for text in _write_floor(stage, prefixes[name], name, update, mask)
        ]
        if mask:
            lines.append(f"Kept by the mask: {mask.occupied.sum() * mask.resolution**2:.2f} m²")
        lines += _write_site(stage, prefixes, surveyor, bool(arguments.site)) if surveyor else []
    print(f"Used {used:.1f} m of {driven:.1f} m", *lines, sep="\n")
    print(f"\nSite: {folder / _SITE}" if is_survey else f"\nMap: {folder / _MAP}")
    print(f"Look at {folder / ('*_' * (len(prefixes) > 1) + _PICTURE)} before you use it.")


def _read_maps(arguments: argparse.Namespace) -> tuple[OccupancyGrid | Site | None, list[Path]]:
    """With unknown space kept, and the files that they came from. None if the map is in the bag."""
    if not arguments.site:
        if not arguments.map:
            return None, []
        grid, image = read_map(path := Path(arguments.map).expanduser(), keep_unknown=True)
        return grid, [path, image]
    site = load_site(arguments.site)
    paths = {name: floor.map_path for name, floor in site.floors.items() if floor.map_path}
    read = {path: read_map(path, keep_unknown=True) for path in set(paths.values())}
    floors = {
        name: dataclasses.replace(site.floors[name], grid=read[path][0]) for name, path in paths.items()
    }
    return Site(floors, site.lifts), [Path(arguments.site), *read, *(image for _, image in read.values())]


def _prefixes(floors: Iterable[str]) -> dict[str, str]:
    """Of each floor's files. The number parts names that are alike to a file system."""
    prefixes = {name: f"{n}_{re.sub(r'[^A-Za-z0-9-]+', '_', name)}_" for n, name in enumerate(floors, 1)}
    return prefixes if len(prefixes) > 1 else dict.fromkeys(prefixes, "")


def _drive(
    inputs: Inputs, start: Start, update: SiteUpdate, surveyor: Surveyor | None, patterns: list[str]
) -> float:
    """Gives its length."""

    def is_tag(frame: str) -> bool:
        is_named = USUAL_NAME.fullmatch(frame) or any(fnmatch.fnmatchcase(frame, each) for each in patterns)
        return bool(is_named) and 0 < len(frame) <= MAX_NAME_LENGTH and frame.isprintable()

    if len(inputs.strategies) > 1:
        raise ParameterError("update-map takes one strategy")
    strategy, observers = inputs.strategies[0], [observer_for(update)]
    if surveyor:
        inputs, observers = (
            dataclasses.replace(inputs, is_unlisted_tag=is_tag),
            [*observers, surveyor.observe],
        )
        track = replay(inputs, strategy, *start, observers, surveyor.prompt, [surveyor.listen])
    else:
        track = replay(inputs, strategy, *start, observers)
    return float(track["travelled"][-1])


def _write_floor(
    folder: Path, prefix: str, name: str, site: SiteUpdate, mask: OccupancyGrid | None
) -> Iterator[str]:
    """A floor that was hardly driven on is written as it was, so that the folder holds the whole site."""
    update = site.of(name)
    heading = f"Floor {name}: " * bool(prefix)
    if update.used < _LEAST_DRIVE:
        save_map(update.grid, folder / (prefix + _MAP))
        changes_picture(update.grid, {}).save(folder / (prefix + _PICTURE))
        yield f"{heading or 'The map is '}unchanged, as it confirmed under {_LEAST_DRIVE:g} m of the drive"
    else:
        yield from (heading + text for text in _write_map(folder, prefix, update.grid, *update.changes(mask)))


def _write_map(folder: Path, prefix: str, grid: OccupancyGrid, changes: Changes, glass: Changes) -> list[str]:
    new, (below, left) = updated(grid, changes)
    save_map(new, folder / (prefix + _MAP))
    parts = [(*style, changes.where(changes.kinds == kind)) for kind, style in _KINDS.items()]
    layers: dict[str, Layer] = {
        f"{title}: {len(part.rows) * grid.resolution**2:.2f} m²": (
            colour,
            part.rows + below,
            part.columns + left,
        )
        for title, colour, part in [*parts, (*_GLASS, glass)]
    }
    changes_picture(new, layers).save(folder / (prefix + _PICTURE))
    return list(layers)


def _write_site(folder: Path, prefixes: dict[str, str], surveyor: Surveyor, is_named: bool) -> list[str]:
    site, tags, reflectors = surveyor.surveyed()
    floors = {
        name if is_named else _LONE_FLOOR: dataclasses.replace(
            floor, map_path=folder / (prefixes[name] + _MAP)
        )
        for name, floor in site.floors.items()
    }
    save_site(Site(floors, site.lifts), folder / _SITE)
    for finding in tags:
        if finding.outcome is Outcome.SEVERAL_PLACES:
            _logger.warning(f"{line(finding)}. Give each tag an id of its own, and fix it in one place")
    return [*tag_lines(tags), *reflector_lines(reflectors)]
