"""The cache after a power cut, on a read-only disk, and among several processes."""

import os
import shlex
import shutil
import subprocess
import sys

import pytest

ROBOT = """
import logging, sys
logging.basicConfig(level=logging.INFO, format="%(levelname)s %(message)s")
from niching_mcl.core.compiled.helpers import load_kernels
from niching_mcl.core.compiled.jit import kernel

@kernel
def doubled(number):
    return 2 * number

@kernel
def negated(number):
    return -number

def rehearse(number):
    doubled(negated(number))

def main(number=1):
    result = doubled(negated(number))
    compiled = sum(not each.stats.cache_hits[each.signatures[-1]] for each in (doubled, negated))
    print(result, "compiled:", compiled)
"""
DAMAGE = {
    "empty": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "zeroed block": lambda data: data[:2048] + bytes(4096) + data[2048 + 4096 :],
    "one bit": lambda data: data[:-100] + bytes([data[-100] ^ 1]) + data[-99:],
    "missing": None,
}


class Robot:
    """A program with two kernels, and a cache and a temporary folder of its own."""

    def __init__(self, folder):
        self.folder, self.cache, self.temporary = folder, folder / "cache", folder / "tmp"
        self.temporary.mkdir()
        (folder / "robot.py").write_text(ROBOT)

    def start(self, program="robot.main()", prefix=()):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(self.cache), "TMPDIR": str(self.temporary)}
        words = [*prefix, sys.executable, "-Bc", f"import robot; {program}"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(words, cwd=self.folder, env=environment, text=True, **pipes)

    def run(self, *arguments, **keywords):
        """Its output, and the lines of its log."""
        output, log = (process := self.start(*arguments, **keywords)).communicate()
        assert process.returncode == 0, log
        return output.strip(), log.splitlines()

    def damage(self, how, pattern="*doubled*"):
        paths = list(self.cache.glob(pattern))
        assert paths
        for path in paths:
            path.write_bytes(DAMAGE[how](path.read_bytes())) if DAMAGE[how] else path.unlink()

    def read_only(self):
        """Words before a command that keep it from writing to the cache. Root ignores permissions."""
        if os.geteuid():
            self.cache.chmod(0o555)
            return []
        cache = shlex.quote(str(self.cache))
        script = f'mount --bind {cache} {cache} && mount -o remount,ro,bind {cache} && exec "$@"'
        mounted = ["unshare", "--mount", "sh", "-c", script, "sh"]
        if shutil.which("unshare") and not subprocess.run([*mounted, "true"], capture_output=True).returncode:
            return mounted
        self.cache.chmod(0o555)  # a container may forbid mounting
        return ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]


@pytest.fixture
def robot(tmp_path):
    robot = Robot(tmp_path)
    assert robot.run() == ("-2 compiled: 2", [f"INFO compiling the kernels that {robot.cache} lacks"])
    return robot


@pytest.mark.parametrize("how", DAMAGE)
def test_damage_costs_one_kernel_and_one_line_once(robot, how):
    robot.damage(how)
    output, (line,) = robot.run()
    assert output == "-2 compiled: 1"
    assert line.startswith("INFO compiling" if how == "missing" else "WARNING") and str(robot.cache) in line
    assert robot.run() == ("-2 compiled: 0", [])


def test_precompiling_mends_a_cache_that_is_all_damaged(robot):
    robot.damage("zeroed block", "*")
    output, log = robot.run("robot.load_kernels(robot.rehearse, [], {'number': 1}); robot.main()")
    assert (output, len(log)) == ("-2 compiled: 0", 1)
    assert robot.run() == ("-2 compiled: 0", [])


def test_a_read_only_cache_is_used_and_what_it_lacks_is_compiled_with_a_warning(robot):
    prefix = robot.read_only()
    assert robot.run(prefix=prefix) == ("-2 compiled: 0", [])
    output, log = robot.run(
        "robot.load_kernels(robot.rehearse, [], {'number': 0.5}); robot.main(0.5)", prefix
    )
    assert output == "-1.0 compiled: 2"
    assert [line.split(": ")[0] for line in log[1:]] == [f"WARNING cannot write to {robot.cache}"]


def test_damage_to_a_read_only_cache_is_survived(robot):
    robot.damage("zeroed block")
    assert robot.run(prefix=robot.read_only())[0] == "-2 compiled: 1"


def test_a_file_in_place_of_the_cache_is_survived(tmp_path):
    (robot := Robot(tmp_path)).cache.touch()
    output, log = robot.run()
    assert output == "-2 compiled: 2" and "cannot write" in log[-1]


def test_processes_that_compile_other_types_at_once_never_get_each_others_code(tmp_path):
    robot, expected = Robot(tmp_path), {"1": "-2", "0.25": "-0.5", "1 + 1j": "(-2-2j)"}
    for _ in range(2):
        processes = {number: robot.start(f"robot.main({number})") for number in expected}
        assert {number: each.communicate()[0].split()[0] for number, each in processes.items()} == expected
    program = "; ".join(f"robot.main({number})" for number in expected)
    robot.run(program)  # of two that saved at the same instant, one has lost
    assert robot.run(program) == ("\n".join(f"{each} compiled: 0" for each in expected.values()), [])


def test_a_killed_process_keeps_its_kernels_and_the_next_clears_its_scratch_folder(tmp_path):
    robot = Robot(tmp_path)
    robot.start("robot.main(); import os; os.kill(os.getpid(), 9)").communicate()
    (left,) = robot.temporary.iterdir()
    os.utime(left, (0, 0))
    assert robot.run() == ("-2 compiled: 0", [])
    assert not list(robot.temporary.iterdir())


def test_the_scratch_folder_of_a_running_process_stays(robot):
    with robot.start("print(flush=True); import signal; signal.pause()") as running:
        try:
            running.stdout.readline()
            (own,) = robot.temporary.iterdir()
            os.utime(own, (0, 0))
            robot.run()
            assert own.is_dir()
        finally:
            running.kill()
