"""The commands on the PATH, as a user runs them. These tests need no library, so `colcon test` runs them."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path
from unittest import mock

import pytest

from niching_mcl.resources import share_directory
from niching_mcl.ros.tools.local_run import isolate

FIRST_START_SECONDS = 600  # it may have to compile


def node_command(name):
    """What `ros2 run niching_mcl NAME` starts, where colcon has installed that."""
    program = Path(shutil.which("niching-mcl"))
    executable = program.parents[1] / "lib" / "niching_mcl" / name
    return [executable] if os.environ.get("COLCON") else [program, name]


@contextlib.contextmanager
def running(name, log, *ros_args):
    command = *node_command(name), "--ros-args", *ros_args
    with log.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0, log.read_text()
    assert [line for line in log.read_text().splitlines() if not line.startswith(("[INFO]", "[WARN]"))] == []


@mock.patch.dict(os.environ)  # later tests start nodes in the domain that this process has already joined
def test_the_live_node_finds_the_simulated_robot(tmp_path):
    pytest.importorskip("rclpy")
    isolate()
    common = "--params-file", share_directory() / "config" / "sim.yaml"
    with (
        running("localizer", tmp_path / "localizer", *common, "-p", "publish_when_ambiguous:=false"),
        running("simulator", tmp_path / "simulator", *common, "-p", "speed:=5.0"),
        running("wait", tmp_path / "wait") as waiter,
    ):
        waiter.wait(FIRST_START_SECONDS)
    assert "navigation can start" in (tmp_path / "wait").read_text()


@pytest.mark.parametrize(
    ("command", "options"), [("replay", []), ("evaluate", ["--starts", "2", "--workers", "2"])]
)
def test_a_real_bag(data_dir, tmp_path, command, options):
    run = data_dir / "runs" / "aces"
    inputs = run / "bag", "--map", run / "map.yaml", "--reference", run / "reference.tum"
    result = subprocess.run(
        ["niching-mcl", command, *inputs, *options, "--out", tmp_path],
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr
    assert "Warning" not in result.stderr
    if command == "replay":
        summary = json.loads((tmp_path / "summary.json").read_text())
        assert summary["runs"][0]["reference"]["position_error_while_localized"]["rmse"] < 0.1
