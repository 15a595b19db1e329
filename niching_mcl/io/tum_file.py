"""TUM files: a line of `time x y z qx qy qz qw` for each pose, also as a spreadsheet saves them."""

import csv
import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from niching_mcl.core.errors import BagError, PoseError, quoted
from niching_mcl.core.poses import Pose
from niching_mcl.io.frames import transforms
from niching_mcl.io.text_file import read_text
from niching_mcl.io.trajectory import Trajectory

MAX_TUM_BYTES = 2**28
MAX_LINE_LENGTH = 2**16
"""Characters."""

_COLUMNS = ("time", "x", "y", "z", "qx", "qy", "qz", "qw")
_FORM = f"`{' '.join(_COLUMNS)}`"
_REQUIRED = ("time", "x", "y", "qz", "qw")
_DELIMITERS = ",;\t| "
_MIN_NAMES = 3
"""Of columns, in a line that is a header and no title."""
_MAX_TITLE_LINES = 50
_NAME = re.compile(
    r"(field)?(pose)*((?P<time>t|time|timestamp|(header)?stamp|sec(ond)?s?)"
    r"|(t|p|pos|position|translation)?(?P<position>[xyz])"
    r"|((q|quat|quaternion|orientation|rotation)q?|(?=w))(?P<rotation>[xyzw]))"
    r"(?P<unit>[num]?s|secs?|seconds|[cm]?m|meters|metres|ft)?"
)
_OTHER_UNITS = ("ns", "us", "ms", "cm", "mm", "ft")
_OPEN_QUOTE = re.compile(r'(^|[,;\t|])"([^"]|"")*$')
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_GROUPED = re.compile(r"[-+]?\d{1,3}(?P<mark>[.,])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d*)?")


def read_tum(path: str | os.PathLike[str]) -> Trajectory:
    """The poses of a TUM file, projected onto the floor. Raises BagError."""
    path = Path(path).expanduser()
    if path.suffix.lower() in (".xls", ".xlsx", ".ods"):
        raise BagError(f"the trajectory {path} is a workbook: save it as CSV")
    lines = read_text(path, "the trajectory", BagError, MAX_TUM_BYTES).splitlines()
    if max(map(len, lines), default=0) > MAX_LINE_LENGTH:
        raise BagError(
            f"the trajectory {path} has too long a line: the limit is {MAX_LINE_LENGTH:,} characters"
        )
    trajectory = Trajectory.from_rows(_poses(lines, path))
    if not len(trajectory.times):
        raise BagError(f"the trajectory {path} has no poses")
    moves_at_once = (np.diff(trajectory.times) == 0) & np.diff(trajectory.poses, axis=0).any(axis=1)
    if 2 * moves_at_once.sum() > len(trajectory.times):
        raise BagError(
            f"most poses in {path} share their time with another: save the times with all their digits"
        )
    return trajectory


def tum_line(stamp: int, pose: Pose) -> str:
    """One line of a TUM file. `stamp` is in nanoseconds."""
    x, y, _, _, _, qz, qw = transforms.from_pose(pose)
    seconds, nanoseconds = divmod(abs(stamp), 10**9)
    return f"{'-' * (stamp < 0)}{seconds}.{nanoseconds:09d} {x:.6f} {y:.6f} 0 0 0 {qz:.9f} {qw:.9f}\n"


def _poses(lines: list[str], path: Path) -> Iterator[tuple[float, float, float, float]]:
    """Above the poses may stand titles and the columns' names. Below, only the names again."""
    header: dict[str, list[int]] = {}
    titles: list[tuple[int, str]] = []
    has_poses = False
    for number, line, cells in _rows(lines):
        is_comment = cells[0].startswith("#")
        try:
            if not is_comment and _has_numbers(cells):
                has_poses = True
                yield _pose(cells, header, line)
            elif has_poses and is_comment:
                continue
            elif len(names := _header(line)) >= _MIN_NAMES:
                # A comment may be prose that only mentions the names.
                header = names if not is_comment or _is_complete(names) else header
            elif not is_comment and (has_poses or number > _MAX_TITLE_LINES):
                raise _unexpected(line)
            elif not is_comment:
                titles.append((number, line))
        except BagError as error:
            raise BagError(f"{path}, line {number}: {error}") from None
    if titles and not has_poses:
        raise BagError(f"{path}, line {titles[0][0]}: {_unexpected(titles[0][1])}")


def _rows(lines: list[str]) -> Iterator[tuple[int, str, list[str]]]:
    """The number, text and cells of each line that has any."""
    delimiter, line = " ", ""
    for number, part in enumerate(lines, 1):
        line += part
        if (
            _OPEN_QUOTE.search(line)
            and line.count('"') % 2
            and number < len(lines)
            and len(line) < MAX_LINE_LENGTH
            and not line.startswith("#")
        ):
            continue  # a quoted cell goes on in the next line
        cells = _cells(line, delimiter)
        if _count_numbers(cells) < len(_COLUMNS):
            delimiter = max(_DELIMITERS, key=lambda each: _count_numbers(_cells(line, each)))
            cells = _cells(line, delimiter)
        if line.strip(_DELIMITERS + '"'):
            yield number, line, cells
        line = ""


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.replace(";", " ").split())
    return [
        cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ] or [""]


def _header(line: str) -> dict[str, list[int]]:
    """Where the line names each column."""
    line = re.sub(r"\s+(?=[(\[])", "", line.lower().lstrip("#% "))  # a unit is no column of its own
    options = (
        [_NAME.fullmatch(re.sub(r"[\W_]", "", cell)) for cell in _cells(line, each)] for each in _DELIMITERS
    )
    places: dict[str, list[int]] = {}
    for place, name in enumerate(max(options, key=lambda names: sum(map(bool, names)))):
        if name and name["unit"] in _OTHER_UNITS:
            raise BagError(f"column {place + 1} is in {name['unit']}: give seconds and metres")
        if name:
            places.setdefault(
                "time" if name["time"] else name["position"] or f"q{name['rotation']}", []
            ).append(place)
    return places


def _is_complete(header: dict[str, list[int]]) -> bool:
    return all(name in header for name in _REQUIRED)


def _pose(cells: list[str], header: dict[str, list[int]], line: str) -> tuple[float, float, float, float]:
    if _is_complete(header):
        if twice := [name for name, places in header.items() if len(places) > 1]:
            raise BagError(f"several columns could be `{twice[0]}`: rename or remove all but one")
        named = dict(enumerate(cells))
        cells = [named.get(header[name][0], "") if name in header else "0" for name in _COLUMNS]
    else:
        cells = _in_standard_order(cells, header, line)
    if any("." in cell for cell in cells) and (unclear := list(filter(_THOUSANDS.fullmatch, cells))):
        raise BagError(
            f"the comma in {quoted(unclear[0])} may part thousands or decimals: save plain numbers"
        )
    with suppress(ValueError, PoseError):
        time, x, y, z, qx, qy, qz, qw = map(_number, cells)
        if math.isfinite(time):
            return time, *transforms.to_pose(transforms.checked((x, y, z, qx, qy, qz, qw)))
    raise _unexpected(line)


def _in_standard_order(cells: list[str], header: dict[str, list[int]], line: str) -> list[str]:
    """The cells of a file whose header, if any, does not name every column, and does not contradict."""
    remark = next((place for place, cell in enumerate(cells) if "#" in cell), len(cells))
    cells = [cell for cell in cells[: remark + 1] if cell and not cell.startswith("#")]
    if header and (
        len(cells) != len(_COLUMNS) or any(_COLUMNS.index(name) != at[0] for name, at in header.items())
    ):
        missing = ", ".join(name for name in _REQUIRED if name not in header)
        raise BagError(f"the header above names no column {missing}; the names are {_FORM}")
    if len(cells) > len(_COLUMNS):
        raise BagError(f"expected the columns {_FORM}, or a header that names them, not {len(cells)} columns")
    return cells


def _number(cell: str) -> float:
    """With either decimal mark, and with thousands set apart where that is plain to see."""
    try:
        return float(cell)
    except ValueError:
        text = re.sub(
            r"(?<=\d)[ '\u2019\u202f](?=\d{3}(?!\d))",
            "",
            cell.partition("#")[0].lstrip("'").replace("−", "-"),
        )
    if text.count(",") + text.count(".") > 1 and (grouped := _GROUPED.fullmatch(text)):
        text = text.replace(grouped["mark"], "")
    return float(text.replace(",", "."))


def _count_numbers(cells: list[str]) -> int:
    count = 0
    for cell in cells:
        with suppress(ValueError):
            _number(cell)
            count += 1
    return count


def _has_numbers(cells: list[str]) -> bool:
    """More than a title has."""
    return _count_numbers(cells) >= _MIN_NAMES + 1


def _unexpected(line: str) -> BagError:
    return BagError(f"expected the finite numbers {_FORM}, not {quoted(line)}")
