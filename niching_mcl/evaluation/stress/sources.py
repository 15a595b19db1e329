"""Where a campaign's scenarios come from. Workers read a map, a site or a recording from a file."""

import functools
import hashlib
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from niching_mcl.core.errors import MapError
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.site import Site
from niching_mcl.evaluation.stress.recorded import RecordedScenario
from niching_mcl.evaluation.trials.drive import load_drive
from niching_mcl.io.site_file import load_site, save_site
from niching_mcl.sim.scenarios.scenario import Scenario
from niching_mcl.sim.scenarios.sites.scenario import SiteScenario

AnyScenario: TypeAlias = Scenario | SiteScenario | RecordedScenario
GENERATED_SITES = "generated sites"
"""A source that is no file."""
_MAP, _SITE = "map_", "site_"


def store_map(grid: OccupancyGrid, folder: Path) -> Path:
    """Into a file that is named by its content."""
    frame = np.array([grid.resolution, *grid.origin, *grid.cells.shape])
    path = folder / f"{_MAP}{_digest(grid.cells.tobytes() + frame.tobytes())}.npz"
    np.savez_compressed(path, cells=grid.cells, frame=frame)
    return path


def store_site(site: Site, folder: Path) -> Path:
    """Into a file that is named by its content, with copies of its maps."""
    content: list[object] = [site.lifts]
    for name, floor in site.floors.items():
        grid = floor.grid
        content += [name, floor.landmarks, floor.reflectors.tolist()]
        content += [_digest(grid.cells.tobytes()), grid.cells.shape, grid.resolution, grid.origin]
    path = folder / f"{_SITE}{_digest(repr(content).encode())}.yaml"
    save_site(_without_files(site), path)
    return path


@functools.lru_cache(maxsize=1)
def scenario_of(source: str | None, seed: int) -> AnyScenario:
    """`source` is GENERATED_SITES, or a file of `store_map`, `store_site` or `save_drive`.

    None: a generated building.
    """
    if source is None:
        return Scenario(seed)
    if source == GENERATED_SITES:
        return SiteScenario(seed)
    if Path(source).name.startswith(_SITE):
        return SiteScenario(seed, _load_site(source))
    if Path(source).name.startswith(_MAP):
        return Scenario(seed, _load_map(source))
    return RecordedScenario(seed, load_drive(source))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _unshared(path: str) -> MapError:
    return MapError(f"a worker cannot read {path}: --out must be on a file system that all share")


@functools.lru_cache(maxsize=1)
def _load_site(path: str) -> Site:
    if not Path(path).exists():
        raise _unshared(path)
    return _without_files(load_site(path))


def _without_files(site: Site) -> Site:
    """So that `save_site` writes its maps too."""
    return Site({name: replace(floor, map_path=None) for name, floor in site.floors.items()}, site.lifts)


@functools.lru_cache(maxsize=1)
def _load_map(path: str) -> OccupancyGrid:
    try:
        with np.load(path) as file:
            resolution, x, y, yaw, _, _ = file["frame"].tolist()
            return OccupancyGrid(file["cells"], resolution, (x, y, yaw))
    except OSError as error:
        raise _unshared(path) from error
