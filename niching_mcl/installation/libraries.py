"""The one table of libraries, for setup.py, `niching-mcl install` and the check of versions."""

import sys
from typing import NamedTuple


class Library(NamedTuple):
    """A project on PyPI, and its oldest version that works."""

    name: str
    oldest: str

    def __str__(self) -> str:
        return f"{self.name}>={self.oldest}"


# By the name that is imported. No ROS package belongs here: its wheel would shadow the robot's own.
REQUIRED = {
    "joblib": Library("joblib", "1.4"),
    "lz4": Library("lz4", "3.1"),
    "matplotlib": Library("matplotlib", "3.5"),
    "mcap": Library("mcap", "1.2"),
    "numba": Library("numba", "0.59"),
    "numpy": Library("numpy", "1.22"),
    "PIL": Library("pillow", "9.2"),
    "rosbags": Library("rosbags", "0.11.9"),
    "tqdm": Library("tqdm", "4.57"),
    "yaml": Library("pyyaml", "5.4"),
}
if sys.version_info < (3, 14):
    REQUIRED["backports"] = Library("backports.zstd", "1.0")

# Numba imports these wherever it finds them. An older coverage breaks it, and an older SciPy warns.
UNINVITED = {"coverage": Library("coverage", "7.6.1"), "scipy": Library("scipy", "1.11.2")}
