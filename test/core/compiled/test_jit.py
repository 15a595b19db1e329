import os
import subprocess
import sys

import pytest

KERNEL = """
from niching_mcl.core.compiled.jit import kernel
from robot import constants
from robot.constants import {imported}

@kernel
def answer():
    return {expression}
"""
CONSTANTS = """
import numpy as np
from niching_mcl.core.compiled.jit import inline, kernel
OTHER, NUMBER, PAIR, TABLE = 0, {0}, (0, {0}), np.array([0, {0}])

@inline
def helper():
    return {0}

@kernel
def callee():
    return {0}
"""


@pytest.mark.parametrize(
    ("imported", "expression"),
    [
        ("NUMBER", "NUMBER"),
        ("PAIR", "PAIR[1]"),
        ("TABLE", "TABLE[1]"),
        ("helper", "helper()"),
        ("callee", "callee()"),
        ("OTHER", "constants.NUMBER"),
    ],
)
def test_an_upgrade_never_runs_a_stale_kernel(tmp_path, imported, expression):
    (tmp_path / "robot").mkdir()
    (tmp_path / "robot" / "kernels.py").write_text(KERNEL.format(imported=imported, expression=expression))
    program = "from robot.kernels import answer; print(answer(), len(answer.stats.cache_hits))"

    def run(value):
        (tmp_path / "robot" / "constants.py").write_text(CONSTANTS.format(value))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, "-Bc", program], cwd=tmp_path, env=environment, text=True
        )

    assert [run(1), run(1), run(2)] == ["1 0\n", "1 1\n", "2 0\n"]
