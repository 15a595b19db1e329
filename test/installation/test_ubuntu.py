"""The manual's install commands, over the Python and the library versions that each Ubuntu gives a robot."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.ubuntu

CHECKOUT = Path(__file__).resolve().parents[2]
# The stand-in for the robot's computer already has ROS and apt's packages.
ALREADY_DONE = "source /opt/ros", "cd ", "rosdep "
ASCII_MAP = "P2 3 1 100\n0 100 80\n"  # Pillow 9.0 refuses ASCII, and misreads this maximum


def manuals_commands():
    page = (CHECKOUT / "docs" / "getting-started.md").read_text(encoding="utf-8")
    lines = re.search("```sh\n(.*?)```", page, re.DOTALL)[1].splitlines()
    return [line for line in lines if not line.startswith(ALREADY_DONE)]


@pytest.fixture(
    scope="module",
    params=[pytest.param(each, marks=pytest.mark.xdist_group(each)) for each in ("22.04", "24.04")],
)
def computer(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ubuntu")
    subprocess.run([CHECKOUT / "scripts" / "ubuntu-python", request.param, folder], check=True)
    return folder


@pytest.fixture
def terminal(computer, data_dir, tmp_path):
    """Runs commands in a new terminal that has sourced ROS, in a workspace with this package."""
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "out")
    shutil.copytree(CHECKOUT, tmp_path / "src" / "niching_mcl", ignore=ignored)
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "PYTEST", "LD_"))
    }
    own = {"PATH": os.defpath, "XDG_CACHE_HOME": str(computer / "cache"), "NICHING_MCL_DATA": str(data_dir)}

    def terminal(*commands, status=0):
        script = "\n".join([f"source {computer}/setup.bash", "set -e", *commands])
        result = subprocess.run(
            ["bash", "-c", script],
            cwd=tmp_path,
            env=inherited | own,
            capture_output=True,
            text=True,
            check=False,
        )
        assert result.returncode == status, result.stdout + result.stderr
        return result

    return terminal


@pytest.mark.parametrize("option", ["", "--symlink-install"])
def test_the_manuals_install(terminal, tmp_path, option):
    build, source, install = manuals_commands()
    terminal(build.replace("colcon build", f"colcon build {option}"))

    too_early = terminal(source, "niching-mcl precompile", status=1).stderr
    assert too_early.endswith("Run: niching-mcl install\n") and too_early.count("\n") == 1

    terminal(source, install)
    tested = terminal("colcon test --event-handlers console_direct+ --return-code-on-test-failure").stdout
    assert re.search(r"= 3 passed[^=]* =", tested) and "skipped" not in tested

    (tmp_path / "map.pgm").write_text(ASCII_MAP)
    (tmp_path / "map.yaml").write_text(
        "{image: map.pgm, resolution: 1, origin: [0, 0, 0], negate: 0,"
        " occupied_thresh: 0.65, free_thresh: 0.19}"
    )
    program = (
        "import niching_mcl, numpy; print(niching_mcl.load_map('map.yaml').cells[0], numpy.__version__[0])"
    )
    python = "install/niching_mcl/opt/niching_mcl/bin/python3"
    assert terminal(source, f'{python} -c "{program}"').stdout == "[100   0  -1] 1\n"
