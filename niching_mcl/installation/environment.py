"""The virtual environment inside a colcon installation, and how the package's programs get into it.

colcon installs no Python library, and apt's are too old. The environment sees none of apt's, so that no
library can pick up a stale one. ROS and this package reach it through PYTHONPATH.
"""

import os
import sys
from pathlib import Path

FOLDER = Path("opt", "niching_mcl")
PYTHON = FOLDER / "bin" / "python3"
SYSTEM_PATH = FOLDER / "system-path.txt"
"""The system's folders of Python packages. Written last, so it also marks the environment as complete."""


def colcon_prefix() -> Path | None:
    """Where colcon installed the running program, which is in `bin` or `lib/niching_mcl`; None under pip."""
    # Links are not followed: with --symlink-install they lead to the source.
    folders = Path(sys.argv[0]).absolute().parents[1:3]
    return next(
        (each for each in folders if (each / "share/colcon-core/packages/niching_mcl").exists()), None
    )


def enter_environment() -> None:
    """Start the program again under its environment's Python, if it has one and runs under another."""
    prefix = colcon_prefix()
    if prefix and (prefix / SYSTEM_PATH).exists() and (prefix / PYTHON).exists() and not _is_inside(prefix):
        os.execv(prefix / PYTHON, [str(prefix / PYTHON), *sys.argv])


def admit_system_packages() -> None:
    """Let ROS find what was installed with it, after everything in the environment."""
    prefix = colcon_prefix()
    if prefix and _is_inside(prefix) and (prefix / SYSTEM_PATH).exists():
        sys.path += (prefix / SYSTEM_PATH).read_text().splitlines()


def _is_inside(prefix: Path) -> bool:
    return Path(sys.prefix).resolve() == (prefix / FOLDER).resolve()
