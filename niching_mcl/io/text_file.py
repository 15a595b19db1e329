"""Text and YAML files, however an editor saved them."""

import codecs
from pathlib import Path
from typing import Any

import yaml

from niching_mcl.core.errors import NichingMclError, shortened
from niching_mcl.io.yaml_loader import YamlLimitError, YamlLoader

MAX_YAML_BYTES = 2**20

# PyYAML converts a value with an explicit tag unchecked.
_MISTAGGED = (yaml.YAMLError, ValueError, TypeError, LookupError, AttributeError, OverflowError)

# UTF-32's marks begin like UTF-16's, so they come first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, what: str, error: type[NichingMclError], max_bytes: int) -> str:
    """The text of the file that messages call `what`. Raises `error` if there is none."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as cause:
        raise error(f"cannot read {what} {path}: {getattr(cause, 'strerror', cause)}") from None
    if len(data) > max_bytes:
        raise error(f"{what} {path} is too large: the limit is {max_bytes / 2**20:.3g} MiB")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")  # a legacy code page, usually only in comments
    if "\0" in text:
        raise error(f"{what} {path} is not a text file")
    # Text pasted from a web page has no-break spaces; old DOS editors end a file with Ctrl-Z.
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{BYTE ORDER MARK}", "").removesuffix("\x1a")


def read_yaml(
    path: Path, what: str, error: type[NichingMclError], loader: type[YamlLoader] = YamlLoader
) -> dict[Any, Any]:
    """The mapping at the top of a YAML file."""
    text = read_text(path, what, error, MAX_YAML_BYTES)
    try:
        documents = yaml.load_all(text.expandtabs(4), loader)
        content = next((document for document in documents if document is not None), None)
    except YamlLimitError as cause:
        raise error(f"{what} {path} is too large: {cause}") from None
    except yaml.MarkedYAMLError as cause:
        line = f", line {cause.problem_mark.line + 1}" if cause.problem_mark else ""
        raise error(f"{what} {path} is not valid YAML{line}: {shortened(str(cause.problem))}") from None
    except _MISTAGGED:
        raise error(f"{what} {path} is not valid YAML") from None
    if not isinstance(content, dict):
        raise error(
            f"{what} {path} is " + ("empty" if content is None else "not YAML of the form `key: value`")
        )
    return content


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero halves of ASCII characters.
    if data[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if data[0:4:2] == b"\0\0" else "utf-8"
