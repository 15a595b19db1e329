"""Makes the environment of a colcon installation, or brings it up to date."""

import importlib
import os
import site
import subprocess
import sys
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from niching_mcl.core.errors import NichingMclError
from niching_mcl.installation.environment import FOLDER, PYTHON, SYSTEM_PATH
from niching_mcl.installation.libraries import REQUIRED


def install(prefix: Path) -> None:
    """Needs the Python that ROS was built for. pip's own settings, such as PIP_INDEX_URL, apply."""
    requirements = [*map(str, REQUIRED.values()), f"numpy=={numpy_major(_ros_folder())}.*"]
    if not find_spec("ensurepip"):
        raise NichingMclError("this Python cannot make an environment. Run: sudo apt install python3-venv")
    if not os.access(prefix, os.W_OK):
        raise NichingMclError(f"cannot write to {prefix}: run this as the user who ran colcon build")
    print(f"Installing {', '.join(library.name for library in REQUIRED.values())} into {prefix / FOLDER}")
    # Without -I, pip would count what is on PYTHONPATH as installed.
    _run("venv", sys.executable, "-I", "-m", "venv", prefix / FOLDER)
    _run("pip", prefix / PYTHON, "-I", "-m", "pip", "install", "--quiet", "--prefer-binary", *requirements)
    (prefix / SYSTEM_PATH).write_text("".join(f"{folder}\n" for folder in site.getsitepackages()))


def numpy_major(ros_folder: str) -> int:
    """The major version of NumPy that ROS, with its Python packages in `ros_folder`, was built against.

    That is the one installed beside ROS, or else the distribution's. It comes last on the path, after any
    that pip or an active environment put in front of it.
    """
    for folders in ([ros_folder], site.getsitepackages([sys.base_prefix]), sys.path):
        if found := list(metadata.distributions(name="numpy", path=folders)):
            return int(found[-1].version.partition(".")[0])
    raise NichingMclError("ROS's NumPy is missing. Run: sudo apt install python3-numpy")


def _ros_folder() -> str:
    try:
        rclpy = importlib.import_module("rclpy")
    except ImportError as error:
        raise NichingMclError(
            f"{sys.executable} cannot import rclpy ({str(error).splitlines()[0]}): "
            "source ROS's setup.bash, and leave any conda or virtual environment"
        ) from None
    return str(Path(rclpy.__path__[0]).parent)


def _run(tool: str, *command: str | Path) -> None:
    sys.stdout.flush()
    if subprocess.run(command, check=False).returncode:
        raise NichingMclError(
            f"{tool} failed, and says why above. Mend that and run niching-mcl install again"
        )
