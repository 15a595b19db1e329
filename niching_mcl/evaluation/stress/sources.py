"""Where a campaign's scenarios come from. Workers read a site or a recording from a file."""

import functools
import hashlib
from pathlib import Path
from typing import TypeAlias

import numpy as np

from niching_mcl.core.errors import MapError
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.evaluation.stress.recorded import RecordedScenario
from niching_mcl.evaluation.trials.drive import load_drive
from niching_mcl.sim.scenarios.scenario import Scenario

AnyScenario: TypeAlias = Scenario | RecordedScenario
_SITE = "site_"


def save_site(grid: OccupancyGrid, folder: Path) -> Path:
    """Into a file that is named by its content."""
    frame = np.array([grid.resolution, *grid.origin, *grid.cells.shape])
    path = folder / f"{_SITE}{hashlib.sha256(grid.cells.tobytes() + frame.tobytes()).hexdigest()[:16]}.npz"
    np.savez_compressed(path, cells=grid.cells, frame=frame)
    return path


@functools.lru_cache(maxsize=1)
def scenario_of(source: str | None, seed: int) -> AnyScenario:
    """`source` is a file of `save_site` or `save_drive`. None: a generated building."""
    if source is None:
        return Scenario(seed)
    if Path(source).name.startswith(_SITE):
        return Scenario(seed, _load_site(source))
    return RecordedScenario(seed, load_drive(source))


@functools.lru_cache(maxsize=1)
def _load_site(path: str) -> OccupancyGrid:
    try:
        with np.load(path) as file:
            resolution, x, y, yaw, _, _ = file["frame"].tolist()
            return OccupancyGrid(file["cells"], resolution, (x, y, yaw))
    except OSError as error:
        raise MapError(
            f"a worker cannot read {path}: --out must be on a file system that all share"
        ) from error
