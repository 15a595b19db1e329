"""Which files make up a bag. They describe themselves, so `metadata.yaml` is not needed."""

import logging
import re
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import TypeVar

from niching_mcl.core.errors import BagError
from niching_mcl.io.text_file import read_yaml

_logger = logging.getLogger(__name__)

_Path = TypeVar("_Path", bound=PurePath)

_STORAGE_NAME = re.compile(
    r"(?P<stem>[^.].*?(_(?P<number>\d+))?)\.(db3|mcap|bag)(\.active|\.zstd?)?", re.IGNORECASE
)


def files_in_folder(folder: Path) -> list[Path]:
    """The files, in order, of the one bag in a folder or in one of its subfolders."""
    candidates = [path for path in folder.iterdir() if _STORAGE_NAME.fullmatch(path.name) and path.is_file()]
    listed = _listed_names(folder / "metadata.yaml")
    if not any(path.name in listed for path in candidates):
        return one_bag(candidates or [path for path in folder.glob("*/*") if path.is_file()], folder)
    if missing := [name for name in listed if not (folder / name).is_file()]:
        _logger.warning(f"{folder} lacks {', '.join(missing)}, which its metadata.yaml lists")
    return [folder / name for name in listed if name not in missing]


def one_bag(paths: Iterable[_Path], source: Path) -> list[_Path]:
    """The storage files among `paths` in order, or a BagError unless they are the parts of one bag."""
    # Playing a compressed bag leaves a plain copy beside it. That has the shorter name, and is taken.
    found = {
        (path.parent, match["stem"]): (int(match["number"] or -1), path)
        for path in sorted(paths, key=lambda path: -len(path.name))
        if (match := _STORAGE_NAME.fullmatch(path.name))
    }
    if not found:
        raise BagError(f"{source} holds no bag: there is no .db3, .mcap or .bag file in it")
    parts = sorted(found.values())
    numbers, folders = {number for number, _ in parts}, {path.parent for _, path in parts}
    if len(folders) > 1 or (len(parts) > 1 and (-1 in numbers or len(numbers) < len(parts))):
        names = sorted(map(str, folders if len(folders) > 1 else (path.name for _, path in parts)))
        raise BagError(f"{source} holds several bags; give one of them: {', '.join(names)}")
    return [path for _, path in parts]


def _listed_names(metadata: Path) -> list[str]:
    """Empty if the metadata is missing or damaged, as it is after a power loss."""
    try:
        paths = read_yaml(metadata, "", BagError)["rosbag2_bagfile_information"]["relative_file_paths"]
        return [PurePath(path).name for path in paths]
    except (BagError, KeyError, TypeError):
        return []
