"""`niching-mcl supervisor`"""

import argparse

from niching_mcl.commands.ros_node import accept_ros_arguments, importing_ros

add_arguments = accept_ros_arguments


def run(arguments: argparse.Namespace) -> None:
    """Run the node until it is stopped."""
    with importing_ros():
        from niching_mcl.ros.driving.supervisor import SupervisorNode
        from niching_mcl.ros.process import run_node

    run_node(SupervisorNode, arguments.ros_args, may_suspend=False)
