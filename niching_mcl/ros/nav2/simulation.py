"""The parameters with which the installed Nav2 drives the simulator."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from niching_mcl.core.errors import ParameterError
from niching_mcl.io.text_file import read_yaml
from niching_mcl.resources import share_directory
from niching_mcl.ros.nav2.parameter_file import overlaid

_UNSTAMPED_DISTRIBUTIONS = "humble", "iron", "jazzy"  # later, Nav2 sends TwistStamped


def nav2_parameters(nav2_bringup: Path, localizer: Mapping[str, Any]) -> dict[str, Any]:
    """Nav2's own file, as plugin names differ between distributions, changed to suit the simulated robot."""
    stock, changes = (
        read_yaml(path, "the parameter file", ParameterError)
        for path in (
            nav2_bringup / "params" / "nav2_params.yaml",
            share_directory() / "config" / "nav2_sim.yaml",
        )
    )
    return overlaid(overlaid(stock, changes), {"amcl": {"ros__parameters": dict(localizer)}})


def simulator_parameters() -> dict[str, Any]:
    """A TurtleBot3 that obeys Nav2, and leaves the map to Nav2's map server."""
    return {
        "robot": "turtlebot3",
        "explorer": False,
        "publish_map": False,
        "enable_stamped_cmd_vel": os.environ.get("ROS_DISTRO") not in _UNSTAMPED_DISTRIBUTIONS,
    }
