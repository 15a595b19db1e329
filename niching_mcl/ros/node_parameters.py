"""Declarations as ROS parameters: descriptors, the values given at start, and checked live changes."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from niching_mcl.core.declarations import Declaration, Value
from niching_mcl.core.errors import NichingMclError


def given_at_start(node: Node) -> dict[str, Any]:
    """The node's values from parameter files and the command line, unchecked."""
    # rclpy's public way to them is to declare them, which fails on `1` for `1.0` and hides unknown names.
    return {name: parameter.value for name, parameter in node._parameter_overrides.items()}


class NodeParameters:
    """Declares parameters on a node, and holds their values.

    `on_change` gets all values as they would be after a change, and refuses by raising a NichingMclError.
    """

    def __init__(
        self,
        node: Node,
        declarations: Mapping[str, Declaration],
        given: Mapping[str, object],
        on_change: Callable[[dict[str, Value]], None],
        read_only: frozenset[str] = frozenset(),
    ) -> None:
        self._declarations, self._on_change = declarations, on_change
        self.values = {
            name: item.checked(given.get(name, item.default)) for name, item in declarations.items()
        }
        for name, value in self.values.items():
            descriptor = _descriptor(declarations[name])
            descriptor.read_only = name in read_only
            shown = given.get(name, value) if isinstance(value, str) else value  # as its user spelled it
            node.declare_parameter(name, shown, descriptor, ignore_override=True)
        node.add_on_set_parameters_callback(self._set)
        # rclpy checks types before any callback. Its hook for changing a request first is not in Humble.
        set_atomically = node.set_parameters_atomically
        node.set_parameters_atomically = lambda changes: set_atomically(list(map(self._widened, changes)))

    def _widened(self, parameter: Parameter) -> Parameter:
        """`ros2 param set` sends 1 as an integer, also for a real number."""
        declaration = self._declarations.get(parameter.name)
        if (
            declaration
            and isinstance(declaration.default, float)
            and parameter.type_ is Parameter.Type.INTEGER
        ):
            return Parameter(parameter.name, value=float(parameter.value))
        return parameter

    def _set(self, parameters: list[Parameter]) -> SetParametersResult:
        own = [parameter for parameter in parameters if parameter.name in self._declarations]
        try:
            values = self.values | {
                item.name: self._declarations[item.name].checked(item.value) for item in own
            }
            if values != self.values:
                self._on_change(values)
        except NichingMclError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.values = values
        return SetParametersResult(successful=True)


def _descriptor(declaration: Declaration) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(description=declaration.description, dynamic_typing=declaration.is_list)
    low, high = declaration.minimum, declaration.maximum
    if declaration.choices:
        descriptor.additional_constraints = declaration.allowed
    elif math.isfinite(low) and math.isfinite(high):
        if isinstance(declaration.default, int):
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
        else:
            descriptor.floating_point_range = [
                FloatingPointRange(from_value=float(low), to_value=float(high))
            ]
    return descriptor
