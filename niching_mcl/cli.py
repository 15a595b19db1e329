"""The `niching-mcl` command."""

import argparse
import importlib
import os
import re
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, NoReturn

from niching_mcl.commands.console import PROGRAM, collected_warnings, one_line
from niching_mcl.core.errors import NichingMclError
from niching_mcl.installation.environment import enter_environment
from niching_mcl.installation.versions import checked_imports

COMMANDS: dict[str, str] = {
    "replay": "Localize on a recorded bag, and write a trajectory, a summary and a report.",
    "evaluate": "Run track, wake and kidnap trials on a bag with a reference, for one or more strategies.",
    "stress": "Drive through random buildings and faults, or lay faults over a bag, and shrink each failure.",
    "update-map": "Bring a map up to date from one or more bags, in the same frame.",
    "check-map": "Show where on a map a waking robot could not know its place, and what would help.",
    "experiment": "Reproduce an experiment of the papers, and write its results and figures.",
    "localizer": "Run the localizer node.",
    "simulator": "Run the simulator node.",
    "player": "Play a recorded bag to the localizer node.",
    "relocalize": "Run the node that drives the robot until it is localized.",
    "supervisor": "Run the node that lets Nav2 drive only while the robot is localized.",
    "wait": "Wait until the localizer publishes the transform that Nav2 needs to start.",
    "install": "After colcon build: fetch the Python libraries into the workspace, and compile the filter.",
    "precompile": "Compile the filter now, so that its first start is quick.",
}
"""Each is a module of niching_mcl.commands. Only the one that is run gets imported."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # argparse would take -1.2e-05, as `ros2 topic echo` prints a coordinate, for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{PROGRAM}: error: {one_line(message)} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. An error that the user can correct takes one line."""
    words = list(sys.argv[1:] if argv is None else argv)
    is_installing = words[:1] == ["install"]  # which looks at the system's Python, however old its libraries
    if not is_installing:
        enter_environment()
    try:
        with collected_warnings(echo=True), nullcontext() if is_installing else checked_imports():
            arguments = _parse(words)
            return arguments.run(arguments) or 0
    except NichingMclError as error:
        print(f"{PROGRAM}: error: {one_line(str(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"{PROGRAM}: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except BrokenPipeError:  # as under `| head`; Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(prog=PROGRAM, description="Multi-hypothesis Monte Carlo localization on a 2D map.")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if argv[:1] == [name]:
            command = importlib.import_module(f"niching_mcl.commands.{name.replace('-', '_')}")
            command.add_arguments(subparser)
            subparser.set_defaults(run=command.run)
    # Everything from --ros-args on is for rclpy, and reaches the command as `arguments.ros_args`.
    own_count = argv.index("--ros-args") if "--ros-args" in argv else len(argv)
    arguments = parser.parse_args(argv[:own_count] or ["--help"])
    if argv[own_count:] and not hasattr(arguments, "ros_args"):
        parser.error(f"{argv[0]} takes no --ros-args")
    arguments.ros_args = argv[own_count:]
    return arguments
