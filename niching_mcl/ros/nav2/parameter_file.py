"""Nav2's parameter files. Launch files use this, under the system's Python, so it needs only PyYAML."""

import re
from collections.abc import Mapping
from typing import Any

ZONE_PLACEHOLDERS = {"keepout": "KEEPOUT_ZONE_ENABLED", "speed": "SPEED_ZONE_ENABLED"}
"""What stands in a file for whether each kind of zone is in use."""


def mentions_zone(text: str, zone: str) -> bool:
    """Whether a file has that zone's placeholder outside its comments."""
    return ZONE_PLACEHOLDERS[zone] in re.sub(r"(?m)(^|\s)#.*", "", text)


def filled_in(text: str, namespace: str, zones: Mapping[str, bool]) -> str:
    """A file without its placeholders. Kilted's own bringup fills the zones' in only for composed nodes."""
    for zone, is_used in zones.items():
        text = re.sub(rf"""(["']?)\b{ZONE_PLACEHOLDERS[zone]}\b\1""", str(is_used).lower(), text)
    return text.replace("<robot_namespace>", namespace.rstrip("/"))


def section(content: Mapping[str, Any], node_name: str) -> dict[str, Any]:
    """The parameters under a bare node name, which Nav2 applies in any namespace."""
    return dict((content.get(node_name) or {}).get("ros__parameters") or {})


def overlaid(content: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`content` with each value that `changes` has, however deep."""
    result = dict(content)
    for key, value in changes.items():
        is_nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = overlaid(result[key], value) if is_nested else value
    return result
