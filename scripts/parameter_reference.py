"""Writes docs/parameters.md from the parameters' declarations. It needs no ROS."""

import inspect
from pathlib import Path

from niching_mcl.core.declarations import Declaration, ParameterGroup
from niching_mcl.parameters import GROUPS
from niching_mcl.ros.declarations import (
    LOCALIZER_GROUPS,
    RelocalizeParameters,
    SimulatorParameters,
    SupervisorParameters,
)
from niching_mcl.strategies import STRATEGIES

PAGE = Path(__file__).resolve().parents[1] / "docs" / "parameters.md"

INTRODUCTION = """\
# Parameters

`python scripts/parameter_reference.py` writes this page from the declarations in the code.

| Where | How to set one |
|---|---|
| The node | its parameter file, or live: `ros2 param set /amcl max_beams 120` |
| `replay` and `evaluate` | `--params nav2_params.yaml`, `--set max_beams=120` |
| Python | `Localizer(grid, max_beams=120)`, or live: `localizer.set_parameters(max_beams=120)` |

A live change keeps the pose. If the default has no decimal point, the value must be a whole number. AMCL's
parameters keep their names and defaults, but the default strategy
[ignores many of them](migrating-from-amcl.md#parameters-without-effect).
"""


def page() -> str:
    """The whole reference."""
    own = [group for group in GROUPS if _users(group)]
    parts = [
        INTRODUCTION,
        "## The filter\n",
        *(_section(group) for group in GROUPS if group not in own),
        "## Single strategies\n",
        *map(_section, own),
        "## The nodes\n\n`Localizer` does not take these. The last three tables are for other nodes.\n",
        *map(_section, (*LOCALIZER_GROUPS, RelocalizeParameters, SupervisorParameters, SimulatorParameters)),
    ]
    return "\n".join(parts)


def _users(group: type[ParameterGroup]) -> list[str]:
    return [f"`{name}`" for name, strategy in STRATEGIES.items() if group in strategy.parameter_groups]


def _section(group: type[ParameterGroup]) -> str:
    title, users = inspect.cleandoc(group.__doc__ or group.__name__).splitlines()[0], _users(group)
    lines = [f"### {title}", ""]
    if not all(user in title for user in users):
        others = [f"`{name}`" for name in STRATEGIES if f"`{name}`" not in users]
        lines += [f"Used by all strategies except {', '.join(others)}.", ""]
    lines += ["| Name | Default | Allowed | Meaning |", "|---|---|---|---|"]
    return "\n".join([*lines, *map(_row, group.declarations().values()), ""])


def _row(item: Declaration) -> str:
    default = str(item.default).lower() if isinstance(item.default, bool) else item.default
    spellings = ", ".join(f"`{choice}`" for choice in (*item.choices, *item.aliases))
    allowed = spellings or item.allowed.rpartition(" from ")[2]
    cells = (
        f"`{item.name}`",
        f"`{default}`" if default != "" else "empty",
        allowed,
        item.description.replace("|", r"\|"),
    )
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
