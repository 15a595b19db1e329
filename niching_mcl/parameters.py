"""Every filter parameter in one table, and the checks on a set of them."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass

from niching_mcl.core.declarations import Declaration, ParameterGroup, Value, parameter
from niching_mcl.core.errors import ParameterError, quoted, shortened
from niching_mcl.core.parameters import (
    MotionParameters,
    PopulationParameters,
    SensorParameters,
    UpdateParameters,
)
from niching_mcl.strategies import STRATEGIES


@dataclass(frozen=True)
class StrategyChoice(ParameterGroup):
    """Strategy"""

    niching_strategy: str = parameter(
        next(iter(STRATEGIES)), "How rival poses are kept alive.", choices=tuple(STRATEGIES)
    )


GROUPS: tuple[type[ParameterGroup], ...] = (
    StrategyChoice,
    UpdateParameters,
    MotionParameters,
    SensorParameters,
    PopulationParameters,
    *dict.fromkeys(group for strategy in STRATEGIES.values() for group in strategy.parameter_groups),
)
DECLARATIONS: dict[str, Declaration] = {
    name: declaration for group in GROUPS for name, declaration in group.declarations().items()
}


def resolve(values: Mapping[str, object]) -> dict[str, Value]:
    """Every parameter: those in `values` checked, the rest at their defaults."""
    resolved = {name: declaration.default for name, declaration in DECLARATIONS.items()}
    for name, value in values.items():
        if name not in DECLARATIONS:
            similar = difflib.get_close_matches(name, DECLARATIONS, n=1)
            raise ParameterError(
                f"unknown parameter {shortened(name)}" + (f"; did you mean {similar[0]}?" if similar else "")
            )
        resolved[name] = DECLARATIONS[name].checked(value)
    if "min_particles" not in values:  # asking for a small population should be enough to get one
        resolved["min_particles"] = min(int(resolved["min_particles"]), int(resolved["max_particles"]))
    for group in GROUPS:
        group.from_values(resolved)  # checks that involve several parameters
    return resolved


def repair_like_amcl(values: Mapping[str, object]) -> tuple[dict[str, object], list[str]]:
    """`values` with the mistakes mended that AMCL mends when it starts, and a warning for each."""
    repaired, warnings = dict(values), []

    def mend(name: str, value: object, fault: str) -> None:
        warnings.append(f"parameter {name} is {fault} ({quoted(repaired[name])}); using {value}")
        repaired[name] = value

    def number(name: str) -> float:
        value = repaired.get(name)
        return value if isinstance(value, int | float) else float("nan")

    for name in ("laser_likelihood_max_dist", "max_particles", "min_particles"):
        if number(name) < 0:
            mend(name, DECLARATIONS[name].default, "negative")
    if number("resample_interval") <= 0:
        mend("resample_interval", 1, "not positive")
    if number("min_particles") > int(DECLARATIONS["max_particles"].default):
        repaired.setdefault("max_particles", DECLARATIONS["max_particles"].default)
    if number("max_particles") < number("min_particles"):
        mend("max_particles", repaired["min_particles"], "below min_particles")
    if isinstance(repaired.get("laser_model_type"), str):
        model = DECLARATIONS["laser_model_type"]
        try:
            model.checked(repaired[model.name])
        except ParameterError:
            mend(model.name, model.default, "unknown")
    return repaired, warnings
