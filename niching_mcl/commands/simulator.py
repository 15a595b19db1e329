"""`niching-mcl simulator`"""

import argparse

from niching_mcl.commands.ros_node import accept_ros_arguments, importing_ros

add_arguments = accept_ros_arguments


def run(arguments: argparse.Namespace) -> None:
    """Run the node until Ctrl-C."""
    with importing_ros():
        from niching_mcl.ros.process import run_node
        from niching_mcl.ros.tools.simulator import SimulatorNode

    run_node(SimulatorNode, arguments.ros_args)
