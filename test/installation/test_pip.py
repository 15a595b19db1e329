"""What pip installs works outside the checkout, and without ROS."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
SOURCES = "bin", "config", "launch", "maps", "niching_mcl", "resource"
PROGRAM = """
from niching_mcl import Localizer, Scan, load_map
from niching_mcl.resources import share_directory

print(share_directory())
localizer = Localizer(load_map(share_directory() / "maps" / "ring.yaml"), niching_strategy="standard", seed=0)
localizer.set_pose((1.6, 1.6, 0))
print(round(localizer.update((0, 0, 0), Scan([], 0, 0.1, 0, 5)).pose[0], 1))
"""


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    source, prefix = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("prefix")
    for name in SOURCES:
        shutil.copytree(CHECKOUT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("LICENSE", "package.xml", "pyproject.toml", "setup.cfg", "setup.py"):
        shutil.copy(CHECKOUT / name, source)
    options = "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile"
    subprocess.run([sys.executable, "-m", "pip", "install", *options, "--target", prefix, source], check=True)
    (prefix / "sitecustomize.py").write_text("import sys; sys.modules['rclpy'] = None")
    return prefix


def run(prefix, *arguments):
    environment = os.environ | {"PYTHONPATH": str(prefix)}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, env=environment, cwd=prefix.parent, capture_output=True, text=True, check=False
    )


def test_every_file_is_installed(prefix):
    def files(folder):
        paths = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
        return {path.relative_to(folder) for path in paths}

    assert files(prefix / "niching_mcl") == files(CHECKOUT / "niching_mcl")
    for name in ("config", "launch", "maps"):
        assert files(prefix / "share" / "niching_mcl" / name) == files(CHECKOUT / name)


def test_the_library_finds_its_maps(prefix):
    result = run(prefix, "-c", PROGRAM)
    assert result.stdout.split("\n") == [str(prefix / "share" / "niching_mcl"), "1.6", ""], result.stderr


def test_a_node_says_in_one_line_that_ros_is_missing(prefix):
    result = run(prefix, prefix / "bin" / "niching-mcl", "simulator")
    assert result.returncode == 1
    assert result.stderr.count("\n") == 1
    assert "needs a sourced ROS 2" in result.stderr
