"""Maps in map_server's format: a YAML file that describes an image."""

import logging
import math
import os
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray
from PIL import Image

from niching_mcl.core.errors import MapError, OutputError, quoted, shortened
from niching_mcl.core.grid import FREE, OCCUPIED, UNKNOWN, OccupancyGrid
from niching_mcl.io.maps.map_image import read_greys
from niching_mcl.io.text_file import read_yaml

_logger = logging.getLogger(__name__)

_REQUIRED_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_IMAGE_SUFFIXES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg")

# The greys that map_saver writes.
_FREE_GREY = 254
_UNKNOWN_GREY = 205
_OCCUPIED_GREY = 0


def load_map(path: str | os.PathLike[str]) -> OccupancyGrid:
    """The map that a map_server YAML file describes. Raises MapError if it is missing or malformed."""
    return read_map(Path(path).expanduser())[0]


def read_map(path: Path, keep_unknown: bool = False) -> tuple[OccupancyGrid, Path]:
    """The map and its image's path. With `keep_unknown`, map_saver's grey is never read as free."""
    if path.suffix.lower() in _IMAGE_SUFFIXES:
        raise MapError(f"{path} is an image: give the map's YAML file, which holds its resolution and origin")
    description = read_yaml(path, "the map file", MapError)
    try:
        return _described_grid(description, path, keep_unknown)
    except MapError as error:
        raise MapError(f"{path}: {error}") from None


def save_map(grid: OccupancyGrid, path: str | os.PathLike[str]) -> None:
    """Write `grid` as the YAML file `path` and a PNG of the same name: trinary, or raw if it has shades."""
    path = Path(path)
    image_path = path.with_suffix(".png")
    has_shades = ((grid.cells > FREE) & (grid.cells < OCCUPIED)).any()
    description = {
        "image": image_path.name,
        "mode": "raw" if has_shades else "trinary",
        "resolution": grid.resolution,
        "origin": list(grid.origin),
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    try:
        (Image.fromarray(grid.cells.view(np.uint8)[::-1]) if has_shades else map_picture(grid)).save(
            image_path
        )
        path.write_text(yaml.safe_dump(description, sort_keys=False, default_flow_style=None))
    except OSError as cause:
        raise OutputError(f"cannot write the map {path}: {cause.strerror}") from None


def map_picture(grid: OccupancyGrid) -> Image.Image:
    """The grid as map_saver draws it."""
    greys = np.full(grid.cells.shape, _UNKNOWN_GREY, np.uint8)
    greys[grid.free] = _FREE_GREY
    greys[grid.occupied] = _OCCUPIED_GREY
    return Image.fromarray(greys[::-1])


def _described_grid(
    description: dict[Any, Any], path: Path, keep_unknown: bool
) -> tuple[OccupancyGrid, Path]:
    if missing := [key for key in _REQUIRED_KEYS if description.get(key) in (None, "")]:
        raise MapError(f"the map has no {', '.join(missing)}")
    mode = str(description.get("mode") or "trinary").strip().lower()
    if mode not in _MODES:
        raise MapError(
            f"the map's mode must be one of {', '.join(_MODES)}, not {quoted(description['mode'])}"
        )
    resolution = _number(description["resolution"], "resolution")
    if not isinstance(description["origin"], list) or len(description["origin"]) != 3:
        raise MapError(f"the map's origin must be [x, y, yaw], not {quoted(description['origin'])}")
    x, y, yaw = (_number(value, "origin") for value in description["origin"])
    cell_of_grey = _cell_of_grey(description, mode)

    if keep_unknown and mode != "raw" and cell_of_grey[_UNKNOWN_GREY] == FREE:
        cell_of_grey[_UNKNOWN_GREY] = UNKNOWN
    greys, transparent = read_greys(image := _image_path(str(description["image"]), path))
    if mode != "raw" and cell_of_grey[_UNKNOWN_GREY] == FREE and (greys == _UNKNOWN_GREY).any():
        threshold = shortened(str(description["free_thresh"]))
        _logger.warning(
            f"{path}: free_thresh {threshold} turns unknown space (grey {_UNKNOWN_GREY}) "
            "into free space, so a search also looks outside the walls; 0.196 keeps it unknown"
        )
    cells = cell_of_grey[greys[::-1]]
    if transparent is not None and mode != "raw":
        cells[transparent[::-1]] = UNKNOWN
    return OccupancyGrid(cells, resolution, (x, y, yaw)), image


def _cell_of_grey(description: dict[Any, Any], mode: str) -> NDArray[np.int8]:
    """The cell value of each of the 256 greys, by the rules of map_server since Jazzy."""
    free, occupied = (_number(description[key], key) for key in ("free_thresh", "occupied_thresh"))
    negate = _flag(description["negate"], "negate")
    greys = np.arange(256)
    if mode == "raw":
        return np.where(greys <= OCCUPIED, greys, UNKNOWN).astype(np.int8)
    if not 0 <= free <= occupied <= 1:
        raise MapError(
            f"the map needs 0 <= free_thresh <= occupied_thresh <= 1, not {free:g} and {occupied:g}"
        )
    occupancy = (greys if negate else 255 - greys) / 255
    cells = np.full(256, UNKNOWN, np.int8)
    if mode == "scale":
        cells[:] = np.rint(np.interp(occupancy, (free, occupied), (FREE, OCCUPIED)))
    cells[occupancy <= free] = FREE
    cells[occupancy >= occupied] = OCCUPIED
    return cells


def _image_path(name: str, yaml_path: Path) -> Path:
    """Maps move between computers, and map_saver may have written a path of the first."""
    named = yaml_path.parent / name
    beside = yaml_path.parent / PureWindowsPath(name).name  # splits at either kind of slash
    if not os.path.exists(named) and os.path.isfile(beside):  # noqa: PTH110, PTH113 (these never raise)
        _logger.warning(f"{yaml_path}: the image {shortened(name)} does not exist; using {beside}")
        return beside
    return named


def _number(value: object, key: str) -> float:
    try:
        number = float(str(value))  # also from text: YAML 1.1 reads 5e-2 as a string
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise MapError(f"the map's {key} must be a finite number, not {quoted(value)}")
    return number


def _flag(value: object, key: str) -> bool:
    text = str(value).strip().lower()
    return text == "true" if text in ("true", "false") else _number(value, key) != 0
