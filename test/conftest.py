"""Fixtures for every test."""

import os
import signal
from pathlib import Path

import pytest

# A shell starts background jobs with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Under nohup, nodes would rightly ignore a closed terminal too.
signal.signal(signal.SIGHUP, signal.SIG_DFL)

# `colcon test` runs under the system's Python, which lacks the libraries. It checks the installed commands.
if os.environ.get("COLCON"):
    collect_ignore = [each.name for each in Path(__file__).parent.iterdir() if each.name != "installed"]


@pytest.fixture(scope="session")
def data_dir():
    """The real recordings, maps and parameter files, which are not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    path = Path(os.environ.get("NICHING_MCL_DATA") or default).resolve()
    if not (path / "runs").is_dir():
        pytest.skip(f"no real data in {path}: set NICHING_MCL_DATA to the folder that holds runs/ and bags/")
    return path
