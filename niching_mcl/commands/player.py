"""`niching-mcl player`"""

import argparse

from niching_mcl.commands.recording_options import add_recording_arguments, open_recording_and_map
from niching_mcl.commands.ros_node import accept_ros_arguments, importing_ros
from niching_mcl.core.declarations import Declaration

_RATE = Declaration("--rate", 1.0, "recorded seconds per real second (default: 1)", 0.001, 1000)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The recording, as for `replay`, and the pace."""
    parser.add_argument(_RATE.name, default=_RATE.default, help=_RATE.description)
    add_recording_arguments(parser)
    accept_ros_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    """Run the node until the recording is over."""
    with importing_ros():
        from niching_mcl.ros.process import run_node
        from niching_mcl.ros.tools.player import PlayerNode

    rate = float(_RATE.checked(arguments.rate))
    with open_recording_and_map(arguments) as (recording, grid):
        readings = recording.readings(arguments.start, arguments.duration)
        run_node(lambda: PlayerNode(readings, grid, rate), arguments.ros_args)
