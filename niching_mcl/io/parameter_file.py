"""ROS 2 parameter files, such as Nav2's, read without ROS."""

import fnmatch
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from niching_mcl.core.errors import ParameterError
from niching_mcl.io.text_file import read_yaml
from niching_mcl.io.yaml_loader import MAX_DEPTH

NODE_NAME = "amcl"
_SECTION_KEY = "ros__parameters"
_MAX_NAME_LENGTH = 512
"""Characters. ROS allows a namespace and a node's name about 255 each."""


def load_parameters(path: str | os.PathLike[str], namespace: str | None = None) -> dict[str, Any]:
    """The localizer's parameters in a file, unchecked, with nested keys joined by dots (`initial_pose.x`).

    Sections for the node `amcl` and wildcard sections apply in the file's order, as in ROS. `namespace`
    is needed only if the file configures several robots. A file without sections is a plain list of values.
    """
    path = Path(path).expanduser()
    content = read_yaml(path, "the parameter file", ParameterError)
    sections = list(_sections(content, ()))
    if not sections:
        if NODE_NAME in (str(key).strip("/") for key in content):
            raise ParameterError(f"the parameter file {path} has no {_SECTION_KEY} under {NODE_NAME}")
        return dict(_flattened(content, ""))

    if any(len(node) > MAX_DEPTH or len("/".join(node)) > _MAX_NAME_LENGTH for node, _ in sections):
        raise ParameterError(
            f"the parameter file {path} has too long a node name: "
            f"the limit is {MAX_DEPTH} parts and {_MAX_NAME_LENGTH} characters"
        )
    sections = [(node, values) for node, values in sections if not node or _matches(node[-1:], (NODE_NAME,))]
    own_name = _own_name([node for node, _ in sections], namespace, path)
    own_sections = [values for node, values in sections if not node or _matches(node, own_name)]
    if not own_sections:
        raise ParameterError(f"the parameter file {path} has no section for the node /{'/'.join(own_name)}")
    return {name: value for values in own_sections for name, value in _flattened(values, "")}


def _sections(content: dict[Any, Any], node: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each node's name, split at its slashes, and its parameters. Namespaces may also be nested keys."""
    for key, value in content.items():
        if key == _SECTION_KEY:
            yield node, value if isinstance(value, dict) else {}
        elif isinstance(value, dict):
            yield from _sections(value, (*node, *filter(None, str(key).split("/"))))


def _own_name(nodes: list[tuple[str, ...]], namespace: str | None, path: Path) -> tuple[str, ...]:
    """The localizer's full name: in `namespace`, or else in the only one that the file spells out."""
    if namespace is not None:
        return (*filter(None, namespace.split("/")), NODE_NAME)
    names = [node for node in nodes if node[-1:] == (NODE_NAME,)]
    spelled_out = sorted({name for name in names if not any("*" in part for part in name)})
    if len(spelled_out) > 1:
        choices = ", ".join("/" + "/".join(name[:-1]) for name in spelled_out)
        raise ParameterError(
            f"the parameter file {path} is for several robots: pick --namespace from {choices}"
        )
    # With only wildcards left, the most specific pattern matches itself and the more general ones.
    patterns = sorted(names or nodes, key=lambda node: len(node) - node.count("**"), reverse=True)
    return next(((*name[:-1], NODE_NAME) for name in spelled_out + patterns), (NODE_NAME,))


def _matches(pattern: tuple[str, ...], name: tuple[str, ...]) -> bool:
    """`*` stands for one part of a name, `**` for any number."""
    ends = {0}  # how many of the name's parts the pattern so far can cover
    for part in pattern:
        if part == "**" and ends:
            ends = set(range(min(ends), len(name) + 1))
        else:
            ends = {end + 1 for end in ends if end < len(name) and fnmatch.fnmatchcase(name[end], part)}
    return len(name) in ends


def _flattened(values: dict[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
