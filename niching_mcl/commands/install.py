"""`niching-mcl install`"""

import argparse
import subprocess

from niching_mcl.core.errors import NichingMclError
from niching_mcl.installation.environment import colcon_prefix
from niching_mcl.installation.installer import install


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Whether to compile."""
    parser.add_argument("--no-precompile", action="store_true", help="leave compiling to the first start")


def run(arguments: argparse.Namespace) -> int:
    """Make the environment, and compile the default strategy in it."""
    prefix = colcon_prefix()
    if prefix is None:
        raise NichingMclError("only a colcon build needs this command: pip installs the libraries itself")
    install(prefix)
    if arguments.no_precompile:
        return 0
    command = prefix / "bin" / "niching-mcl", "precompile", "--strategy", "multi_hypothesis"
    return subprocess.run(command, check=False).returncode
