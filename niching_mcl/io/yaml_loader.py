"""YAML as ROS reads it, within limits that keep every later walk over the content short.

A few lines of aliases can stand for billions of values, so the limits count each alias as if written out.
"""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import yaml

from niching_mcl.core.errors import quoted

# Nav2's own parameter file has about 1,000 values on 7 levels.
MAX_VALUES = 50_000
MAX_DEPTH = 32
MAX_CHARACTERS = 2**24

_MAX_NUMBER_LENGTH = 400
"""Characters. The largest float has 309 digits. Converting a longer number takes quadratic time."""


class YamlLimitError(yaml.YAMLError):
    """The document is past a limit, which the message names."""


class _Extent(NamedTuple):
    values: int
    depth: int
    characters: int


class YamlLoader(yaml.SafeLoader):
    """Merges sections of the same name as ROS does, where PyYAML would drop all but the last."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._extents: dict[yaml.Node, _Extent] = {}
        self._depth = 0

    def compose_node(self, parent: yaml.Node | None, index: Any) -> Any:
        self._depth += 1
        _check(_Extent(len(self._extents), self._depth, 0))
        is_alias = self.check_event(yaml.AliasEvent)
        node = super().compose_node(parent, index)
        assert node is not None
        self._depth -= 1
        if is_alias and node not in self._extents:
            raise YamlLimitError("an alias stands inside its own anchor")
        self._extents[node] = _check(self._extents[node] if is_alias else self._extent(node))
        if node.tag.endswith((":int", ":float")) and len(node.value) > _MAX_NUMBER_LENGTH:
            node.tag = self.DEFAULT_SCALAR_TAG
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        self.flatten_mapping(node)
        return _merged(self.construct_pairs(node, deep=True))

    def _extent(self, node: yaml.Node) -> _Extent:
        if isinstance(node, yaml.ScalarNode):
            return _Extent(1, 1, len(node.value))
        is_mapping = isinstance(node, yaml.MappingNode)
        parts = [self._extents[part] for part in (itertools.chain(*node.value) if is_mapping else node.value)]
        characters = sum(part.characters for part in parts)
        if is_mapping:  # a key becomes part of the name of every parameter below it
            characters += sum(
                key.characters * value.values for key, value in zip(parts[::2], parts[1::2], strict=True)
            )
        depth = max((part.depth for part in parts), default=0)
        return _Extent(1 + sum(part.values for part in parts), 1 + depth, characters)


class LiteralLoader(YamlLoader):
    """Keeps scalars as text, where YAML reads `010` as 8 and `no` as false. Refuses a repeated key."""

    def compose_node(self, parent: yaml.Node | None, index: Any) -> Any:
        node = super().compose_node(parent, index)
        is_key = isinstance(parent, yaml.MappingNode) and index is None
        if isinstance(node, yaml.ScalarNode) and not node.tag.endswith(":merge" if is_key else ":null"):
            node.tag = self.DEFAULT_SCALAR_TAG
        elif isinstance(node, yaml.MappingNode):
            seen = set()
            for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode)):
                if key.value in seen:
                    problem = f"{quoted(key.value)} is there twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return node


def _check(extent: _Extent) -> _Extent:
    limits = {"values": MAX_VALUES, "levels of nesting": MAX_DEPTH, "characters": MAX_CHARACTERS}
    for amount, (unit, limit) in zip(extent, limits.items(), strict=True):
        if amount > limit:
            raise YamlLimitError(f"the limit is {limit:,} {unit}, with aliases written out")
    return extent


def _merged(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    """A key's last value counts, and mappings that follow each other under it are joined."""
    runs: dict[Any, list[Any]] = {}
    for key, value in pairs:
        if isinstance(value, dict) and key in runs and isinstance(runs[key][-1], dict):
            runs[key].append(value)
        else:
            runs[key] = [value]
    return {
        key: run[0] if len(run) == 1 else _merged(pair for part in run for pair in part.items())
        for key, run in runs.items()
    }
