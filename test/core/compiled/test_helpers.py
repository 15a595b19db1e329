import os
import subprocess
import sys

import pytest

ROBOT = """
import os, sys
from niching_mcl.core.compiled.helpers import load_kernels
from niching_mcl.core.compiled.jit import kernel

@kernel
def first():
    return 1

@kernel
def second():
    return 2

def part(is_broken):
    print("part", flush=True)
    assert not is_broken
    second()

def whole(is_broken):
    if sys.argv[0] != "-c":
        print("whole", flush=True)
        assert not is_broken
    first(), second()

def main(is_broken, cores):
    os.cpu_count = lambda: cores
    load_kernels(whole, [part], {"is_broken": is_broken})
    print(first() + second(), "from the cache:", len(first.stats.cache_hits) + len(second.stats.cache_hits))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "robot.py").write_text(ROBOT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    return lambda is_broken=False, cores=2: subprocess.check_output(
        [sys.executable, "-Bc", f"import robot; robot.main({is_broken}, {cores})"],
        cwd=tmp_path,
        env=environment,
        text=True,
        stderr=subprocess.STDOUT,
    )


def test_helpers_compile_everything_and_only_once(run):
    assert [run(), run()] == ["part\nwhole\n3 from the cache: 2\n", "3 from the cache: 2\n"]


def test_one_core_gets_one_helper(run):
    assert run(cores=1) == "whole\n3 from the cache: 2\n"


def test_what_failed_helpers_leave_is_compiled_without_a_word(run):
    assert run(is_broken=True) == "part\nwhole\n3 from the cache: 0\n"
