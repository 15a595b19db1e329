import os
import subprocess
import sys

import pytest

ROBOT = """
import os
from niching_mcl.core.compiled.helpers import helped_by
from niching_mcl.core.compiled.jit import kernel

@kernel
def first():
    return 1

@kernel
def second():
    return 2

def part(is_broken):
    print("helping", flush=True)
    assert not is_broken
    second()

def main(is_broken):
    os.cpu_count = lambda: 2
    with helped_by([part], {"is_broken": is_broken}):
        print(first() + second(), "from the cache:", len(second.stats.cache_hits))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "robot.py").write_text(ROBOT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    return lambda is_broken: subprocess.check_output(
        [sys.executable, "-Bc", f"import robot; robot.main({is_broken})"],
        cwd=tmp_path,
        env=environment,
        text=True,
        stderr=subprocess.STDOUT,
    )


def test_a_helper_fills_the_cache_once(run):
    assert [run(False), run(False)] == ["helping\n3 from the cache: 1\n", "3 from the cache: 1\n"]


def test_what_a_failed_helper_leaves_is_compiled_without_a_word(run):
    assert run(True) == "helping\n3 from the cache: 0\n"
