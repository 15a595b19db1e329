"""The site file: YAML that names each floor's map, its landmarks and reflectors, and the lifts."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from niching_mcl.core.errors import MapError, OutputError, SiteError, quoted
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.site import MAX_FLOORS, Floor, Site, check_count, named_entries
from niching_mcl.io.maps.map_file import load_map, save_map
from niching_mcl.io.output_folder import staged
from niching_mcl.io.text_file import read_yaml
from niching_mcl.io.yaml_loader import LiteralLoader

FORMAT_VERSION = 1
MAX_SITE_CELLS = 500_000_000
"""Of all the maps together, at a byte each. Floors that name the same file count once."""


def load_site(path: str | os.PathLike[str]) -> Site:
    """The site that a file describes. Raises SiteError if it, or one of its maps, is missing or malformed."""
    path = Path(path).expanduser()
    description = read_yaml(path, "the site file", SiteError, LiteralLoader)
    with _naming(str(path)):
        if "image" in description and "floors" not in description:
            raise SiteError("this is a map, not a site file: a site file names its maps under `floors`")
        if (version := description.get("format_version")) not in (f"{FORMAT_VERSION}", f"{FORMAT_VERSION}.0"):
            found = "is missing" if version is None else f"is {quoted(version)}"
            raise SiteError(f"format_version {found}, and this release reads `format_version: 1`")
        _check_keys(description, "format_version", "floors", "lifts")
        entries = dict(named_entries(description.get("floors") or {}, "floors", may_be_unnamed=True))
        check_count(len(entries), MAX_FLOORS, "floors")
        grids: dict[Path, OccupancyGrid] = {}
        floors = {}
        for name, entry in entries.items():
            with _naming(f"floor {quoted(name)}"):
                floors[name] = _floor(entry, path.parent, grids)
        return Site(floors, description.get("lifts") or {})


def save_site(site: Site, path: str | os.PathLike[str]) -> None:
    """Write the file, whole or not at all. A floor that has no `map_path` gets a new map beside it."""
    path = Path(path).expanduser()
    folder, unused = path.parent.resolve(), _unused_map_names(path)
    if any(floor.map_path and floor.map_path.resolve() == path.resolve() for floor in site.floors.values()):
        raise OutputError(f"the site file would replace its own map {path}: choose another name")
    with staged(folder) as stage:
        floors = {}
        for name, floor in site.floors.items():
            if floor.map_path is None:
                save_map(floor.grid, stage / (map_name := next(unused)))
            else:  # a map that is a link looks for its image beside the link
                map_name = os.path.relpath(floor.map_path.parent.resolve() / floor.map_path.name, folder)
            landmarks = {landmark: list(place) for landmark, place in floor.landmarks.items()}
            floors[name] = _filled(map=map_name, landmarks=landmarks, reflectors=floor.reflectors.tolist())
        lifts = {lift: {at: list(pose) for at, pose in stops.items()} for lift, stops in site.lifts.items()}
        description = _filled(format_version=FORMAT_VERSION, floors=floors, lifts=lifts)
        text = yaml.safe_dump(description, sort_keys=False, default_flow_style=None, allow_unicode=True)
        (stage / path.name).write_text(text, encoding="utf-8")


def _floor(entry: object, folder: Path, grids: dict[Path, OccupancyGrid]) -> Floor:
    if not isinstance(entry, dict):
        raise SiteError(f"it must have the form `{{map: FILE}}`, not {quoted(entry)}")
    _check_keys(entry, "map", "landmarks", "reflectors")
    if not (isinstance(name := entry.get("map"), str) and name.isprintable() and name.strip()):
        raise SiteError("`map` must name a map's YAML file" + (f", not {quoted(name)}" if name else ""))
    # Windows writes backslashes. pathlib's `expanduser` may raise.
    path = (folder / os.path.expanduser(name.strip().replace("\\", "/"))).absolute()  # noqa: PTH111
    if path not in grids:
        grids[path] = load_map(path)
        check_count(sum(grid.cells.size for grid in grids.values()), MAX_SITE_CELLS, "cells or more")
    reflectors: Any = entry.get("reflectors") or []
    return Floor(grids[path], entry.get("landmarks") or {}, reflectors, path)


def _check_keys(entry: dict[Any, Any], *known: str) -> None:
    """A misspelt or wrongly indented key would otherwise lose all that is under it."""
    for key in entry:
        if key not in known:
            raise SiteError(f"the key {quoted(key)} is unknown; the keys here are {', '.join(known)}")


@contextmanager
def _naming(entry: str) -> Iterator[None]:
    try:
        yield
    except MapError as error:
        raise SiteError(f"{entry}: {error}") from None


def _filled(**values: object) -> dict[str, object]:
    return {key: value for key, value in values.items() if value}


def _unused_map_names(site_path: Path) -> Iterator[str]:
    for number in itertools.count(1):
        path = site_path.parent / f"{site_path.stem}_map{number}.yaml"
        if not (path.exists() or path.with_suffix(".png").exists()):
            yield path.name
