"""Whether the hot loops are vectorized on this processor. Fails if one is not."""

import importlib
import os
import re
import sys
import tempfile

HOT = {
    "core.models.likelihood_field": ["sum_at_points"],
    "core.models.motion": ["_move"],
    "core.models.ray_casting": ["cast_rays", "_march"],
    "core.models.beam_model": ["_add_tabulated"],
    "core.matching.point_to_line": ["normal_equations"],
    "core.matching.search": ["_score_runs"],
}


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache  # cached code cannot be inspected
        precompile = importlib.import_module("niching_mcl.precompile").precompile
        precompile()
        precompile(niching_strategy="standard", laser_model_type="beam")
        print("| Kernel | Lanes |\n|---|---|")
        widths = []
        for module, names in HOT.items():
            for name in names:
                widths.append(lanes(getattr(importlib.import_module(f"niching_mcl.{module}"), name), name))
                print(f"| `{module}.{name}` | {widths[-1]} |")
    if min(widths) < 4:
        sys.exit("a hot loop is not vectorized")


def lanes(kernel: object, name: str) -> int:
    """The widest arithmetic in the kernel's own body, as LLVM left it."""
    code = next(iter(kernel.inspect_llvm().values()))  # type: ignore[attr-defined]
    body = re.search(rf"^define [^\n]*@_ZN11niching_mcl\w*{name}B.*?^}}", code, re.DOTALL | re.MULTILINE)
    return max(
        map(int, re.findall(r"(?:fmul|fadd|uadd\.sat)[^\n<]*<(\d+) x ", body[0] if body else "")), default=1
    )


if __name__ == "__main__":
    main()
