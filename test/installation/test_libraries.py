"""What runs before the libraries are installed, and what is said of those that are too old."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

from niching_mcl.installation.installer import numpy_major

CHECKOUT = Path(__file__).resolve().parents[2]
LAUNCHING = "niching_mcl.ros.launching"
ROS_PACKAGES = {"ament_index_python", "launch", "launch_ros", "nav2_common"}
# launch itself needs PyYAML.
ONLY_THE_STANDARD_LIBRARY = """
import sys
class Refuse:
    def find_spec(self, name, *_):
        assert name.partition(".")[0] in {*sys.stdlib_module_names, "niching_mcl", "yaml", "org"}, name
sys.meta_path.insert(0, Refuse())
"""


def imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (
                [node.module] if isinstance(node, ast.ImportFrom) else (each.name for each in node.names)
            )


def pretend_installed(folder, name, version):
    (folder / f"{name}-{version}.dist-info").mkdir()
    (folder / f"{name}-{version}.dist-info" / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")


def run_python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{CHECKOUT}"}
    return subprocess.run(
        [sys.executable, *arguments], env=environment, cwd=folder, capture_output=True, text=True, check=False
    )


def test_launch_files_and_the_installer_need_no_library(tmp_path):
    files = *CHECKOUT.glob("launch/*.py"), CHECKOUT / f"{LAUNCHING.replace('.', '/')}.py"
    modules = {module for path in files for module in imports(path)} - {LAUNCHING}
    modules = {module for module in modules if module.partition(".")[0] not in ROS_PACKAGES}
    modules |= {"niching_mcl.ros", "niching_mcl.cli", "niching_mcl.commands.install"}
    result = run_python(tmp_path, "-c", f"{ONLY_THE_STANDARD_LIBRARY}import {', '.join(modules)}")
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    ("name", "version", "command"),
    [
        ("numpy", "1.21.5", "precompile"),
        ("joblib", "0.17.0", "evaluate"),
        ("pillow", "9.0.1", "replay"),
    ],
)
def test_an_old_library_gives_one_line_with_the_remedy(tmp_path, name, version, command):
    pretend_installed(tmp_path, name, version)
    result = run_python(tmp_path, "-m", "niching_mcl", command)
    assert result.returncode == 1 and result.stderr.count("\n") == 1, result.stderr
    assert f"{name} {version} is older" in result.stderr and f"pip install '{name}>=" in result.stderr


@pytest.mark.parametrize(("name", "version"), [("coverage", "7.4.4"), ("scipy", "1.8.0")])
def test_an_old_library_that_numba_can_do_without_is_left_out(tmp_path, name, version):
    pretend_installed(tmp_path, name, version)
    (tmp_path / f"{name}.py").write_text("raise SystemExit('imported')")
    result = run_python(tmp_path, "-c", "from niching_mcl import Localizer")
    assert (result.returncode, result.stderr) == (0, "")


def test_the_library_refuses_a_pillow_that_would_misread_maps(tmp_path):
    pretend_installed(tmp_path, "pillow", "9.0.1")
    assert "pillow 9.0.1 is older" in run_python(tmp_path, "-c", "from niching_mcl import load_map").stderr


@pytest.mark.parametrize(("version", "major"), [("1.21.5", 1), ("2.3.5", 2)])
def test_numpy_keeps_the_major_version_of_ros(tmp_path, version, major):
    pretend_installed(tmp_path, "numpy", version)
    assert numpy_major(str(tmp_path)) == major
