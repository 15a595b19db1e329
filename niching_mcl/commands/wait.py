"""`niching-mcl wait`"""

import argparse

from niching_mcl.commands.ros_node import accept_ros_arguments, importing_ros

add_arguments = accept_ros_arguments


def run(arguments: argparse.Namespace) -> None:
    """Run the node until there is a pose. Only then is the exit status 0."""
    with importing_ros():
        from niching_mcl.ros.process import run_node
        from niching_mcl.ros.tools.pose_waiter import PoseWaiterNode

    run_node(PoseWaiterNode, arguments.ros_args)
    raise KeyboardInterrupt  # a node that is done raises SystemExit, so this one was stopped
