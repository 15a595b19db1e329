"""Whether the hot loops are vectorized on this processor. Fails if one is not."""

import importlib
import os
import re
import sys
import tempfile
from typing import Any

HOT = {
    "core.models.likelihood_field": ["sum_at_points"],
    "core.models.motion": ["_move"],
    "core.models.ray_casting": ["cast_rays", "_march"],
    "core.models.beam_model": ["_add_tabulated"],
    "core.matching.point_to_line": ["normal_equations"],
    "core.matching.search": ["_score_runs"],
}
INLINE = {"_march": "(uint8[:, ::1], float32[:, ::1], int64)", "normal_equations": "(float32[:, ::1],)"}
"""These are merged into kernels. To be looked at, they are compiled on their own, for these types."""


def drive(**parameters: Any) -> None:
    """Compiles in this process, which `precompile` would leave to others."""
    from niching_mcl import Localizer
    from niching_mcl.sim.robots import TURTLEBOT3
    from niching_mcl.sim.simulation import Simulation
    from niching_mcl.sim.worlds import warehouse

    world = warehouse()
    localizer = Localizer(world.grid, seed=0, **parameters)
    for step in Simulation(world, TURTLEBOT3, seed=0).run(20):
        localizer.update(step.odom, step.scan)


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache  # cached code cannot be inspected
        drive(niching_strategy="multi_hypothesis")
        drive(niching_strategy="standard")
        drive(niching_strategy="standard", laser_model_type="beam")
        print("| Kernel | Lanes |\n|---|---|")
        widths = []
        for module, names in HOT.items():
            for name in names:
                widths.append(lanes(getattr(importlib.import_module(f"niching_mcl.{module}"), name), name))
                print(f"| `{module}.{name}` | {widths[-1]} |")
    if min(widths) < 4:
        sys.exit("a hot loop is not vectorized")


def lanes(function: Any, name: str) -> int:
    """The widest arithmetic in the function's own body, as LLVM left it."""
    from niching_mcl.core.compiled.jit import kernel

    if name in INLINE:
        (function := kernel(function)).compile(INLINE[name])
    code = function.inspect_llvm(function.signatures[0])
    body = re.search(rf"^define [^\n]*@_ZN11niching_mcl\w*{name}B.*?^}}", code, re.DOTALL | re.MULTILINE)
    return max(
        map(int, re.findall(r"(?:fmul|fadd|uadd\.sat)[^\n<]*<(\d+) x ", body[0] if body else "")), default=1
    )


if __name__ == "__main__":
    main()
