"""How a parameter is declared: once, as a dataclass field with its default, range and description.

The node's descriptors, the Python API's checks and the parameter reference all derive from these fields.
"""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np

from niching_mcl.core.errors import ParameterError, quoted

Value: TypeAlias = bool | int | float | str

_Value = TypeVar("_Value", bool, int, float, str)
_Group = TypeVar("_Group", bound="ParameterGroup")


@dataclass(frozen=True)
class Declaration:
    """One parameter. Its type is that of its default."""

    name: str
    default: Value
    description: str
    minimum: float = -math.inf
    maximum: float = math.inf
    choices: tuple[str, ...] = ()
    aliases: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """Other spellings of the choices."""
    is_list: bool = False
    """Of names. It is held as text with commas, and may be given so too."""

    def checked(self, value: object) -> Value:
        """`value` in this parameter's type, or a ParameterError that says what is allowed."""
        if isinstance(self.default, bool):
            return self._checked_flag(value)
        if isinstance(self.default, str):
            return self._checked_text(value)
        return self._checked_number(value)

    @property
    def allowed(self) -> str:
        """The allowed values, in words."""
        if isinstance(self.default, bool):
            return "true or false"
        if self.is_list:
            return "a list of names"
        if isinstance(self.default, str):
            return f"one of {', '.join(self.choices)}" if self.choices else "text"
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        if math.isinf(self.minimum) and math.isinf(self.maximum):
            return kind
        return f"{kind} from {self.minimum:.16g} to {self.maximum:.16g}"

    def _checked_flag(self, value: object) -> bool:
        is_flag_or_text = isinstance(value, bool | np.bool_ | str)
        if not is_flag_or_text or str(value).strip().lower() not in ("true", "false"):
            raise self._refusal(value)
        return str(value).strip().lower() == "true"

    def _checked_text(self, value: object) -> str:
        if self.is_list and isinstance(value, list | tuple) and all(isinstance(each, str) for each in value):
            value = ",".join(value)
        if not isinstance(value, str):
            raise self._refusal(value)
        if not self.choices:
            return value
        spellings = {choice: choice for choice in self.choices} | dict(self.aliases)
        for spelling, choice in spellings.items():
            if spelling.lower() == value.strip().lower():
                return choice
        raise self._refusal(value)

    def _checked_number(self, value: object) -> int | float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
            raise self._refusal(value)
        try:
            number = float(value)  # also from text: YAML 1.1 reads 5e-2 as a string
        except (ValueError, OverflowError):
            raise self._refusal(value) from None
        if not (math.isfinite(number) and self.minimum <= number <= self.maximum):
            raise self._refusal(value)
        if isinstance(self.default, float):
            return number
        if not number.is_integer():
            raise self._refusal(value)
        return int(number)

    def _refusal(self, value: object) -> ParameterError:
        return ParameterError(f"parameter {self.name} must be {self.allowed}, not {quoted(value)}")


def parameter(default: _Value, description: str, *bounds: float, **details: Any) -> _Value:
    """Declare a field of a ParameterGroup.

    `bounds` are the minimum and maximum. `details` may give `choices`, `aliases`, and a public `name`
    that differs from the field's.
    """
    limits = dict(zip(("minimum", "maximum"), bounds, strict=False))
    return dataclasses.field(default=default, metadata={"description": description, **limits, **details})


@dataclass(frozen=True)
class ParameterGroup:
    """Base of frozen dataclasses whose fields are made with `parameter`."""

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        """The group's parameters by public name."""
        return {declaration.name: declaration for declaration in cls._by_field().values()}

    @classmethod
    def from_values(cls: type[_Group], values: Mapping[str, object]) -> _Group:
        """The group with its own parameters taken from `values` and checked. Other keys are ignored."""
        fields = cls._by_field().items()
        return cls(**{key: item.checked(values[item.name]) for key, item in fields if item.name in values})

    @classmethod
    def _by_field(cls) -> dict[str, Declaration]:
        return {
            field.name: Declaration(**{"name": field.name, "default": field.default, **field.metadata})
            for field in dataclasses.fields(cls)
        }
