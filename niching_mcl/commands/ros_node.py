"""What the commands that run a node share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from niching_mcl.core.errors import NichingMclError
from niching_mcl.installation.environment import admit_system_packages


def accept_ros_arguments(parser: argparse.ArgumentParser) -> None:
    """Let the command end with --ros-args."""
    parser.set_defaults(ros_args=[])
    parser.epilog = "ROS's own arguments come last, as in: --ros-args --params-file FILE -p NAME:=VALUE"


@contextmanager
def importing_ros() -> Iterator[None]:
    """Turn a missing ROS package into an error of one line."""
    admit_system_packages()
    try:
        yield
    except ModuleNotFoundError as error:
        raise NichingMclError(
            f"{error.name} is missing: this command needs a sourced ROS 2 installation with Nav2"
        ) from None
