"""`niching-mcl localizer`"""

import argparse
import sys

from niching_mcl.commands.ros_node import accept_ros_arguments, importing_ros

add_arguments = accept_ros_arguments


def run(arguments: argparse.Namespace) -> None:
    """Run the node until Ctrl-C."""
    # Numba loads SciPy wherever it finds it. No kernel needs it, and it costs memory and start-up time.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    # Each kernel gives up the GIL, and by default a busy search or compiler thread then keeps it for 5 ms.
    sys.setswitchinterval(2e-4)
    with importing_ros():
        from niching_mcl.ros.localizer.node import LocalizerNode
        from niching_mcl.ros.process import run_node

    run_node(LocalizerNode, arguments.ros_args)
